//! The builds that one frame may be from, and its method in each. The frame's strongest evidence
//! gives them: a debug id, an MVID, its module's name with or without a build id, or its method's name.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use ilsym_files::internal::module_key;
use ilsym_trace::{Memo, MemoSize, MethodRef, ModuleRef, Site};
use smallvec::SmallVec;

use super::build::{Build, Serial, distinct};
use super::catalog::Catalog;
use super::evidence::{Evidence, ModuleWithId};
use super::folders::Folders;
use super::loader::{FoundMethod, FoundResult, Loader};
use super::method::{Method, MethodResult, best_match, by_token};
use super::module_builds::{CheckedBuild, ModuleBuilds, ModuleKey};
use super::release_groups::{Grouping, remembered};
use super::releases::{IndexLookup, Releases};
use super::with_id::BuildsWithId;
use crate::frame_error::FrameError;
use crate::supply::{Supply, Symbols};

/// A frame's method in one build.
#[derive(Clone)]
pub(super) struct Candidate {
    /// It is `None` if the method is the same whichever release the trace is from.
    pub(super) build: Option<Arc<Build>>,
    pub(super) method: FoundResult,
}

impl Candidate {
    /// About how much memory one takes, with its method.
    pub(super) const BYTES: usize = size_of::<Self>() + size_of::<FoundMethod>();

    /// The one candidate of a frame whose method does not depend on the release.
    pub(super) fn only(method: FoundResult) -> CandidateList {
        [Self { build: None, method }].into()
    }

    pub(super) fn serial(&self) -> Option<Serial> {
        self.build.as_ref().map(|build| build.serial)
    }
}

/// Most frames have one candidate, which needs no allocation.
pub(super) type CandidateList = SmallVec<[Candidate; 1]>;

/// The candidates of one frame, before the rest of its trace is considered.
#[derive(Default)]
pub(super) struct FrameCandidates {
    /// The builds of its module that the releases have, in the catalog's order.
    pub(super) released: CandidateList,
    /// If it has no build id, its builds in the folders that have all of the trace's ids.
    pub(super) beside_ids: Vec<Candidate>,
    /// The builds to use if the release lacks its module. They are loaded when first needed.
    fallback: OnceCell<CandidateList>,
    /// The position of its build id among the trace's, if it has one.
    pub(super) id_index: Option<usize>,
}

impl FrameCandidates {
    fn fixed(method: FoundResult) -> Self {
        Self { fallback: Candidate::only(method).into(), ..Self::default() }
    }
}

/// The candidate builds, shared by all traces with the same release name and build ids.
pub(crate) struct Builds<'s> {
    pub(super) loader: Rc<Loader<'s>>,
    pub(super) releases: Releases,
    /// The builds of those releases.
    pub(super) catalog: Arc<Catalog>,
    pub(super) folders: Folders,
    pub(super) ids: Vec<ModuleWithId>,
    /// The builds of each of `ids`.
    pub(super) with_id: Vec<BuildsWithId>,
    groupings: RefCell<HashMap<SmallVec<[Serial; 8]>, Rc<Grouping>>>,
    pub(super) modules: RefCell<Memo<ModuleKey, Rc<ModuleBuilds>>>,
    /// Logs repeat their frames, and comparing names is slow.
    frames: RefCell<Memo<Site, Rc<FrameCandidates>>>,
    referenced: RefCell<HashMap<String, Option<Arc<Symbols>>>>,
}

impl<'s> Builds<'s> {
    pub(super) fn new(
        (loader, memo_size): (Rc<Loader<'s>>, MemoSize),
        (releases, catalog): (Releases, Arc<Catalog>),
        folders: Folders,
        ids: Vec<ModuleWithId>,
        indexed: Vec<IndexLookup>,
    ) -> Self {
        let with_id = ids.iter().zip(indexed);
        let with_id: Vec<BuildsWithId> = with_id
            .map(|(id, indexed)| BuildsWithId::new(id, indexed, &catalog, &folders.catalog))
            .collect();
        // A store that could not be read may have the trace's release.
        let releases = match (releases, with_id.iter().find_map(BuildsWithId::store_failure)) {
            (Releases::None, Some(failure)) => Releases::Unavailable(failure.clone()),
            (releases, _) => releases,
        };
        let (groupings, referenced) = Default::default();
        let (modules, frames) = (Memo::new(memo_size).into(), Memo::new(memo_size).into());
        Self {
            loader,
            releases,
            catalog,
            folders,
            ids,
            with_id,
            groupings,
            modules,
            frames,
            referenced,
        }
    }

    /// Whether the releases that were found by build ids may be those of another app, which shares a
    /// library with the one that ran. If so, the trace and the releases each have an id of their own.
    pub(super) fn may_be_of_other_app(&self) -> bool {
        let is_in_trace = |build: &Arc<Build>| self.ids.iter().any(|id| id.is_id_of(build));
        matches!(self.releases, Releases::OfIds(_))
            && self.with_id.iter().any(|builds| !builds.is_released)
            && !self.catalog.builds_with_ids().all(is_in_trace)
    }

    pub(crate) fn supply(&self) -> &'s Supply {
        self.loader.supply
    }

    /// Loads the symbols of a frame's method.
    pub(crate) fn open(&self, found: &FoundResult) -> MethodResult {
        self.loader.open(found.as_ref().map_err(FrameError::clone)?)
    }

    pub(crate) fn must_stop(&self) -> bool {
        self.loader.allowance.has_ended()
    }

    pub(super) fn remembered_bytes(&self) -> usize {
        self.modules.borrow().bytes() + self.frames.borrow().bytes()
    }

    /// Forgets the frames that lacked symbols, which may have arrived since. Returns whether the
    /// symbols of a referenced assembly have arrived, which changes what inference finds.
    pub(super) fn forget_misses(&self) -> bool {
        self.loader.forget_misses();
        self.modules.borrow_mut().clear();
        let is_miss =
            |found: &Candidate| found.method.as_ref().is_err_and(FrameError::is_temporary);
        self.frames.borrow_mut().retain(|candidates| {
            !candidates
                .released
                .iter()
                .chain(&candidates.beside_ids)
                .chain(candidates.fallback.get().into_iter().flatten())
                .any(is_miss)
        });
        let mut referenced = self.referenced.borrow_mut();
        let mut has_arrived = false;
        for (assembly, symbols) in referenced.iter_mut().filter(|(_, symbols)| symbols.is_none()) {
            *symbols = self.find_referenced(assembly);
            has_arrived |= symbols.is_some();
        }
        has_arrived
    }

    /// The releases, grouped by which of these frames' builds they have.
    pub(super) fn grouping<'m>(
        &self,
        frames: impl Iterator<Item = &'m FrameCandidates>,
    ) -> Rc<Grouping> {
        let candidates = frames.flat_map(|candidates| &candidates.released);
        let mut builds: SmallVec<[&Arc<Build>; 16]> =
            candidates.flat_map(|found| &found.build).collect();
        builds.sort_unstable_by_key(|build| build.serial);
        builds.dedup_by_key(|build| build.serial);
        let key = builds.iter().map(|build| build.serial).collect();
        remembered(&self.groupings, key, |_| {
            Rc::new(Grouping::new(&builds, &self.catalog, &self.ids))
        })
    }

    pub(super) fn candidates_of(&self, site: &Site) -> Rc<FrameCandidates> {
        let mut known = self.frames.borrow_mut();
        if let Some(candidates) = known.get(site) {
            return candidates.clone();
        }
        let candidates =
            self.find_candidates(site).unwrap_or_else(|error| FrameCandidates::fixed(Err(error)));
        let candidates = Rc::new(candidates);
        if known.should_insert(site) {
            let count = candidates.released.len() + candidates.beside_ids.len() + 1;
            let bytes = site.heap_bytes() + size_of::<FrameCandidates>() + count * Candidate::BYTES;
            known.insert(site.clone(), candidates.clone(), bytes);
        }
        candidates
    }

    fn find_candidates(&self, site: &MethodRef) -> Result<FrameCandidates, FrameError> {
        if site.module == ModuleRef::Unnamed {
            return self.candidates_by_method(site, &Evidence::of(site, &self.ids)?);
        }
        let module = self.module_builds(site)?;
        if let Some(build) = &module.named_by_debug_id {
            return Ok(FrameCandidates::fixed(self.method_in_checked(build, site)));
        }
        Ok(FrameCandidates {
            released: self.candidates(&module.released, site).collect(),
            beside_ids: self.candidates(&module.beside_ids, site).collect(),
            id_index: module.id_index,
            ..FrameCandidates::default()
        })
    }

    /// The candidates of a frame whose module the release lacks, or for which there is no release.
    pub(super) fn fallback<'m>(
        &self,
        site: &MethodRef,
        candidates: &'m FrameCandidates,
    ) -> &'m [Candidate] {
        candidates.fallback.get_or_init(|| {
            let find = || {
                let module = self.module_builds(site)?;
                Ok(self.candidates(module.fallback(site, self)?, site).collect())
            };
            find().unwrap_or_else(|error| Candidate::only(Err(error)))
        })
    }

    /// A frame that names no module is from a module that has its method. If the releases have that
    /// module, only their builds of it count, even those whose symbols are missing.
    fn candidates_by_method(
        &self,
        site: &MethodRef,
        evidence: &Evidence<'_>,
    ) -> Result<FrameCandidates, FrameError> {
        if let Releases::Unavailable(why) = &self.releases {
            return Err(why.clone());
        }
        let on_disk = self.folders.catalog.with_method(site, &self.loader);
        let mut on_disk: Vec<Arc<Build>> = on_disk.flatten().cloned().collect();
        on_disk.sort_by_key(|build| build.serial);
        let in_releases = self.catalog.with_method(site, &self.loader);
        let in_releases = in_releases.filter_map(|mut builds| builds.next());
        let modules = BTreeSet::from_iter(in_releases.chain(&on_disk).map(|b| &b.key_without_id));
        let builds =
            Vec::from_iter(modules.iter().flat_map(|key| self.catalog.with_key(key)).cloned());
        let mut released: CandidateList =
            self.candidates(&self.check_each(&builds, evidence), site).collect();
        released.retain(|found| !matches!(found.method, Err(FrameError::NoSuchMethod)));
        released.sort_by_key(Candidate::serial);
        let has_one_module = modules.len() == 1;
        if !released.is_empty() && (has_one_module || self.catalog.releases().len() > 1) {
            return Ok(FrameCandidates { released, ..FrameCandidates::default() });
        }

        on_disk.retain(|build| {
            self.catalog.with_key(&build.key_without_id).is_empty() && self.folders.allows(build)
        });
        let mut builds: Vec<Arc<Build>> =
            released.into_iter().flat_map(|found| found.build).collect();
        for build in on_disk {
            let by_name =
                Evidence { key: Some(build.key_without_id.clone()), ..Evidence::default() };
            if !site.lacks_offset || self.folders.only_build(&by_name)?.is_same_as(&build) {
                builds.push(build);
            }
        }
        if builds.is_empty() {
            return Err(FrameError::NoModuleHasMethod);
        }
        builds.iter().try_for_each(|build| self.check_build(build, evidence))?;
        Ok(FrameCandidates::fixed(self.method_in(&builds, site)))
    }

    fn candidates(
        &self,
        builds: &[CheckedBuild],
        site: &MethodRef,
    ) -> impl Iterator<Item = Candidate> {
        builds.iter().map(move |checked| Candidate {
            build: Some(checked.build.clone()),
            method: self.method_in_checked(checked, site),
        })
    }

    fn method_in_checked(&self, checked: &CheckedBuild, site: &MethodRef) -> FoundResult {
        match &checked.mismatch {
            None => self.method_in(std::slice::from_ref(&checked.build), site),
            Some(error) => Err(error.clone()),
        }
    }

    /// Finds a frame's method in its build. Only a frame that names no module can have several
    /// builds here, and then the method whose name matches best is taken.
    fn method_in(&self, builds: &[Arc<Build>], site: &MethodRef) -> FoundResult {
        let (Some(name), None) = (&site.printed, site.token) else {
            let method = by_token(self.loader.symbols(&builds[0])?, site)?;
            return Ok(FoundMethod::new(method, &builds[0]));
        };
        let (mut methods, mut owners) = (Vec::new(), Vec::new());
        for build in builds {
            let own = self.loader.methods_named(build, site)?;
            owners.extend(own.first().map(|(_, method)| (Arc::as_ptr(&method.symbols), build)));
            methods.extend(own);
        }
        let method: Method = best_match(methods, name, site.lacks_offset)?;
        let owner = owners.iter().find(|(symbols, _)| *symbols == Arc::as_ptr(&method.symbols));
        Ok(FoundMethod::new(method, owner.ok_or(FrameError::NoSuchMethod)?.1))
    }

    /// The symbols of an assembly that a module refers to, if it can be only one build.
    pub(crate) fn referenced(&self, assembly: &str) -> Option<Arc<Symbols>> {
        if let Some(known) = self.referenced.borrow().get(assembly) {
            return known.clone();
        }
        let symbols = self.find_referenced(assembly);
        self.referenced.borrow_mut().insert(assembly.to_owned(), symbols.clone());
        symbols
    }

    fn find_referenced(&self, assembly: &str) -> Option<Arc<Symbols>> {
        let key_without_id = module_key(&format!("{assembly}.dll"));
        let id = self.ids.iter().find(|id| id.key_without_id == key_without_id);
        let key = Some(id.map_or(key_without_id, |id| id.key.clone()));
        let evidence = Evidence { key, id, ..Evidence::default() };
        let mut builds = evidence.named_in(&self.catalog).into_owned();
        if builds.is_empty() {
            builds = self.fallback_builds(&evidence).ok()?;
        }
        builds.retain(|build| evidence.allows_id_of(build));
        let [build] = &distinct(builds)[..] else { return None };
        // No server is asked for an assembly that no frame is in.
        let on_disk = evidence.named_in(&self.folders.catalog);
        let has_pdb = build.has_pdb || on_disk.iter().any(|b| b.has_pdb && b.is_same_as(build));
        if has_pdb && !self.may_vary(build) { self.loader.symbols(build).ok() } else { None }
    }
}
