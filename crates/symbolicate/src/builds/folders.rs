//! Builds that lay in one folder were shipped together. So a folder that has a module with another
//! build id is not the one that ran, and its packages must not be used for the trace.

use std::rc::Rc;

use super::build::{Build, distinct};
use super::catalog::Catalog;
use super::evidence::{Evidence, ModuleWithId};
use crate::frame_error::{Candidates, FrameError};

/// Whether these builds have one of the modules, but not with its id.
pub(super) fn is_ruled_out<'b>(
    folder: impl Iterator<Item = &'b Rc<Build>> + Clone,
    ids: &[ModuleWithId],
) -> bool {
    ids.iter().any(|id| {
        let mut builds = folder.clone().filter(|build| id.is_module_of(build)).peekable();
        builds.peek().is_some() && !builds.any(|build| id.is_id_of(build))
    })
}

/// The sources on disk, as they bear on the traces that have certain build ids.
pub(super) struct Folders {
    pub(super) catalog: Rc<Catalog>,
    ruled_out: Vec<String>,
}

impl Folders {
    pub(super) fn new(catalog: Rc<Catalog>, ids: &[ModuleWithId]) -> Self {
        let builds: Vec<Rc<Build>> = ids.iter().flat_map(|id| id.builds_in(&catalog)).collect();
        let is_other = |folder: &&String| {
            is_ruled_out(builds.iter().filter(|build| build.folder.as_ref() == Some(folder)), ids)
        };
        let ruled_out = builds.iter().flat_map(|build| &build.folder).filter(is_other);
        Self { ruled_out: ruled_out.cloned().collect(), catalog }
    }

    pub(super) fn allows(&self, build: &Build) -> bool {
        !build.folder.as_ref().is_some_and(|folder| self.ruled_out.contains(folder))
    }

    /// The one build of a module that a frame names without a build id.
    pub(super) fn only_build(&self, evidence: &Evidence<'_>) -> Result<Rc<Build>, FrameError> {
        let mut builds = evidence.named_in(&self.catalog);
        let mut why_none = FrameError::UnknownModule;
        builds.retain(|build| {
            let checked = evidence.check(build).and_then(|()| {
                if self.allows(build) { Ok(()) } else { Err(FrameError::FolderOfOtherBuild) }
            });
            checked.map_err(|error| why_none = error).is_ok()
        });
        let describe = |build: &Rc<Build>| {
            let id = build.id().map_or("no PDB".to_owned(), |id| id.to_string());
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
