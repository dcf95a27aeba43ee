//! The builds that have one build id. There may be several, since trimming and weaving keep the id.

use std::sync::Arc;

use ilsym_store::internal::IndexedBuild;

use super::build::{Build, Serial, distinct};
use super::catalog::Catalog;
use super::evidence::ModuleWithId;
use super::releases::IndexLookup;
use crate::frame_error::{Candidates, FrameError, Whereabouts};

pub(super) struct BuildsWithId {
    /// Those in the store's index, and those on disk.
    builds: Vec<Arc<Build>>,
    /// Whether some release has a build with this id.
    pub(super) is_released: bool,
    /// The builds that are in no release. It is empty unless `is_released`.
    pub(super) in_no_release: Vec<Serial>,
    indexed: IndexLookup,
    /// Whether the releases or the folders have the module with another id or none.
    has_other_builds: bool,
}

impl BuildsWithId {
    pub(super) fn new(
        id: &ModuleWithId,
        indexed: IndexLookup,
        in_releases: &Catalog,
        on_disk: &Catalog,
    ) -> Self {
        let has_id = |build: &Arc<Build>| id.is_id_of(build);
        let (mut released, other_released): (Vec<_>, Vec<_>) =
            id.builds_in(in_releases).into_iter().partition(has_id);
        let (on_disk, other_on_disk): (Vec<_>, Vec<_>) =
            id.builds_in(on_disk).into_iter().partition(has_id);
        let mut builds = Vec::new();
        for IndexedBuild { module, note, releases } in indexed.iter().flatten() {
            let build = Arc::new(Build::recorded(module, Some(note)));
            released.extend((!releases.is_empty()).then(|| build.clone()));
            builds.push(build);
        }
        builds.extend(on_disk);
        let builds = distinct(builds);
        let is_outside = |build: &&Arc<Build>| {
            !released.is_empty() && !released.iter().any(|other| other.is_same_as(build))
        };
        Self {
            is_released: !released.is_empty(),
            in_no_release: builds.iter().filter(is_outside).map(|build| build.serial).collect(),
            builds,
            indexed,
            has_other_builds: !other_released.is_empty() || !other_on_disk.is_empty(),
        }
    }

    pub(super) fn builds(&self) -> Result<Vec<Arc<Build>>, FrameError> {
        match self.store_failure() {
            Some(failure) => Err(failure.clone()),
            None if !self.builds.is_empty() => Ok(self.builds.clone()),
            None if self.has_other_builds => Err(FrameError::OnlyOtherBuildIds),
            None => Err(FrameError::UnknownBuildId),
        }
    }

    /// Why the index could not be read, unless a folder has the build.
    pub(super) fn store_failure(&self) -> Option<&FrameError> {
        self.indexed.as_ref().err().filter(|_| self.builds.is_empty())
    }

    /// What the store knows of this id.
    pub(super) fn whereabouts(&self) -> Whereabouts {
        let Ok(indexed) = &self.indexed else { return Whereabouts::Unknown };
        let releases = indexed.iter().flat_map(|build| &build.releases).rev();
        let mut names: Vec<String> =
            releases.map(|release| format!("{:?}", release.name)).collect();
        names.dedup();
        if indexed.is_empty() {
            Whereabouts::NotInStore
        } else if names.is_empty() {
            Whereabouts::InNoRelease
        } else {
            Whereabouts::InReleases(Candidates::new(names.into_iter()))
        }
    }
}
