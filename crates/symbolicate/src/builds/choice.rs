//! Choosing the build of each frame of a trace. Every form of frame takes the same steps:
//!
//! 1. Its strongest evidence gives the candidates: a debug id, an MVID, the module's name, or else
//!    the name of its type.
//! 2. If any release is allowed, each release's candidate is kept. Otherwise one is chosen.
//! 3. The frame is checked against each build that is left, which gives its method there.
//! 4. If any release is allowed, the releases that the trace contradicts are dropped.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use ilsym_files::Origin;
use ilsym_pdb::{DebugId, Guid, file_name};
use ilsym_trace::{MethodRef, ModuleRef, Trace};

use super::build::Build;
use super::catalog::{BuildIndex, Catalog};
use super::method::{MethodResult, best_match, by_token};
use super::release_groups::{Grouping, ReleaseGroup, remembered};
use crate::frame_error::{Candidates, Contradiction, FrameError};
use crate::supply::Symbols;

/// The builds that a trace may be from.
pub(crate) struct Choice {
    /// For each possible set of builds, the method of every frame. There are several sets only if
    /// releases with different builds match the trace.
    pub(crate) alternatives: Vec<Vec<MethodResult>>,
    /// If any release was allowed, the names of those that match the trace.
    pub(crate) releases: Option<Arc<[String]>>,
}

/// What one frame means, before the rest of its trace is considered.
struct Meaning {
    /// If any release is allowed, its method in each candidate build that some release has.
    by_build: BTreeMap<BuildIndex, MethodResult>,
    /// Its method if that does not depend on the release, which is when `by_build` is empty.
    fixed: MethodResult,
}

/// All that a frame says of its build.
#[derive(Default)]
struct Evidence<'s> {
    /// The GUID of the debug id, and the PDB's name.
    pdb: Option<(Guid, &'s str)>,
    mvid: Option<Guid>,
    module: Option<&'s str>,
    timestamp: Option<u32>,
}

impl<'s> Evidence<'s> {
    fn of(module: &'s ModuleRef) -> Result<Self, FrameError> {
        let (none, guid) = (Self::default(), |bits: &u128| Guid::from_u128(*bits));
        Ok(match module {
            ModuleRef::Pdb(_, id, name) => Self { pdb: Some((guid(id), file_name(name))), ..none },
            ModuleRef::Mvid(mvid) => Self { mvid: Some(guid(mvid)), ..none },
            ModuleRef::NameAndMvid(name, mvid) => {
                Self { module: Some(name), mvid: Some(guid(mvid)), ..none }
            }
            ModuleRef::Name(name, timestamp) => {
                Self { module: Some(name), timestamp: *timestamp, ..none }
            }
            ModuleRef::TableLabel(_) => return Err(FrameError::NoModuleTable),
            ModuleRef::Unnamed => none,
        })
    }

    fn check(&self, build: &Build) -> Result<(), Contradiction> {
        if self.timestamp.zip(build.timestamp).is_some_and(|(frame, build)| frame != build) {
            return Err(Contradiction::Timestamp);
        }
        if self.mvid.zip(build.mvid).is_some_and(|(frame, build)| frame != build) {
            return Err(Contradiction::Mvid);
        }
        Ok(())
    }
}

/// Chooses builds for the traces of one log.
pub(crate) struct Builds<'s> {
    pub(crate) catalog: Catalog<'s>,
    groupings: RefCell<HashMap<BTreeSet<BuildIndex>, Rc<Grouping>>>,
    /// Logs repeat their frames, and comparing names is slow.
    meanings: RefCell<HashMap<MethodRef, Rc<Meaning>>>,
    referenced: RefCell<HashMap<String, Option<Arc<Symbols>>>>,
}

impl<'s> Builds<'s> {
    pub(crate) fn new(catalog: Catalog<'s>) -> Self {
        let (groupings, meanings, referenced) = Default::default();
        Self { catalog, groupings, meanings, referenced }
    }

    pub(crate) fn choose(&self, trace: &Trace<'_>) -> Choice {
        let frames: Vec<Rc<Meaning>> =
            trace.frames.iter().map(|frame| self.meaning(&frame.site)).collect();
        let released: BTreeSet<BuildIndex> =
            frames.iter().flat_map(|frame| frame.by_build.keys().copied()).collect();
        let fixed = frames.iter().map(|frame| frame.fixed.clone());
        if released.is_empty() {
            return Choice { alternatives: vec![fixed.collect()], releases: None };
        }
        let group = |builds: &BTreeSet<BuildIndex>| Rc::new(Grouping::new(builds, &self.catalog));
        let grouping = remembered(&self.groupings, released, group);
        let matching = matching_groups(&grouping.groups, trace, &frames);
        let alternatives = if matching.is_empty() {
            vec![fixed.map(|method| method.and(Err(FrameError::NoReleaseMatches))).collect()]
        } else {
            let methods_in = |group| frames.iter().map(|frame| frame.in_group(group)).collect();
            matching.iter().copied().map(methods_in).collect()
        };
        Choice { alternatives, releases: Some(grouping.release_names(&matching, &self.catalog)) }
    }

    fn meaning(&self, site: &MethodRef) -> Rc<Meaning> {
        const REMEMBERED: usize = 8192;
        let mut known = self.meanings.borrow_mut();
        if let Some(meaning) = known.get(site) {
            return meaning.clone();
        }
        let meaning = self.find_meaning(site).unwrap_or_else(|error| Meaning::fixed(Err(error)));
        let meaning = Rc::new(meaning);
        if known.len() == REMEMBERED {
            known.clear();
        }
        let mut methods = meaning.by_build.values().chain(Some(&meaning.fixed));
        if !methods.any(|method| method.as_ref().is_err_and(FrameError::is_temporary)) {
            known.insert(site.clone(), meaning.clone());
        }
        meaning
    }

    fn find_meaning(&self, site: &MethodRef) -> Result<Meaning, FrameError> {
        let evidence = Evidence::of(&site.module)?;
        let method_in = |builds: &[&Build]| self.method_in(builds, site, &evidence);
        if let Some((guid, name)) = evidence.pdb {
            let build = Build::of_pdb(&Origin::from(name), DebugId { guid, stamp: 0 });
            return Ok(Meaning::fixed(method_in(&[&build])));
        }
        let with_mvid = evidence.mvid.map_or(&[][..], |mvid| self.catalog.with_mvid(mvid));
        let candidates = match evidence.module {
            _ if !with_mvid.is_empty() => with_mvid.to_vec(),
            Some(module) => self.catalog.with_name(module).to_vec(),
            None if evidence.mvid.is_some() => return Err(FrameError::UnknownMvid),
            None => self.catalog.with_type(site),
        };

        let released = candidates.iter().filter(|&&build| !self.catalog[build].releases.is_empty());
        let mut by_build: BTreeMap<BuildIndex, MethodResult> =
            released.map(|&build| (build, method_in(&[&self.catalog[build]]))).collect();
        // If the frame names no module, a build without its method is simply some other module.
        if site.module == ModuleRef::Unnamed {
            by_build.retain(|_, method| !matches!(method, Err(FrameError::NoSuchMethod)));
        }
        if !by_build.is_empty() {
            return Ok(Meaning { by_build, fixed: Err(FrameError::NoReleaseMatches) });
        }

        let chosen = match (with_mvid.first(), evidence.module) {
            (Some(&build), _) => vec![&self.catalog[build]],
            (None, Some(module)) => vec![self.only_build(module, evidence.timestamp)?],
            (None, None) => self.builds_with_method(&candidates, site)?,
        };
        Ok(Meaning::fixed(method_in(&chosen)))
    }

    /// The one build of a module. A report's time stamp rules out those that have another.
    fn only_build(&self, module: &str, timestamp: Option<u32>) -> Result<&Build, FrameError> {
        let named = self.catalog.with_name(module);
        let evidence = Evidence { timestamp, ..Evidence::default() };
        let mut builds: Vec<&Build> = named.iter().map(|&build| &self.catalog[build]).collect();
        builds.retain(|build| evidence.check(build).is_ok());
        // A reference assembly has the same name as the real one, and refers to no PDB.
        if builds.iter().any(|build| build.mvid.is_some() && build.image.is_some()) {
            builds.retain(|build| build.image.is_some());
        }
        builds.sort_by_key(|build| (build.id().map(|id| id.guid), build.mvid.is_none()));
        builds.dedup_by(|later, earlier| later.is_same_as(earlier));
        let describe = |build: &&Build| {
            let id = build.id().map_or("no PDB".to_owned(), |id| id.to_string());
            format!("{} ({id})", build.description)
        };
        match builds[..] {
            [] if named.is_empty() => Err(FrameError::UnknownModule),
            [] => Err(Contradiction::Timestamp.into()),
            [only] => Ok(only),
            [assembly, pdb] | [pdb, assembly] if !assembly.has_pdb && pdb.mvid.is_none() => {
                let (pdb, assembly) = (pdb.description.clone(), assembly.description.clone());
                Err(FrameError::PdbOfOtherBuild { pdb, assembly })
            }
            _ => Err(FrameError::SeveralBuilds(Candidates::new(builds.iter().map(describe)))),
        }
    }

    /// For a frame that names no module, the candidates that have its method.
    fn builds_with_method(
        &self,
        candidates: &[BuildIndex],
        site: &MethodRef,
    ) -> Result<Vec<&Build>, FrameError> {
        let mut builds = Vec::new();
        for build in candidates.iter().map(|&build| &self.catalog[build]) {
            if self.catalog.methods_named(build, site).is_ok_and(|methods| !methods.is_empty())
                && (!site.lacks_offset || self.only_build(&build.module, None)?.is_same_as(build))
            {
                builds.push(build);
            }
        }
        if builds.is_empty() { Err(FrameError::NoModuleHasMethod) } else { Ok(builds) }
    }

    /// Checks a frame against its build, and finds its method. Only a frame that names no module can
    /// have several builds here, and then the method whose name matches best is taken.
    fn method_in(
        &self,
        builds: &[&Build],
        site: &MethodRef,
        evidence: &Evidence<'_>,
    ) -> MethodResult {
        builds.iter().try_for_each(|build| evidence.check(build))?;
        let (Some(name), None) = (&site.printed, site.token) else {
            return by_token(self.catalog.symbols(builds[0])?.clone(), site);
        };
        let mut methods = Vec::new();
        for build in builds {
            methods.extend(self.catalog.methods_named(build, site)?);
        }
        best_match(methods, name, site.lacks_offset)
    }

    /// The symbols of an assembly that a module refers to, if exactly one build of it is at hand.
    pub(crate) fn referenced(&self, assembly: &str) -> Option<Arc<Symbols>> {
        if let Some(known) = self.referenced.borrow().get(assembly) {
            return known.clone();
        }
        let build = self.only_build(&format!("{assembly}.dll"), None).ok();
        let build = build.filter(|build| build.has_pdb);
        let symbols = build.and_then(|build| self.catalog.symbols(build).ok().cloned());
        self.referenced.borrow_mut().insert(assembly.to_owned(), symbols.clone());
        symbols
    }
}

impl Meaning {
    fn fixed(method: MethodResult) -> Self {
        Self { by_build: BTreeMap::new(), fixed: method }
    }

    /// The frame's method in each of a group's builds of its module.
    fn methods_in(&self, group: &ReleaseGroup) -> Vec<&MethodResult> {
        group.builds.iter().filter_map(|build| self.by_build.get(build)).collect()
    }

    fn in_group(&self, group: &ReleaseGroup) -> MethodResult {
        match self.methods_in(group)[..] {
            _ if self.by_build.is_empty() => self.fixed.clone(),
            [] => Err(FrameError::ReleaseLacksModule),
            [only] => only.clone(),
            _ => Err(FrameError::ReleaseHasSeveralBuilds),
        }
    }
}

/// The groups of releases that no frame contradicts, and that have the most of the trace's modules.
fn matching_groups<'g>(
    groups: &'g [ReleaseGroup],
    trace: &Trace<'_>,
    meanings: &[Rc<Meaning>],
) -> Vec<&'g ReleaseGroup> {
    // For each frame, whether the group has its module. It is `None` if a frame contradicts the group.
    let coverage = |group: &ReleaseGroup| -> Option<Vec<bool>> {
        let covers = |(frame, meaning): (&ilsym_trace::Frame, &Rc<Meaning>)| {
            let methods = meaning.methods_in(group);
            let is_contradicted = !methods.is_empty()
                && methods.iter().all(|method| matches!(method, Err(FrameError::Contradicted(_))));
            (!is_contradicted || frame.may_be_cut).then_some(!methods.is_empty())
        };
        trace.frames.iter().zip(meanings).map(covers).collect()
    };
    let mut matching: Vec<(&ReleaseGroup, Vec<bool>)> =
        groups.iter().filter_map(|group| Some((group, coverage(group)?))).collect();
    // Another app may share a library with the one that crashed. So a release is dropped if another
    // release has the same modules of the trace and further ones.
    let coverages: BTreeSet<Vec<bool>> =
        matching.iter().map(|(_, covered)| covered.clone()).collect();
    let is_within = |part: &[bool], whole: &[bool]| {
        part != whole && part.iter().zip(whole).all(|(a, b)| a <= b)
    };
    matching.retain(|(_, covered)| !coverages.iter().any(|other| is_within(covered, other)));
    matching.into_iter().map(|(group, _)| group).collect()
}
