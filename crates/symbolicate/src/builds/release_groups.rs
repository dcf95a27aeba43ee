//! A store may have thousands of releases, and most share their builds of a trace's modules. Such
//! releases form a group, which is checked against the trace only once.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;
use ilsym_pdb::Guid;

use super::build::{Build, ReleaseIndex, Serial};
use super::catalog::{Catalog, CatalogRelease};
use super::evidence::ModuleWithId;
use super::folders::is_ruled_out;

pub(super) struct ReleaseGroup {
    pub(super) builds: Vec<Serial>,
    /// There is at least one.
    pub(super) releases: Vec<ReleaseIndex>,
}

/// The releases, grouped by which of a trace's candidate builds they have.
pub(super) struct Grouping {
    pub(super) groups: Vec<ReleaseGroup>,
    /// The names of the releases in a set of groups, by the first release of each group.
    names: RefCell<HashMap<Vec<ReleaseIndex>, Arc<[String]>>>,
}

/// The value of `key` in `memo`, which `make` supplies if it is absent. A full `memo` is emptied.
pub(super) fn remembered<K: Eq + Hash, V: Clone>(
    memo: &RefCell<HashMap<K, V>>,
    key: K,
    make: impl FnOnce(&K) -> V,
) -> V {
    const REMEMBERED: usize = 64;
    let mut memo = memo.borrow_mut();
    if memo.len() == REMEMBERED && !memo.contains_key(&key) {
        memo.clear();
    }
    memo.entry(key).or_insert_with_key(make).clone()
}

impl Grouping {
    /// `builds` are in the catalog's order, and `ids` are the trace's.
    pub(super) fn new(builds: &[&Arc<Build>], catalog: &Catalog, ids: &[ModuleWithId]) -> Self {
        let mut by_release: BTreeMap<ReleaseIndex, Vec<&Arc<Build>>> = BTreeMap::new();
        for &build in builds {
            for &release in &build.releases {
                by_release.entry(release).or_default().push(build);
            }
        }
        let mut by_builds: BTreeMap<Vec<Serial>, Vec<ReleaseIndex>> = BTreeMap::new();
        for (release, builds) in by_release {
            let builds = shipped_with(ids, &builds, catalog.release(release));
            by_builds.entry(builds).or_default().push(release);
        }
        let groups =
            by_builds.into_iter().map(|(builds, releases)| ReleaseGroup { builds, releases });
        Self { groups: groups.collect(), names: RefCell::default() }
    }

    /// The names of the releases in some of the groups, in the catalog's order.
    pub(super) fn release_names(
        &self,
        groups: &[&ReleaseGroup],
        catalog: &Catalog,
    ) -> Arc<[String]> {
        remembered(&self.names, groups.iter().map(|group| group.releases[0]).collect(), |_| {
            let indexes = BTreeSet::from_iter(groups.iter().flat_map(|group| &group.releases));
            indexes.into_iter().flat_map(|&index| catalog.release(index).names.clone()).collect()
        })
    }
}

/// If a release has several builds of a module, drops those found only in folders that the ids rule out.
fn shipped_with(
    ids: &[ModuleWithId],
    builds: &[&Arc<Build>],
    release: &CatalogRelease,
) -> Vec<Serial> {
    let is_in = |folder: &BTreeSet<Guid>, build: &Build| {
        build.debug_id().is_some_and(|id| folder.contains(&id.guid))
    };
    let is_other_folder = |folder: &BTreeSet<Guid>| {
        is_ruled_out(builds.iter().copied().filter(|build| is_in(folder, build)), ids)
    };
    let came_with_others = |build: &Build| {
        let mut folders = release.folders.iter().filter(|folder| is_in(folder, build)).peekable();
        folders.peek().is_some() && folders.all(is_other_folder)
    };
    let is_needed = |build: &Build| {
        let mut same_module = builds.iter().filter(|other| other.key == build.key);
        !came_with_others(build) || same_module.all(|other| came_with_others(other))
    };
    builds.iter().filter(|build| is_needed(build)).map(|build| build.serial).collect()
}
