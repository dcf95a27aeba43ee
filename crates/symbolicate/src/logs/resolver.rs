//! From a printed frame to a module's symbols and a method's row. In doubt, it refuses.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;

use ilsym_files::Origin;
use ilsym_files::internal::map_top_level_types;
use ilsym_pdb::{DebugId, Guid};
use ilsym_trace::{Form, Frame, ModuleRef, Printed, TypeKey};

use super::catalog::{Catalog, some_of};
use super::name_index::{ByType, NameIndex, is_name_of};
use super::refusal::{Refusal, Unresolved};
use crate::supply::{Freshness, Wants};
use crate::{
    DebugImage, ImageStatus, Problem, Release, Remedy, Symbolicator, Symbols, Unavailable,
};

const NEEDS_NAMES: &str = "this frame needs method names; give the assembly as well as its PDB";

/// The method in whose sequence points a frame's offset lies.
#[derive(Clone)]
pub(super) struct Target {
    pub(super) symbols: Arc<Symbols>,
    pub(super) method: u32,
}

#[derive(Default)]
struct Loaded {
    symbols: OnceCell<Arc<Symbols>>,
    index: OnceCell<NameIndex>,
}

pub(super) struct Resolver<'s> {
    symbolicator: &'s Symbolicator,
    catalog: Catalog,
    /// One for each build of the catalog.
    loaded: Vec<Loaded>,
    /// The builds that define each type. Only frames that name no module need it.
    builds_by_type: OnceCell<ByType<usize>>,
    /// Logs repeat their frames, and a search by name is slow.
    found_by_name: RefCell<HashMap<(ModuleRef, Printed), Target>>,
    wants: Wants,
    changes_seen: u64,
}

impl<'s> Resolver<'s> {
    pub(super) fn new(
        symbolicator: &'s Symbolicator,
        release: Option<&Release>,
        with_sources: bool,
    ) -> Self {
        let changes_seen = symbolicator.notice_changes(Freshness::Prompt);
        let scans = symbolicator.finder.scans();
        let catalog = Catalog::new(release, scans.iter().map(|scanned| &scanned.inventory));
        Self {
            symbolicator,
            loaded: catalog.builds.iter().map(|_| Loaded::default()).collect(),
            catalog,
            builds_by_type: OnceCell::new(),
            found_by_name: RefCell::default(),
            wants: Wants { name_check: true, sources: with_sources },
            changes_seen,
        }
    }

    /// Whether a folder was deployed again, so that its modules may now be other builds.
    pub(super) fn is_outdated(&self) -> bool {
        self.symbolicator.notice_changes(Freshness::Prompt) != self.changes_seen
    }

    pub(super) fn resolve(&self, frame: &Frame) -> Result<Target, Refusal> {
        let declared = match &frame.module {
            ModuleRef::Name(name, timestamp) => {
                let build = self.catalog.named(name, *timestamp)?.ok_or_else(|| {
                    let config = self.symbolicator.config();
                    Unresolved::NoSymbols
                        .because(config.with_advice("no symbols", Remedy::GiveSymbols))
                })?;
                by_token(self.symbols(build)?.clone(), frame)?
            }
            ModuleRef::Pdb(_, guid, file) => {
                let id = DebugId { guid: Guid::from_u128(*guid), stamp: 0 };
                let image = DebugImage::new(id).with_debug_file(file);
                by_token(self.symbolicator.find(&image, self.wants).map_err(refusal)?, frame)?
            }
            ModuleRef::Listed(_) => {
                return Err(Unresolved::NoSymbols
                    .because("the MODULE line that should follow the trace is missing"));
            }
            ModuleRef::Mvid(_) | ModuleRef::Any => self.by_name(frame)?,
        };
        body_of(declared, frame)
    }

    fn by_name(&self, frame: &Frame) -> Result<Target, Refusal> {
        const REMEMBERED: usize = 4096;
        let key = (frame.module.clone(), frame.printed.clone().unwrap_or_default());
        if let Some(known) = self.found_by_name.borrow().get(&key) {
            return Ok(known.clone());
        }
        let target = match key.0 {
            ModuleRef::Mvid(mvid) => self.by_name_in(Guid::from_u128(mvid), &key.1)?,
            _ => self.by_name_anywhere(&key.1)?,
        };
        let mut found = self.found_by_name.borrow_mut();
        if found.len() == REMEMBERED {
            found.clear();
        }
        found.insert(key, target.clone());
        Ok(target)
    }

    fn by_name_in(&self, mvid: Guid, printed: &Printed) -> Result<Target, Refusal> {
        let build = self.catalog.with_mvid(mvid).ok_or_else(|| {
            Unresolved::NoSymbols
                .because("no assembly at hand has this MVID; Mono's frames need the assembly as well as its PDB")
        })?;
        the_one(self.fitting(build, printed)?)?.ok_or_else(|| {
            Unresolved::NoLine
                .because("no method of the assembly has this name and these parameters")
        })
    }

    fn by_name_anywhere(&self, printed: &Printed) -> Result<Target, Refusal> {
        let index = self.builds_by_type.get_or_init(|| self.index_types());
        let mut builds: Vec<usize> = index.candidates(printed).copied().collect();
        builds.sort_unstable();
        builds.dedup();
        let methods = builds.into_iter().flat_map(|build| self.fitting(build, printed)).flatten();
        the_one(methods.collect())?.ok_or_else(|| {
            Unresolved::NoSymbols.because("no assembly with symbols has a method of this name")
        })
    }

    /// An assembly at hand gives its types for far less than converting its PDB would cost.
    fn index_types(&self) -> ByType<usize> {
        let builds = self.catalog.builds.iter().enumerate();
        let builds: Vec<_> =
            builds.filter(|(_, it)| it.mvid.is_some() && it.image.is_some()).collect();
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

    fn cached_types(&self, build: usize) -> Option<Vec<TypeKey>> {
        let runs = self.symbols(build).ok()?.cache().names()?.type_runs();
        Some(runs.into_iter().map(|(name, _)| TypeKey::of("", name)).collect())
    }

    fn symbols(&self, build: usize) -> Result<&Arc<Symbols>, Refusal> {
        let (cell, build) = (&self.loaded[build].symbols, &self.catalog.builds[build]);
        if let Some(symbols) = cell.get() {
            return Ok(symbols);
        }
        let image = build.image.as_ref().ok_or_else(|| {
            Unresolved::NoSymbols.because(format_args!("{} was built without a PDB", build.place))
        })?;
        let symbols = self.symbolicator.find(image, self.wants).map_err(|why| match build.stale_pdb {
            Some(stale) if why.image_status() == ImageStatus::Missing => Unresolved::OtherBuild.because(format_args!(
                "{} came with a stale PDB, {stale}, which is from another build; convert its own, {}, into the store",
                build.place, image.id
            )),
            _ => refusal(why),
        })?;
        Ok(cell.get_or_init(|| symbols))
    }

    /// The methods of one build that have the frame's name and parameters.
    fn fitting(&self, build: usize, printed: &Printed) -> Result<Vec<Target>, Refusal> {
        let symbols = self.symbols(build)?;
        let Some(names) = symbols.cache().names() else {
            return Err(Unresolved::NoNames.because(NEEDS_NAMES));
        };
        let rows = self.loaded[build]
            .index
            .get_or_init(|| NameIndex::new(&names))
            .fitting(printed, &names);
        Ok(rows.into_iter().map(|method| Target { symbols: symbols.clone(), method }).collect())
    }
}

fn refusal(why: Unavailable) -> Refusal {
    let any = |holds: fn(&Problem) -> bool| why.attempts().any(|(_, problem)| holds(problem));
    let status = match why.image_status() {
        ImageStatus::Malformed | ImageStatus::Unsupported => Unresolved::UnusableSymbols,
        _ if any(|problem| matches!(problem, Problem::OtherBuild(_))) => Unresolved::OtherBuild,
        _ if any(|problem| *problem == Problem::SharedGuid) => Unresolved::AmbiguousBuild,
        _ => Unresolved::NoSymbols,
    };
    status.because(why)
}

fn the_one(mut methods: Vec<Target>) -> Result<Option<Target>, Refusal> {
    let key = |target: &Target| (target.symbols.debug_id(), target.method);
    methods.sort_by_key(key);
    methods.dedup_by_key(|target| key(target));
    if methods.len() <= 1 {
        return Ok(methods.pop());
    }
    let is_one_build = methods.iter().all(|target| key(target).0 == key(&methods[0]).0);
    let describe = |target: &Target| {
        let function = target.symbols.function(target.method).unwrap_or_default();
        if is_one_build {
            function.to_owned()
        } else {
            format!("{function} in {}", target.symbols.debug_id())
        }
    };
    Err(Unresolved::AmbiguousMethod
        .because(format_args!("several methods fit: {}", some_of(methods.iter().map(describe)))))
}

/// The frame's token, unless the cache has names and they say that it means another method.
fn by_token(symbols: Arc<Symbols>, frame: &Frame) -> Result<Target, Refusal> {
    let method = frame.token.unwrap_or(0);
    let other_build = |detail: String| {
        Err(Unresolved::OtherBuild
            .because(format_args!("these symbols are from another build: {detail}")))
    };
    if let Some(names) = symbols.cache().names().filter(|names| names.method_count() > 0) {
        match (names.method(method), &frame.printed) {
            (Some(name), Some(printed)) if !is_name_of(printed, &name) => {
                return other_build(format!("in them, {method:#x} is {name}"));
            }
            (None, _) if method & 0x00ff_ffff > names.method_count() => {
                return other_build(format!("they have no method {method:#x}"));
            }
            _ => {}
        }
    }
    Ok(Target { symbols, method })
}

/// Runtimes print an async or iterator method's name and token with an offset into a method of
/// its state machine: `MoveNext`, unless a suffix names another.
fn body_of(declared: Target, frame: &Frame) -> Result<Target, Refusal> {
    let renames_frames = matches!(frame.form, Form::DotNet | Form::Mono | Form::Unity);
    let cache = declared.symbols.cache();
    let suffix = frame.printed.as_ref().and_then(|printed| printed.suffix.as_deref());
    let method =
        match (cache.move_next_of(declared.method).filter(|_| renames_frames), &frame.printed) {
            (None, _) if suffix.is_some() => {
                return Err(Unresolved::NoLine
                    .because("the symbols do not record this method's state machine"));
            }
            (None, _) => declared.method,
            (Some(_), None) => {
                return Err(Unresolved::NoLine
                    .because("without its name, this frame may be any method of a state machine"));
            }
            (Some(_), Some(Printed { suffix: None, .. })) if frame.follows_start => declared.method,
            (Some(move_next), Some(_)) => match suffix {
                None | Some("MoveNext") => move_next,
                Some(other) => sibling(&declared.symbols, move_next, other)?,
            },
        };
    Ok(Target { method, ..declared })
}

/// The method of this name in the same type as `move_next`. A type's methods are neighbours.
fn sibling(symbols: &Symbols, move_next: u32, name: &str) -> Result<u32, Refusal> {
    let machine = symbols
        .method_name(move_next)
        .ok_or_else(|| Unresolved::NoNames.because(NEEDS_NAMES))?
        .declaring_type();
    let member = |row: u32| {
        Some((row, symbols.method_name(row).filter(|method| method.declaring_type() == machine)?))
    };
    let mut members = (1..move_next).rev().map_while(member).chain((move_next..).map_while(member));
    let found = members.find(|(_, method)| method.name() == name).map(|(row, _)| row);
    found.ok_or_else(|| {
        Unresolved::OtherBuild
            .because("these symbols are from another build: the state machine has no such method")
    })
}
