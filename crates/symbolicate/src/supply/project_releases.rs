//! The releases in the stores of projects.
//!
//! The projects of a solution often share a version, but are published at different times. So if there
//! are several stores, a release is known by its name and its store, as in `1.0.0 in Shop/.ilsym`.

use ilsym_files::internal::BuildId;
use ilsym_files::{Error, printable};
use ilsym_store::internal::{IndexedBuild, ReleaseMemory, SharedRelease, builds_with_id, merged};
use ilsym_store::{Release, Store, UnknownRelease};

/// What one project's store holds. It has at least one release.
#[derive(PartialEq)]
pub(crate) struct ProjectReleases {
    pub(crate) root: String,
    pub(crate) newest: SharedRelease,
    /// The names of all its releases, newest first.
    pub(crate) names: Vec<String>,
}

struct Project {
    store: Store,
    root: String,
    /// What follows the names of its releases.
    suffix: String,
    listed: ReleaseMemory,
}

pub(super) struct ProjectStores(Vec<Project>);

impl ProjectStores {
    pub(super) fn new(stores: &[Store]) -> Self {
        let project = |store: &Store| {
            let root = printable(&store.root().to_string_lossy()).into_owned();
            let suffix = if stores.len() > 1 { format!(" in {root}") } else { String::new() };
            Project { store: store.clone(), root, suffix, listed: ReleaseMemory::default() }
        };
        Self(stores.iter().map(project).collect())
    }

    /// A name that does not end in ` in STORE` merges the releases of that name from every store.
    pub(super) fn named(&self, name: &str) -> Result<Option<Release>, Error> {
        let mut releases = Vec::new();
        for Project { store, suffix, .. } in &self.0 {
            releases.extend(store.release(name.strip_suffix(suffix).unwrap_or(name))?);
        }
        Ok(releases.into_iter().reduce(merged))
    }

    pub(super) fn unknown(&self, name: &str) -> Option<UnknownRelease> {
        let in_each = self.0.iter().map(|project| project.store.unknown_release(name));
        in_each.filter(|unknown| !unknown.nearest.is_empty()).reduce(|mut all, mut other| {
            other.nearest.retain(|name| !all.nearest.contains(name));
            all.nearest.append(&mut other.nearest);
            all
        })
    }

    pub(super) fn builds_with_id(&self, id: BuildId) -> Result<Vec<IndexedBuild>, Error> {
        let mut all = Vec::new();
        for Project { store, suffix, .. } in &self.0 {
            for mut build in builds_with_id(store, id)? {
                build.releases.iter_mut().for_each(|release| release.name.push_str(suffix));
                all.push(build);
            }
        }
        Ok(all)
    }

    pub(super) fn all(&self) -> Result<Vec<SharedRelease>, Error> {
        let mut all = Vec::new();
        for project in &self.0 {
            all.extend(project.releases()?.into_iter().map(|release| project.qualify(release)));
        }
        Ok(all)
    }

    pub(super) fn by_store(&self) -> Result<Vec<ProjectReleases>, Error> {
        let mut stores = Vec::new();
        for project in &self.0 {
            let releases = project.releases()?;
            let names = releases.iter().map(|release| release.name.clone()).collect();
            // A release that was published without PDBs does not show which app the store is for.
            let mut releases = releases.into_iter();
            if let Some(newest) = releases.find(|listed| listed.contents.module_count() > 0) {
                let (root, newest) = (project.root.clone(), project.qualify(newest));
                stores.push(ProjectReleases { root, newest, names });
            }
        }
        Ok(stores)
    }
}

impl Project {
    /// An unreadable release is an error, since it might be the one that ran.
    fn releases(&self) -> Result<Vec<SharedRelease>, Error> {
        let mut unreadable = Vec::new();
        let releases = self.listed.list(&self.store, &mut unreadable)?;
        unreadable.pop().map_or(Ok(releases), Err)
    }

    fn qualify(&self, mut release: SharedRelease) -> SharedRelease {
        release.name.push_str(&self.suffix);
        release
    }
}
