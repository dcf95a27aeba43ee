//! From a frame's site to a build and a method of it, taking the frame by itself.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use ilsym_files::Origin;
use ilsym_files::internal::map_top_level_types;
use ilsym_pdb::{DebugId, Guid};
use ilsym_trace::{Fit, ModuleRef, Printed, Site, TypeKey};

use super::catalog::{BuildIndex, Catalog, Releases};
use super::method::{Method, by_token, the_one};
use super::name_index::{ByType, NameIndex};
use super::refusal::{NEEDS_NAMES, Refusal, Unresolved};
use crate::supply::{Freshness, Wants};
use crate::{DebugImage, ImageStatus, Remedy, StreamOptions, Symbolicator, Symbols};

/// What a site is in each build, of any release, that may be its module.
pub(super) type InEachBuild = Rc<BTreeMap<BuildIndex, Result<Method, Refusal>>>;

#[derive(Default)]
struct Loaded {
    symbols: OnceCell<Arc<Symbols>>,
    index: OnceCell<NameIndex>,
}

/// Logs repeat their frames, and comparing names is slow.
struct Memo<T>(RefCell<HashMap<Site, T>>);

impl<T: Clone> Memo<T> {
    fn get_or_make(
        &self,
        site: &Site,
        make: impl FnOnce() -> T,
        is_lasting: impl Fn(&T) -> bool,
    ) -> T {
        const REMEMBERED: usize = 8192;
        if let Some(known) = self.0.borrow().get(site) {
            return known.clone();
        }
        let made = make();
        let mut known = self.0.borrow_mut();
        if known.len() == REMEMBERED {
            known.clear();
        }
        if is_lasting(&made) {
            known.insert(site.clone(), made.clone());
        }
        made
    }
}

pub(super) struct Resolver<'s> {
    pub(super) symbolicator: &'s Symbolicator,
    pub(super) catalog: Catalog,
    /// One for each build of the catalog.
    loaded: Vec<Loaded>,
    /// The builds that define each type. Only frames that name no module need it.
    builds_by_type: OnceCell<ByType<BuildIndex>>,
    resolved: Memo<Result<Method, Refusal>>,
    resolved_in_each: Memo<InEachBuild>,
    assemblies: RefCell<HashMap<String, Option<Arc<Symbols>>>>,
    wants: Wants,
    changes_seen: u64,
}

fn is_lasting(method: &Result<Method, Refusal>) -> bool {
    !method.as_ref().is_err_and(|refusal| refusal.may_pass)
}

impl<'s> Resolver<'s> {
    pub(super) fn new(
        symbolicator: &'s Symbolicator,
        releases: &Releases,
        options: &StreamOptions,
    ) -> Self {
        let changes_seen = symbolicator.notice_changes(Freshness::Prompt);
        let scans = symbolicator.finder.scans();
        let catalog = Catalog::new(releases, scans.iter().map(|scanned| &scanned.inventory));
        Self {
            symbolicator,
            loaded: catalog.builds().map(|_| Loaded::default()).collect(),
            catalog,
            builds_by_type: OnceCell::new(),
            resolved: Memo(RefCell::default()),
            resolved_in_each: Memo(RefCell::default()),
            assemblies: RefCell::default(),
            wants: Wants {
                name_check: true,
                sources: options.context_lines.is_some(),
                call_sites: options.infer,
            },
            changes_seen,
        }
    }

    /// Whether a folder was deployed again, so that its modules may now be other builds.
    pub(super) fn is_outdated(&self) -> bool {
        self.symbolicator.notice_changes(Freshness::Prompt) != self.changes_seen
    }

    pub(super) fn resolve(&self, site: &Site) -> Result<Method, Refusal> {
        self.resolved.get_or_make(site, || self.resolve_afresh(site), is_lasting)
    }

    fn resolve_afresh(&self, site: &Site) -> Result<Method, Refusal> {
        let no_symbols = |reason: &str| Unresolved::NoSymbols.because(reason);
        let build = match &site.module {
            ModuleRef::Name(name, timestamp) => self.named(name, *timestamp)?,
            ModuleRef::NameAndMvid(name, mvid) => match self.catalog.with_mvid(Guid::from_u128(*mvid)).first() {
                Some(&build) => build,
                None => self.named(name, None)?,
            },
            ModuleRef::Mvid(mvid) => *self.catalog.with_mvid(Guid::from_u128(*mvid)).first().ok_or_else(|| {
                no_symbols("no assembly at hand has this MVID; Mono's frames need the assembly as well as its PDB")
            })?,
            ModuleRef::Pdb(_, guid, file) => {
                let id = DebugId { guid: Guid::from_u128(*guid), stamp: 0 };
                let symbols = self.symbolicator.find(&DebugImage::new(id).with_debug_file(file), self.wants)?;
                return by_token(symbols, site);
            }
            ModuleRef::Listed(_) => {
                return Err(no_symbols("the MODULE line or the table that should follow the trace is missing"));
            }
            ModuleRef::Any => return self.by_name_anywhere(site),
        };
        self.resolve_in(build, site)
    }

    /// What the site is in each build that a release has and that may be its module.
    pub(super) fn in_each_release(&self, site: &Site) -> InEachBuild {
        let make = || {
            let builds = match &site.module {
                ModuleRef::Name(name, _) => self.catalog.namesakes(name).to_vec(),
                ModuleRef::NameAndMvid(_, mvid) | ModuleRef::Mvid(mvid) => {
                    self.catalog.with_mvid(Guid::from_u128(*mvid)).to_vec()
                }
                ModuleRef::Any => self.builds_with_type(site),
                ModuleRef::Pdb(..) | ModuleRef::Listed(_) => Vec::new(),
            };
            let released =
                builds.into_iter().filter(|&build| !self.catalog[build].releases.is_empty());
            let methods = released.map(|build| (build, self.resolve_in(build, site)));
            // Without a module's name, a build that has no such method is just another module.
            let is_other_module = |refusal: &Refusal| {
                site.module == ModuleRef::Any && refusal.status == Unresolved::NoLine
            };
            Rc::new(
                methods
                    .filter(|(_, method)| !method.as_ref().is_err_and(is_other_module))
                    .collect(),
            )
        };
        self.resolved_in_each.get_or_make(site, make, |methods| methods.values().all(is_lasting))
    }

    fn named(&self, name: &str, timestamp: Option<u32>) -> Result<BuildIndex, Refusal> {
        self.catalog.named(name, timestamp)?.ok_or_else(|| {
            Unresolved::NoSymbols
                .because(self.symbolicator.config().with_advice("no symbols", Remedy::GiveSymbols))
        })
    }

    fn resolve_in(&self, index: BuildIndex, site: &Site) -> Result<Method, Refusal> {
        let build = &self.catalog[index];
        match site.module {
            ModuleRef::Name(_, Some(timestamp))
                if build.timestamp.is_some_and(|own| own != timestamp) =>
            {
                return Err(Refusal::proof_of_other_build(
                    "the assembly's time stamp is not the report's",
                ));
            }
            ModuleRef::NameAndMvid(_, mvid)
                if build.mvid.is_some_and(|own| own != Guid::from_u128(mvid)) =>
            {
                return Err(Refusal::proof_of_other_build(
                    "the assembly's MVID is not the report's",
                ));
            }
            _ => {}
        }
        match (&site.printed, site.token) {
            (Some(printed), None) => {
                the_one(self.fitting(index, site, printed)?, printed, site.lacks_offset)?
                    .ok_or_else(|| {
                        Unresolved::NoLine
                            .because("no method of the assembly has this name and these parameters")
                    })
            }
            _ => by_token(self.symbols(index)?.clone(), site),
        }
    }

    fn by_name_anywhere(&self, site: &Site) -> Result<Method, Refusal> {
        let unknown = || Refusal {
            may_pass: true,
            ..Unresolved::NoSymbols.because("no assembly with symbols has a method of this name")
        };
        let printed = site.printed.as_ref().ok_or_else(unknown)?;
        let mut methods = Vec::new();
        for build in self.builds_with_type(site) {
            let fitting = self.fitting(build, site, printed).unwrap_or_default();
            if !site.lacks_offset || fitting.is_empty() || self.catalog.is_the_build(build)? {
                methods.extend(fitting);
            }
        }
        the_one(methods, printed, site.lacks_offset)?.ok_or_else(unknown)
    }

    /// Whether lines are inferred for frames without offsets.
    pub(super) fn infers(&self) -> bool {
        self.wants.call_sites
    }

    /// The symbols of the one build at hand of an assembly that a module refers to.
    pub(super) fn symbols_of_assembly(&self, name: &str) -> Option<Arc<Symbols>> {
        if let Some(known) = self.assemblies.borrow().get(name) {
            return known.clone();
        }
        let build = self.catalog.named(&format!("{name}.dll"), None).ok().flatten();
        let build = build.filter(|&build| self.catalog[build].has_pdb);
        let symbols = build.and_then(|build| self.symbols(build).ok().cloned());
        self.assemblies.borrow_mut().insert(name.to_owned(), symbols.clone());
        symbols
    }

    fn builds_with_type(&self, site: &Site) -> Vec<BuildIndex> {
        let index = self.builds_by_type.get_or_init(|| self.index_types());
        let mut builds: Vec<BuildIndex> =
            site.printed.iter().flat_map(|it| index.candidates(it)).copied().collect();
        builds.sort_unstable();
        builds.dedup();
        builds
    }

    /// An assembly at hand gives its types for far less than converting its PDB would cost.
    fn index_types(&self) -> ByType<BuildIndex> {
        let builds: Vec<_> = self
            .catalog
            .builds()
            .filter(|(_, it)| it.mvid.is_some() && it.image.is_some())
            .collect();
        let at_hand: Vec<&Origin> =
            builds.iter().filter_map(|(_, it)| it.assembly.as_ref()).collect();
        let limits = &self.symbolicator.config().limits;
        let mut read = map_top_level_types(&at_hand, limits, TypeKey::of).into_iter();
        let mut entries = Vec::new();
        for (index, build) in builds {
            let keys = build.assembly.as_ref().and_then(|_| read.next()?);
            let keys = keys.or_else(|| self.cached_types(index)).unwrap_or_default();
            entries.extend(keys.into_iter().map(|key| (key, index)));
        }
        ByType::new(entries)
    }

    fn cached_types(&self, build: BuildIndex) -> Option<Vec<TypeKey>> {
        let runs = ilsym_cache::internal::type_runs(&self.symbols(build).ok()?.cache().names()?);
        Some(runs.into_iter().map(|(name, _)| TypeKey::of("", name)).collect())
    }

    fn symbols(&self, index: BuildIndex) -> Result<&Arc<Symbols>, Refusal> {
        let (cell, build) = (&self.loaded[index.0].symbols, &self.catalog[index]);
        if let Some(symbols) = cell.get() {
            return Ok(symbols);
        }
        let image = build.image.as_ref().ok_or_else(|| {
            Unresolved::NoSymbols.because(format_args!("{} was built without a PDB", build.place))
        })?;
        let symbols =
            self.symbolicator.find(image, self.wants).map_err(|why| match build.stale_pdb {
                Some(stale) if why.image_status() == ImageStatus::Missing => {
                    let refusal = Unresolved::OtherBuild.because(format_args!(
                    "{} came with a stale PDB, {stale}, which is from another build; convert its \
                     own, {}, into the store",
                    build.place, image.id
                ));
                    Refusal { may_pass: true, ..refusal }
                }
                _ => why.into(),
            })?;
        Ok(cell.get_or_init(|| symbols))
    }

    /// The methods of one build that have the frame's name and parameters.
    fn fitting(
        &self,
        build: BuildIndex,
        site: &Site,
        printed: &Printed,
    ) -> Result<Vec<(Fit, Method)>, Refusal> {
        let symbols = self.symbols(build)?;
        let names =
            symbols.cache().names().ok_or_else(|| Unresolved::NoNames.because(NEEDS_NAMES))?;
        let index = self.loaded[build.0].index.get_or_init(|| NameIndex::new(&names));
        let method = |(fit, row): (Fit, u32)| (fit, Method::new(symbols.clone(), row, true));
        Ok(index.fitting(printed, site.form, &names).into_iter().map(method).collect())
    }
}
