//! A store may have thousands of releases, and most share their builds of a trace's modules. Such
//! releases form a group, which is checked against the trace only once.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hash;
use std::sync::Arc;

use super::catalog::{BuildIndex, Catalog};

pub(super) struct ReleaseGroup {
    pub(super) builds: Vec<BuildIndex>,
    /// The indexes of the releases, of which there is at least one.
    releases: Vec<usize>,
}

/// The releases, grouped by which of a trace's candidate builds they have.
pub(super) struct Grouping {
    pub(super) groups: Vec<ReleaseGroup>,
    /// The names of the releases in a set of groups, by the first release of each group.
    names: RefCell<HashMap<Vec<usize>, Arc<[String]>>>,
}

/// The value of `key` in `memo`, which `make` supplies if it is absent. A full `memo` is emptied.
pub(super) fn remembered<K: Eq + Hash, V: Clone>(
    memo: &RefCell<HashMap<K, V>>,
    key: K,
    make: impl FnOnce(&K) -> V,
) -> V {
    const REMEMBERED: usize = 64;
    let mut memo = memo.borrow_mut();
    if memo.len() == REMEMBERED {
        memo.clear();
    }
    memo.entry(key).or_insert_with_key(make).clone()
}

impl Grouping {
    pub(super) fn new(builds: &BTreeSet<BuildIndex>, catalog: &Catalog<'_>) -> Self {
        let mut by_release: BTreeMap<usize, Vec<BuildIndex>> = BTreeMap::new();
        for &build in builds {
            for &release in &catalog[build].releases {
                by_release.entry(release).or_default().push(build);
            }
        }
        let mut by_builds: BTreeMap<Vec<BuildIndex>, Vec<usize>> = BTreeMap::new();
        for (release, builds) in by_release {
            by_builds.entry(builds).or_default().push(release);
        }
        let groups =
            by_builds.into_iter().map(|(builds, releases)| ReleaseGroup { builds, releases });
        Self { groups: groups.collect(), names: RefCell::default() }
    }

    /// The names of the releases in some of the groups, newest first.
    pub(super) fn release_names(
        &self,
        groups: &[&ReleaseGroup],
        catalog: &Catalog<'_>,
    ) -> Arc<[String]> {
        remembered(&self.names, groups.iter().map(|group| group.releases[0]).collect(), |_| {
            let indexes: BTreeSet<&usize> =
                groups.iter().flat_map(|group| &group.releases).collect();
            indexes.into_iter().map(|&index| catalog.all_releases[index].name.clone()).collect()
        })
    }
}
