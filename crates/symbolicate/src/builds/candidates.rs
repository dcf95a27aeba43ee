//! The builds that one frame may be from, and its method in each. The frame's strongest evidence
//! gives them: a debug id, an MVID, its module's name with or without a build id, or its method's name.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use ilsym_files::Origin;
use ilsym_files::internal::module_key;
use ilsym_pdb::DebugId;
use ilsym_trace::{MethodRef, ModuleRef};

use super::build::{Build, Loader, Serial, distinct};
use super::catalog::Catalog;
use super::evidence::{Evidence, ModuleWithId};
use super::folders::Folders;
use super::method::{MethodResult, best_match, by_token};
use super::release_groups::{Grouping, remembered};
use super::releases::{Indexed, Releases};
use super::with_id::BuildsWithId;
use crate::frame_error::FrameError;
use crate::supply::{Supply, Symbols};

/// A frame's method in one build.
#[derive(Clone)]
pub(super) struct Candidate {
    /// It is `None` if the method is the same whichever release the trace is from.
    pub(super) build: Option<Rc<Build>>,
    pub(super) method: MethodResult,
}

impl Candidate {
    pub(super) fn fixed(method: MethodResult) -> Self {
        Self { build: None, method }
    }

    pub(super) fn serial(&self) -> Option<Serial> {
        self.build.as_ref().map(|build| build.serial)
    }
}

/// What one frame means, before the rest of its trace is considered.
#[derive(Default)]
pub(super) struct Meaning {
    /// The builds of its module that the releases have, in the catalog's order.
    pub(super) released: Vec<Candidate>,
    /// Its builds in a release that lacks its module. They are loaded only if there is such a release.
    unreleased: OnceCell<Vec<Candidate>>,
    /// The position of its build id among the trace's, if it has one.
    pub(super) id: Option<usize>,
}

impl Meaning {
    fn fixed(method: MethodResult) -> Self {
        Self { unreleased: vec![Candidate::fixed(method)].into(), ..Self::default() }
    }
}

/// The builds that can have written the traces that have the same release name and build ids.
pub(crate) struct Builds<'s> {
    loader: Loader<'s>,
    pub(super) releases: Releases,
    /// The builds of those releases.
    pub(super) catalog: Rc<Catalog>,
    folders: Folders,
    ids: Vec<ModuleWithId>,
    /// The builds of each of `ids`.
    pub(super) with_id: Vec<BuildsWithId>,
    groupings: RefCell<HashMap<Vec<Serial>, Rc<Grouping>>>,
    /// Logs repeat their frames, and comparing names is slow.
    meanings: RefCell<HashMap<MethodRef, Rc<Meaning>>>,
    referenced: RefCell<HashMap<String, Option<Arc<Symbols>>>>,
}

impl<'s> Builds<'s> {
    /// How many meanings are remembered.
    pub(super) const REMEMBERED: usize = 8192;

    pub(super) fn new(
        loader: Loader<'s>,
        (releases, catalog): (Releases, Rc<Catalog>),
        on_disk: Rc<Catalog>,
        ids: Vec<ModuleWithId>,
        indexed: Vec<Indexed>,
    ) -> Self {
        let with_id = ids.iter().zip(indexed);
        let with_id: Vec<BuildsWithId> = with_id
            .map(|(id, indexed)| BuildsWithId::new(id, indexed, &catalog, &on_disk))
            .collect();
        // A store that could not be read may have the trace's release.
        let releases = match (releases, with_id.iter().find_map(BuildsWithId::store_failure)) {
            (Releases::None, Some(failure)) => Releases::Unavailable(failure.clone()),
            (releases, _) => releases,
        };
        let folders = Folders::new(on_disk, &ids);
        let (groupings, meanings, referenced) = Default::default();
        Self { loader, releases, catalog, folders, ids, with_id, groupings, meanings, referenced }
    }

    pub(crate) fn supply(&self) -> &'s Supply {
        self.loader.supply
    }

    pub(super) fn meanings_remembered(&self) -> usize {
        self.meanings.borrow().len()
    }

    /// Forgets the frames that lacked symbols, which may have arrived since.
    pub(super) fn forget_misses(&self) {
        let is_miss =
            |found: &Candidate| found.method.as_ref().is_err_and(FrameError::is_temporary);
        self.meanings.borrow_mut().retain(|_, meaning| {
            !meaning
                .released
                .iter()
                .chain(meaning.unreleased.get().into_iter().flatten())
                .any(is_miss)
        });
        self.referenced.borrow_mut().retain(|_, symbols| symbols.is_some());
    }

    /// The releases, grouped by which of these frames' builds they have.
    pub(super) fn grouping<'m>(&self, frames: impl Iterator<Item = &'m Meaning>) -> Rc<Grouping> {
        let candidates = frames.flat_map(|meaning| &meaning.released);
        let mut builds: Vec<&Rc<Build>> = candidates.flat_map(|found| &found.build).collect();
        builds.sort_by_key(|build| build.serial);
        builds.dedup_by_key(|build| build.serial);
        let key = builds.iter().map(|build| build.serial).collect();
        remembered(&self.groupings, key, |_| {
            Rc::new(Grouping::new(&builds, &self.catalog, &self.ids))
        })
    }

    pub(super) fn meaning(&self, site: &MethodRef) -> Rc<Meaning> {
        let mut known = self.meanings.borrow_mut();
        if let Some(meaning) = known.get(site) {
            return meaning.clone();
        }
        let meaning = self.find_meaning(site).unwrap_or_else(|error| Meaning::fixed(Err(error)));
        if known.len() == Self::REMEMBERED {
            known.clear();
        }
        known.entry(site.clone()).or_insert(Rc::new(meaning)).clone()
    }

    fn find_meaning(&self, site: &MethodRef) -> Result<Meaning, FrameError> {
        let evidence = Evidence::of(site, &self.ids)?;
        if let Some((guid, name)) = evidence.pdb {
            let build = Build::of_pdb(&Origin::from(name), DebugId { guid, stamp: 0 });
            return Ok(Meaning::fixed(self.method_in(&[Rc::new(build)], site, &evidence)));
        }
        if site.module == ModuleRef::Unnamed {
            return self.meaning_by_method(site, &evidence);
        }
        let builds = match evidence.mvid.map(|mvid| self.catalog.with_mvid(mvid)) {
            Some(builds @ [_, ..]) => builds.to_vec(),
            _ if !self.on_disk_with_mvid(&evidence).is_empty() => Vec::new(),
            _ => evidence.named_in(&self.catalog),
        };
        let id = self.ids.iter().position(|id| Some(&id.key) == evidence.key.as_ref());
        Ok(Meaning { released: self.candidates(builds, site, &evidence), id, ..Meaning::default() })
    }

    /// The candidates of a frame whose module the release lacks, or for which there is no release.
    pub(super) fn unreleased<'m>(&self, site: &MethodRef, meaning: &'m Meaning) -> &'m [Candidate] {
        meaning.unreleased.get_or_init(|| {
            let find = || {
                let evidence = Evidence::of(site, &self.ids)?;
                Ok(self.candidates(self.outside_releases(&evidence)?, site, &evidence))
            };
            find().unwrap_or_else(|error| vec![Candidate::fixed(Err(error))])
        })
    }

    fn on_disk_with_mvid(&self, evidence: &Evidence<'_>) -> &[Rc<Build>] {
        evidence.mvid.map_or(&[], |mvid| self.folders.catalog.with_mvid(mvid))
    }

    fn outside_releases(&self, evidence: &Evidence<'_>) -> Result<Vec<Rc<Build>>, FrameError> {
        let id = self.ids.iter().position(|id| Some(&id.key) == evidence.key.as_ref());
        match (self.on_disk_with_mvid(evidence), id, &self.releases) {
            (builds @ [_, ..], ..) => Ok(distinct(builds.to_vec())),
            (_, Some(id), _) => self.with_id[id].builds(),
            (.., Releases::Unavailable(why)) => Err(why.clone()),
            _ if evidence.key.is_none() => Err(FrameError::UnknownMvid),
            _ => Ok(vec![self.folders.only_build(evidence)?]),
        }
    }

    /// A frame that names no module is from a module that has its method. If the releases have that
    /// module, only their builds of it count, even those whose symbols are missing.
    fn meaning_by_method(
        &self,
        site: &MethodRef,
        evidence: &Evidence<'_>,
    ) -> Result<Meaning, FrameError> {
        if let Releases::Unavailable(why) = &self.releases {
            return Err(why.clone());
        }
        let mut on_disk = self.folders.catalog.with_method(site, self.loader);
        let in_releases = self.catalog.with_method(site, self.loader);
        let modules = BTreeSet::from_iter(in_releases.iter().chain(&on_disk).map(|b| &b.plain_key));
        let builds = modules.iter().flat_map(|key| self.catalog.with_key(key)).cloned().collect();
        let mut released = self.candidates(builds, site, evidence);
        released.retain(|found| !matches!(found.method, Err(FrameError::NoSuchMethod)));
        released.sort_by_key(Candidate::serial);
        let has_one_module = modules.len() == 1;
        if !released.is_empty() && (has_one_module || self.catalog.releases().len() > 1) {
            return Ok(Meaning { released, ..Meaning::default() });
        }

        on_disk.retain(|build| {
            self.catalog.with_key(&build.plain_key).is_empty() && self.folders.allows(build)
        });
        let mut builds: Vec<Rc<Build>> =
            released.into_iter().flat_map(|found| found.build).collect();
        for build in on_disk {
            let by_name = Evidence { key: Some(build.plain_key.clone()), ..Evidence::default() };
            if !site.lacks_offset || self.folders.only_build(&by_name)?.is_same_as(&build) {
                builds.push(build);
            }
        }
        if builds.is_empty() {
            return Err(FrameError::NoModuleHasMethod);
        }
        Ok(Meaning::fixed(self.method_in(&builds, site, evidence)))
    }

    fn candidates(
        &self,
        builds: Vec<Rc<Build>>,
        site: &MethodRef,
        evidence: &Evidence<'_>,
    ) -> Vec<Candidate> {
        let candidate = |build: Rc<Build>| Candidate {
            method: self.method_in(std::slice::from_ref(&build), site, evidence),
            build: Some(build),
        };
        builds.into_iter().map(candidate).collect()
    }

    /// Checks a frame against its build, and finds its method. Only a frame that names no module can
    /// have several builds here, and then the method whose name matches best is taken.
    fn method_in(
        &self,
        builds: &[Rc<Build>],
        site: &MethodRef,
        evidence: &Evidence<'_>,
    ) -> MethodResult {
        for build in builds {
            evidence.check(build)?;
            if evidence.mvid.is_none() && self.may_vary(build) {
                return Err(FrameError::ReleasesDisagree);
            }
        }
        let (Some(name), None) = (&site.printed, site.token) else {
            return by_token(self.loader.symbols(&builds[0])?.clone(), site);
        };
        let mut methods = Vec::new();
        for build in builds {
            methods.extend(self.loader.methods_named(build, site)?);
        }
        best_match(methods, name, site.lacks_offset)
    }

    /// Whether the releases that this build's release stands for may have other builds of its module.
    /// Their fingerprint leaves out the modules with build ids, and the trace does not name this one.
    fn may_vary(&self, build: &Build) -> bool {
        build.has_build_id()
            && build.releases.iter().any(|&release| self.catalog.release(release).names.len() > 1)
            && !self.ids.iter().any(|id| id.is_id_of(build))
    }

    /// The symbols of an assembly that a module refers to, if it can be only one build.
    pub(crate) fn referenced(&self, assembly: &str) -> Option<Arc<Symbols>> {
        if let Some(known) = self.referenced.borrow().get(assembly) {
            return known.clone();
        }
        let symbols = self.find_referenced(module_key(&format!("{assembly}.dll")));
        self.referenced.borrow_mut().insert(assembly.to_owned(), symbols.clone());
        symbols
    }

    fn find_referenced(&self, plain_key: String) -> Option<Arc<Symbols>> {
        let id = self.ids.iter().find(|id| id.plain_key == plain_key);
        let key = Some(id.map_or(plain_key, |id| id.key.clone()));
        let evidence = Evidence { key, id, ..Evidence::default() };
        let mut builds = evidence.named_in(&self.catalog);
        if builds.is_empty() {
            builds = self.outside_releases(&evidence).ok()?;
        }
        builds.retain(|build| evidence.allows_id_of(build));
        let [build] = &distinct(builds)[..] else { return None };
        // No server is asked for an assembly that no frame is in.
        let on_disk = evidence.named_in(&self.folders.catalog);
        let has_pdb = build.has_pdb || on_disk.iter().any(|b| b.has_pdb && b.is_same_as(build));
        if has_pdb && !self.may_vary(build) {
            self.loader.symbols(build).ok().cloned()
        } else {
            None
        }
    }
}
