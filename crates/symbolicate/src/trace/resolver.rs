//! From a printed frame to a module's symbols and a method's row. In doubt, it refuses.

use std::cell::OnceCell;
use std::sync::Arc;

use ilsym_pdb::DebugId;

use super::catalog::{Catalog, some_of};
use super::frame::{Form, Frame, ModuleRef, Printed, Refusal, Unresolved};
use super::matching::NameIndex;
use crate::find::Request;
use crate::{DebugImage, Problem, Release, Symbolicator, Symbols};

const NEEDS_NAMES: &str = "this frame needs method names; give the assembly as well as its PDB";

/// The method in whose sequence points a frame's offset lies.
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
}

impl<'s> Resolver<'s> {
    pub(super) fn new(symbolicator: &'s Symbolicator, release: Option<&Release>) -> Self {
        let inventories: Vec<_> = symbolicator.finder.inventories().collect();
        let catalog = Catalog::new(release, inventories.iter().map(|inventory| &**inventory));
        Self {
            symbolicator,
            loaded: catalog.builds.iter().map(|_| Loaded::default()).collect(),
            catalog,
        }
    }

    pub(super) fn resolve(&self, frame: &Frame) -> Result<Target, Refusal> {
        let no_symbols = |reason: &str| Unresolved::NoSymbols.because(reason);
        let declared = match &frame.module {
            ModuleRef::Name(name, timestamp) => {
                by_token(self.symbols(self.catalog.named(name, *timestamp)?)?.clone(), frame)?
            }
            ModuleRef::Pdb(_, guid, file) => by_token(
                self.find(
                    DebugImage::new(DebugId { guid: *guid, stamp: 0 }).with_debug_file(file),
                    true,
                )?,
                frame,
            )?,
            ModuleRef::Listed(_) => {
                return Err(no_symbols("the MODULE line that should follow the trace is missing"));
            }
            ModuleRef::Mvid(mvid) => {
                let build = self.catalog.with_mvid(*mvid).ok_or_else(|| {
                    no_symbols(
                        "no assembly at hand has this MVID; Mono's frames need the assembly as \
                         well as its PDB",
                    )
                })?;
                let methods = self.fitting(build, frame)?;
                the_one(methods)?.ok_or_else(|| {
                    Unresolved::NoLine
                        .because("no method of the assembly has this name and these parameters")
                })?
            }
            ModuleRef::Any => {
                let with_names = (0..self.loaded.len())
                    .filter(|&build| self.catalog.builds[build].mvid.is_some());
                let methods =
                    with_names.flat_map(|build| self.fitting(build, frame)).flatten().collect();
                the_one(methods)?.ok_or_else(|| {
                    no_symbols("no assembly with symbols has a method of this name")
                })?
            }
        };
        body_of(declared, frame)
    }

    fn symbols(&self, build: usize) -> Result<&Arc<Symbols>, Refusal> {
        let (cell, build) = (&self.loaded[build].symbols, &self.catalog.builds[build]);
        if let Some(symbols) = cell.get() {
            return Ok(symbols);
        }
        let image = build.image.clone().ok_or_else(|| {
            Unresolved::NoSymbols.because(format_args!("{} was built without a PDB", build.place))
        })?;
        let symbols = self.find(image, build.mvid.is_some())?;
        Ok(cell.get_or_init(|| symbols))
    }

    fn find(&self, image: DebugImage, wants_names: bool) -> Result<Arc<Symbols>, Refusal> {
        self.symbolicator.find(Request { image, wants_names }).map_err(|why| match why.status() {
            "malformed" | "unsupported" => Unresolved::UnusableSymbols.because(why),
            _ if why.attempts().any(|(_, problem)| matches!(problem, Problem::OtherBuild(_))) => {
                Unresolved::OtherBuild.because(why)
            }
            _ if why.attempts().any(|(_, problem)| *problem == Problem::SharedGuid) => {
                Unresolved::AmbiguousBuild.because(why)
            }
            _ => Unresolved::NoSymbols.because(why),
        })
    }

    /// The methods of one build that have the frame's name and parameters.
    fn fitting(&self, build: usize, frame: &Frame) -> Result<Vec<Target>, Refusal> {
        let symbols = self.symbols(build)?;
        let (Some(names), Some(printed)) = (symbols.cache().names(), &frame.printed) else {
            return Err(Unresolved::NoNames.because(NEEDS_NAMES));
        };
        let rows = self.loaded[build]
            .index
            .get_or_init(|| NameIndex::new(&names))
            .fitting(printed, &names);
        Ok(rows.into_iter().map(|method| Target { symbols: symbols.clone(), method }).collect())
    }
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
            (Some(name), Some(printed)) if !printed.names(&name) => {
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
