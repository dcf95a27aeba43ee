//! Choosing the build of each frame of a trace. Every form of frame takes the same steps:
//!
//! 1. Its strongest evidence gives the candidates: a debug id, an MVID, the module's name, or else
//!    the name of its type.
//! 2. If any release is allowed, each release's candidate is kept. Otherwise one is chosen.
//! 3. The frame is checked against each build that is left, which gives its method there.
//! 4. If any release is allowed, those that the trace contradicts are dropped.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use ilsym_cache::internal::type_runs;
use ilsym_files::Origin;
use ilsym_files::internal::map_top_level_types;
use ilsym_pdb::{DebugId, Guid};
use ilsym_sentry::ImageStatus;
use ilsym_store::ListedRelease;
use ilsym_store::internal::Contents;
use ilsym_trace::{Fit, ModuleRef, Printed, Site, Trace, TypeKey};

use super::catalog::{Build, BuildIndex, Catalog, Releases};
use super::method::{Method, MethodResult, best_match, by_token};
use super::name_index::{ByType, NameIndex};
use super::release_groups::{ReleaseGroup, ReleaseGroups};
use crate::frame_error::{Candidates, Contradiction, FrameError};
use crate::supply::{Supply, Symbols, Urgency};

/// The builds of a trace, as far as they can be told.
pub(crate) struct Choice {
    /// Each possible set of builds, as the method that every frame names in it. There is more than
    /// one only if releases with different builds match the trace.
    pub(crate) alternatives: Vec<Vec<MethodResult>>,
    /// If any release was allowed, the names of those that match the trace.
    pub(crate) releases: Option<Arc<[String]>>,
}

/// What one frame means, before the rest of its trace is considered.
#[derive(Clone)]
enum Meaning {
    /// It does not depend on the release.
    Fixed(MethodResult),
    /// Its method in each candidate that some release has.
    ByBuild(Rc<BTreeMap<BuildIndex, MethodResult>>),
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
            ModuleRef::Pdb(_, id, name) => Self { pdb: Some((guid(id), name)), ..none },
            ModuleRef::Mvid(mvid) => Self { mvid: Some(guid(mvid)), ..none },
            ModuleRef::NameAndMvid(name, mvid) => {
                Self { module: Some(name), mvid: Some(guid(mvid)), ..none }
            }
            ModuleRef::Name(name, timestamp) => {
                Self { module: Some(name), timestamp: *timestamp, ..none }
            }
            ModuleRef::Listed(_) => return Err(FrameError::NoModuleTable),
            ModuleRef::Any => none,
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
    pub(crate) supply: &'s Supply,
    /// What the symbols of each build should have.
    wants: Contents,
    catalog: Catalog,
    /// All the releases if any is allowed, and otherwise none.
    any_of: &'s [ListedRelease],
    release_groups: ReleaseGroups,
    /// The builds that define each type. Only frames that name no module need it.
    builds_by_type: OnceCell<ByType<BuildIndex>>,
    /// Logs repeat their frames, and comparing names is slow.
    meanings: RefCell<HashMap<Site, Meaning>>,
    referenced: RefCell<HashMap<String, Option<Arc<Symbols>>>>,
    changes_seen: u64,
}

impl<'s> Builds<'s> {
    /// This scans every source on disk.
    pub(crate) fn new(supply: &'s Supply, releases: &'s Releases, wants: Contents) -> Self {
        let changes_seen = supply.notice_changes(Urgency::High);
        let scans = supply.suppliers.scans();
        Self {
            supply,
            wants,
            catalog: Catalog::new(releases, scans.iter().map(|scanned| &scanned.inventory)),
            any_of: if let Releases::Any(releases) = releases { releases } else { &[] },
            release_groups: ReleaseGroups::default(),
            builds_by_type: OnceCell::new(),
            meanings: RefCell::default(),
            referenced: RefCell::default(),
            changes_seen,
        }
    }

    /// Whether a folder has changed, so that its modules may now be other builds.
    pub(crate) fn is_outdated(&self) -> bool {
        self.supply.notice_changes(Urgency::High) != self.changes_seen
    }

    pub(crate) fn choose(&self, trace: &Trace<'_>) -> Choice {
        let meanings: Vec<Meaning> =
            trace.frames.iter().map(|frame| self.meaning(&frame.site)).collect();
        let released: BTreeSet<BuildIndex> = meanings.iter().flat_map(Meaning::builds).collect();
        let without_release = |meaning: Meaning| match meaning {
            Meaning::Fixed(method) => method,
            Meaning::ByBuild(_) => Err(FrameError::NoReleaseMatches),
        };
        if released.is_empty() {
            let methods = meanings.into_iter().map(without_release).collect();
            return Choice { alternatives: vec![methods], releases: None };
        }
        let grouping = self.release_groups.by_builds(released, &self.catalog);
        let matching = matching_groups(&grouping.groups, trace, &meanings);
        let methods_in = |group: &&ReleaseGroup| {
            meanings.iter().map(|meaning| meaning.in_group(group)).collect()
        };
        let mut alternatives: Vec<Vec<MethodResult>> = matching.iter().map(methods_in).collect();
        if matching.is_empty() {
            let refuse =
                |meaning: Meaning| without_release(meaning).and(Err(FrameError::NoReleaseMatches));
            alternatives.push(meanings.into_iter().map(refuse).collect());
        }
        Choice { alternatives, releases: Some(grouping.release_names(&matching, self.any_of)) }
    }

    fn meaning(&self, site: &Site) -> Meaning {
        const REMEMBERED: usize = 8192;
        let mut known = self.meanings.borrow_mut();
        if let Some(meaning) = known.get(site) {
            return meaning.clone();
        }
        let meaning = self.find_meaning(site).unwrap_or_else(|error| Meaning::Fixed(Err(error)));
        if known.len() == REMEMBERED {
            known.clear();
        }
        if !meaning.is_temporary() {
            known.insert(site.clone(), meaning.clone());
        }
        meaning
    }

    fn find_meaning(&self, site: &Site) -> Result<Meaning, FrameError> {
        let evidence = Evidence::of(&site.module)?;
        let method_in = |builds: &[&Build]| self.method_in(builds, site, &evidence);
        if let Some((guid, name)) = evidence.pdb {
            let build = Build::of_pdb(
                &Origin::from(ilsym_pdb::file_name(name)),
                DebugId { guid, stamp: 0 },
            );
            return Ok(Meaning::Fixed(method_in(&[&build])));
        }
        let with_mvid = evidence.mvid.map_or(&[][..], |mvid| self.catalog.with_mvid(mvid));
        let candidates = match evidence.module {
            _ if !with_mvid.is_empty() => with_mvid.to_vec(),
            Some(module) => self.catalog.with_name(module).to_vec(),
            None if evidence.mvid.is_some() => return Err(FrameError::UnknownMvid),
            None => self.builds_with_type(site),
        };

        let released = candidates.iter().filter(|&&build| !self.catalog[build].releases.is_empty());
        let mut by_build: BTreeMap<BuildIndex, MethodResult> =
            released.map(|&build| (build, method_in(&[&self.catalog[build]]))).collect();
        // If the frame names no module, a build without its method is simply some other module.
        if site.module == ModuleRef::Any {
            by_build.retain(|_, method| !matches!(method, Err(FrameError::NoSuchMethod)));
        }
        if !by_build.is_empty() {
            return Ok(Meaning::ByBuild(by_build.into()));
        }

        let chosen = match (with_mvid.first(), evidence.module) {
            (Some(&build), _) => vec![&self.catalog[build]],
            (None, Some(module)) => vec![self.only_build(module, evidence.timestamp)?],
            (None, None) => self.builds_with_method(&candidates, site)?,
        };
        Ok(Meaning::Fixed(method_in(&chosen)))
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
                Err(FrameError::PdbOfOtherBuild {
                    pdb: pdb.description.clone(),
                    assembly: assembly.description.clone(),
                })
            }
            _ => Err(FrameError::SeveralBuilds(Candidates::new(builds.iter().map(describe)))),
        }
    }

    /// For a frame that names no module, the candidates that have its method.
    fn builds_with_method(
        &self,
        candidates: &[BuildIndex],
        site: &Site,
    ) -> Result<Vec<&Build>, FrameError> {
        let mut builds = Vec::new();
        for build in candidates.iter().map(|&build| &self.catalog[build]) {
            let methods =
                site.printed.as_ref().and_then(|name| self.methods_named(build, site, name).ok());
            if methods.is_some_and(|methods| !methods.is_empty())
                && (!site.lacks_offset || self.only_build(&build.module, None)?.is_same_as(build))
            {
                builds.push(build);
            }
        }
        if builds.is_empty() { Err(FrameError::NoModuleHasMethod) } else { Ok(builds) }
    }

    /// Checks a frame against its build, and finds its method. Only a frame that names no module can
    /// have several builds here, and then the method whose name matches best is taken.
    fn method_in(&self, builds: &[&Build], site: &Site, evidence: &Evidence<'_>) -> MethodResult {
        builds.iter().try_for_each(|build| evidence.check(build))?;
        let (Some(name), None) = (&site.printed, site.token) else {
            return by_token(self.symbols(builds[0])?.clone(), site);
        };
        let mut methods = Vec::new();
        for build in builds {
            methods.extend(self.methods_named(build, site, name)?);
        }
        best_match(methods, name, site.lacks_offset)
    }

    /// The methods of one build that have a frame's name and parameters.
    fn methods_named(
        &self,
        build: &Build,
        site: &Site,
        name: &Printed,
    ) -> Result<Vec<(Fit, Method)>, FrameError> {
        let symbols = self.symbols(build)?;
        let names = symbols.cache().names().ok_or(FrameError::NoNames)?;
        let rows = build
            .name_index
            .get_or_init(|| NameIndex::new(&names))
            .matching(name, site.form, &names);
        Ok(rows
            .into_iter()
            .map(|(fit, row)| (fit, Method::new(symbols.clone(), row, true)))
            .collect())
    }

    fn symbols<'b>(&self, build: &'b Build) -> Result<&'b Arc<Symbols>, FrameError> {
        if let Some(symbols) = build.symbols.get() {
            return Ok(symbols);
        }
        let module = build.description.clone();
        let Some(image) = &build.image else {
            return Err(FrameError::BuiltWithoutPdb(module));
        };
        match (self.supply.symbols(image, self.wants, None), build.stale_pdb) {
            (Ok(symbols), _) => Ok(build.symbols.get_or_init(|| symbols)),
            (Err(why), Some(stale)) if why.image_status() == ImageStatus::Missing => {
                Err(FrameError::StalePdb { module, stale, own: image.id })
            }
            (Err(why), _) => Err(why.into()),
        }
    }

    /// The symbols of an assembly that a module refers to, if exactly one build of it is at hand.
    pub(crate) fn referenced(&self, assembly: &str) -> Option<Arc<Symbols>> {
        if let Some(known) = self.referenced.borrow().get(assembly) {
            return known.clone();
        }
        let build = self.only_build(&format!("{assembly}.dll"), None).ok();
        let symbols =
            build.filter(|build| build.has_pdb).and_then(|build| self.symbols(build).ok().cloned());
        self.referenced.borrow_mut().insert(assembly.to_owned(), symbols.clone());
        symbols
    }

    fn builds_with_type(&self, site: &Site) -> Vec<BuildIndex> {
        let index = self.builds_by_type.get_or_init(|| self.index_types());
        let builds: BTreeSet<BuildIndex> =
            site.printed.iter().flat_map(|name| index.candidates(name)).copied().collect();
        builds.into_iter().collect()
    }

    /// Types are read from the assemblies where possible, which costs far less than converting PDBs.
    fn index_types(&self) -> ByType<BuildIndex> {
        let builds = || {
            self.catalog.builds().filter(|(_, build)| build.mvid.is_some() && build.image.is_some())
        };
        let assemblies: Vec<&Origin> =
            builds().filter_map(|(_, build)| build.assembly.as_ref()).collect();
        let mut from_assemblies =
            map_top_level_types(&assemblies, &self.supply.config().limits, TypeKey::of).into_iter();
        let from_cache = |build: &Build| {
            let runs = type_runs(&self.symbols(build).ok()?.cache().names()?);
            Some(runs.into_iter().map(|(name, _)| TypeKey::of("", name)).collect())
        };
        let mut entries = Vec::new();
        for (index, build) in builds() {
            let keys = build.assembly.as_ref().and_then(|_| from_assemblies.next()?);
            let keys = keys.or_else(|| from_cache(build)).unwrap_or_default();
            entries.extend(keys.into_iter().map(|key| (key, index)));
        }
        ByType::new(entries)
    }
}

impl Meaning {
    fn by_build(&self) -> Option<&BTreeMap<BuildIndex, MethodResult>> {
        match self {
            Self::Fixed(_) => None,
            Self::ByBuild(methods) => Some(methods),
        }
    }

    fn builds(&self) -> impl Iterator<Item = BuildIndex> {
        self.by_build().into_iter().flat_map(BTreeMap::keys).copied()
    }

    /// The frame's method in each of a group's builds of its module.
    fn methods_in(&self, group: &ReleaseGroup) -> Vec<&MethodResult> {
        group.builds.iter().filter_map(|build| self.by_build()?.get(build)).collect()
    }

    fn in_group(&self, group: &ReleaseGroup) -> MethodResult {
        match (self, &self.methods_in(group)[..]) {
            (Self::Fixed(method), _) | (_, &[method]) => method.clone(),
            (_, []) => Err(FrameError::ReleaseLacksModule),
            _ => Err(FrameError::ReleaseHasSeveralBuilds),
        }
    }

    fn is_temporary(&self) -> bool {
        let is_temporary =
            |method: &MethodResult| method.as_ref().is_err_and(FrameError::is_temporary);
        match self {
            Self::Fixed(method) => is_temporary(method),
            Self::ByBuild(methods) => methods.values().any(is_temporary),
        }
    }
}

/// The groups of releases that no frame contradicts, and that have the most of the trace's modules.
fn matching_groups<'g>(
    groups: &'g [ReleaseGroup],
    trace: &Trace<'_>,
    meanings: &[Meaning],
) -> Vec<&'g ReleaseGroup> {
    // For each frame, whether the group has its module. It is `None` if a frame contradicts the group.
    let coverage = |group: &ReleaseGroup| -> Option<Vec<bool>> {
        let covers = |(frame, meaning): (&ilsym_trace::Frame, &Meaning)| {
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
    // has all of its modules of the trace, and more.
    let coverages: BTreeSet<Vec<bool>> =
        matching.iter().map(|(_, covered)| covered.clone()).collect();
    let is_within = |part: &[bool], whole: &[bool]| {
        part != whole && part.iter().zip(whole).all(|(a, b)| a <= b)
    };
    matching.retain(|(_, covered)| !coverages.iter().any(|other| is_within(covered, other)));
    matching.into_iter().map(|(group, _)| group).collect()
}
