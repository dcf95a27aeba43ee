//! The builds that a frame may be from, going by what it says of its module: a debug id, an MVID, or a
//! name with or without a build id. All the frames of a module get the same answer, so it is remembered.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use ilsym_files::Origin;
use ilsym_pdb::DebugId;
use ilsym_trace::{Form, MethodRef, ModuleRef};

use super::build::{Build, distinct};
use super::candidates::Builds;
use super::evidence::Evidence;
use super::releases::Releases;
use crate::frame_error::FrameError;

/// The parts of a frame from which its [`Evidence`] is taken.
pub(super) type ModuleKey = (ModuleRef, Form);

pub(super) struct CheckedBuild {
    pub(super) build: Arc<Build>,
    /// Why the frame cannot get its line from this build, whatever its method is.
    pub(super) mismatch: Option<FrameError>,
}

/// The builds that one module may come from.
pub(super) struct ModuleBuilds {
    /// If the trace gives the module's debug id, this is its build, whatever the release is.
    pub(super) named_by_debug_id: Option<CheckedBuild>,
    /// The module's builds in the releases, in the catalog's order.
    pub(super) released: Vec<CheckedBuild>,
    /// If the module has no build id, these are its builds in the folders that have all of the trace's ids.
    pub(super) beside_ids: Vec<CheckedBuild>,
    /// The builds to use if the release lacks the module. They are found when first needed.
    fallback: OnceCell<Result<Vec<CheckedBuild>, FrameError>>,
    /// The position of the module's build id among the trace's, if it has one.
    pub(super) id_index: Option<usize>,
}

impl ModuleBuilds {
    /// `site` is any frame of the module.
    pub(super) fn fallback(
        &self,
        site: &MethodRef,
        builds: &Builds<'_>,
    ) -> Result<&[CheckedBuild], FrameError> {
        let find = || {
            let evidence = Evidence::of(site, &builds.ids)?;
            Ok(builds.check_each(&builds.fallback_builds(&evidence)?, &evidence))
        };
        self.fallback.get_or_init(find).as_deref().map_err(FrameError::clone)
    }
}

impl Builds<'_> {
    pub(super) fn module_builds(&self, site: &MethodRef) -> Result<Rc<ModuleBuilds>, FrameError> {
        let (mut known, key) = (self.modules.borrow_mut(), (site.module.clone(), site.form));
        if let Some(module) = known.get(&key) {
            return Ok(module.clone());
        }
        let module = Rc::new(self.find_module_builds(&Evidence::of(site, &self.ids)?));
        let count = module.released.len() + module.beside_ids.len() + 1;
        // The catalogs own the other builds, but only this memo holds one that a debug id names.
        let own_build_bytes = module.named_by_debug_id.as_ref().map_or(0, |_| size_of::<Build>());
        let bytes = site.module.heap_bytes()
            + own_build_bytes
            + size_of::<ModuleBuilds>()
            + count * size_of::<CheckedBuild>();
        known.insert(key, module.clone(), bytes);
        Ok(module)
    }

    fn find_module_builds(&self, evidence: &Evidence<'_>) -> ModuleBuilds {
        let released = match evidence.mvid.map(|mvid| self.catalog.with_mvid(mvid)) {
            Some(builds @ [_, ..]) => builds.into(),
            _ if !self.on_disk_with_mvid(evidence).is_empty() => Cow::default(),
            _ => evidence.named_in(&self.catalog),
        };
        let id_index = self.id_index(evidence);
        let beside_ids = match (&self.releases, id_index, evidence.mvid) {
            (Releases::OfIds(_), None, None) => self.folders.beside_ids(evidence),
            _ => Vec::new(),
        };
        let named_by_debug_id = evidence.pdb.map(|(guid, name)| {
            let build = Build::of_pdb(&Origin::from(name), DebugId { guid, stamp: 0 });
            self.checked(Arc::new(build), evidence)
        });
        ModuleBuilds {
            named_by_debug_id,
            released: self.check_each(&released, evidence),
            beside_ids: self.check_each(&beside_ids, evidence),
            fallback: OnceCell::new(),
            id_index,
        }
    }

    fn id_index(&self, evidence: &Evidence<'_>) -> Option<usize> {
        self.ids.iter().position(|id| Some(&id.key) == evidence.key.as_ref())
    }

    fn on_disk_with_mvid(&self, evidence: &Evidence<'_>) -> &[Arc<Build>] {
        evidence.mvid.map_or(&[], |mvid| self.folders.catalog.with_mvid(mvid))
    }

    pub(super) fn fallback_builds(
        &self,
        evidence: &Evidence<'_>,
    ) -> Result<Vec<Arc<Build>>, FrameError> {
        match (self.on_disk_with_mvid(evidence), self.id_index(evidence), &self.releases) {
            (builds @ [_, ..], ..) => Ok(distinct(builds.to_vec())),
            (_, Some(id), _) => self.with_id[id].builds(),
            (.., Releases::Unavailable(why)) => Err(why.clone()),
            _ if evidence.key.is_none() => Err(FrameError::UnknownMvid),
            (.., releases) => match (self.folders.only_build(evidence), releases) {
                (Err(FrameError::UnknownModule), Releases::Named(name, _)) => {
                    Err(FrameError::NotInRelease(name.as_str().into()))
                }
                (build, _) => Ok(vec![build?]),
            },
        }
    }

    pub(super) fn check_each(
        &self,
        builds: &[Arc<Build>],
        evidence: &Evidence<'_>,
    ) -> Vec<CheckedBuild> {
        builds.iter().map(|build| self.checked(build.clone(), evidence)).collect()
    }

    fn checked(&self, build: Arc<Build>, evidence: &Evidence<'_>) -> CheckedBuild {
        CheckedBuild { mismatch: self.check_build(&build, evidence).err(), build }
    }

    pub(super) fn check_build(
        &self,
        build: &Build,
        evidence: &Evidence<'_>,
    ) -> Result<(), FrameError> {
        evidence.check(build)?;
        if evidence.mvid.is_none() && self.may_vary(build) {
            return Err(FrameError::ReleasesDisagree);
        }
        Ok(())
    }

    /// Only one release of each fingerprint was read, and a fingerprint leaves out build ids. So the
    /// others may have another build of this module, unless the trace has this build's id.
    pub(super) fn may_vary(&self, build: &Build) -> bool {
        build.has_build_id()
            && build.releases.iter().any(|&release| self.catalog.release(release).names.len() > 1)
            && !self.ids.iter().any(|id| id.is_id_of(build))
    }
}
