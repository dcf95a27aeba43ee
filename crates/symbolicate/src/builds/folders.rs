//! Files in one folder are assumed to ship together. So a folder that has a module with another build
//! id is not the one that ran, and its packages must not be used for the trace.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::build::{Build, distinct};
use super::catalog::Catalog;
use super::evidence::{Evidence, ModuleWithId};
use crate::frame_error::{Candidates, FrameError};

/// Whether a folder has one of the trace's modules only with a different id.
pub(super) fn is_ruled_out<'b>(
    folder: impl Iterator<Item = &'b Arc<Build>> + Clone,
    ids: &[ModuleWithId],
) -> bool {
    ids.iter().any(|id| {
        let mut builds = folder.clone().filter(|build| id.is_module_of(build)).peekable();
        builds.peek().is_some() && !builds.any(|build| id.is_id_of(build))
    })
}

/// The sources on disk, as they bear on the traces that have certain build ids.
pub(super) struct Folders {
    pub(super) catalog: Arc<Catalog>,
    ruled_out: BTreeSet<String>,
    /// The folders that have all of the trace's ids.
    with_all_ids: BTreeSet<String>,
}

impl Folders {
    /// `keys_without_id` are the modules that the trace shows to have no build id.
    pub(super) fn new(
        catalog: Arc<Catalog>,
        ids: &[ModuleWithId],
        keys_without_id: &[String],
    ) -> Self {
        let mut builds: Vec<Arc<Build>> =
            ids.iter().flat_map(|id| id.builds_in(&catalog)).collect();
        builds.extend(keys_without_id.iter().flat_map(|key| catalog.with_key(key)).cloned());
        let mut by_folder: BTreeMap<&String, Vec<&Arc<Build>>> = BTreeMap::new();
        for build in &builds {
            build.folder.iter().for_each(|folder| by_folder.entry(folder).or_default().push(build));
        }
        let (mut ruled_out, mut with_all_ids) = (BTreeSet::new(), BTreeSet::new());
        for (&folder, builds) in &by_folder {
            let has_key = |key: &String| builds.iter().any(|build| build.key == *key);
            let has_unwanted_id = builds.iter().any(|build| {
                keys_without_id.contains(&build.key_without_id) && !has_key(&build.key_without_id)
            });
            if has_unwanted_id || is_ruled_out(builds.iter().copied(), ids) {
                ruled_out.insert(folder.clone());
            } else if ids.iter().all(|id| builds.iter().any(|build| id.is_id_of(build))) {
                with_all_ids.extend((!ids.is_empty()).then(|| folder.clone()));
            }
        }
        // A folder with only some of the ids is of another app that shares a library.
        if !with_all_ids.is_empty() {
            let others = by_folder.into_keys().filter(|&folder| !with_all_ids.contains(folder));
            ruled_out.extend(others.cloned());
        }
        Self { catalog, ruled_out, with_all_ids }
    }

    /// The builds of a frame's module in the folders that have all of the trace's ids.
    pub(super) fn beside_ids(&self, evidence: &Evidence<'_>) -> Vec<Arc<Build>> {
        let mut builds = evidence.named_in(&self.catalog).into_owned();
        builds.retain(|build| build.folder.as_ref().is_some_and(|f| self.with_all_ids.contains(f)));
        distinct(builds)
    }

    pub(super) fn allows(&self, build: &Build) -> bool {
        !build.folder.as_ref().is_some_and(|folder| self.ruled_out.contains(folder))
    }

    /// The one build of a module that a frame names without a build id.
    pub(super) fn only_build(&self, evidence: &Evidence<'_>) -> Result<Arc<Build>, FrameError> {
        let mut builds = evidence.named_in(&self.catalog).into_owned();
        let mut why_none = FrameError::UnknownModule;
        builds.retain(|build| {
            let checked = evidence.check(build).and_then(|()| {
                if self.allows(build) { Ok(()) } else { Err(FrameError::FolderOfOtherBuild) }
            });
            checked.map_err(|error| why_none = error).is_ok()
        });
        let describe = |build: &Arc<Build>| {
            let id = build.debug_id().map_or("no PDB".to_owned(), |id| id.to_string());
            format!("{} ({id})", build.description)
        };
        match &distinct(builds)[..] {
            [] => Err(why_none),
            [only] => Ok(only.clone()),
            [assembly, pdb] | [pdb, assembly] if !assembly.has_pdb && pdb.mvid.is_none() => {
                let (pdb, assembly) = (pdb.description.clone(), assembly.description.clone());
                Err(FrameError::PdbOfOtherBuild { pdb, assembly })
            }
            several => {
                Err(FrameError::SeveralBuilds(Candidates::new(several.iter().map(describe))))
            }
        }
    }
}
