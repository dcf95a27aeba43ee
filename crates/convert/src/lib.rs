//! Converts a Portable or Windows PDB, with its assembly if that is available, into an `.ilsym` cache.
//!
//! It does no I/O, and gives the same bytes for the same input. Damage stays local: a bad method
//! or document costs a [`Warning`], not the cache.
//!
//! ```
//! # let pdb_bytes = ilsym_testkit::Pdb::one_point("/src/Cart.cs", 12).build();
//! let bytes: Vec<u8> = ilsym_convert::convert(&pdb_bytes)?.into_bytes();
//! let cache = ilsym_cache::Cache::parse(&bytes)?;
//! let at = cache.lookup(0x0600_0001, 0x1c).unwrap();
//! assert_eq!((at.path(), at.line()), ("/src/Cart.cs", 12));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod extras;
mod faults;
mod lines;
mod names;
mod pdb;
mod warning;

use ilsym_cache::Writer;
use ilsym_pdb::{Assembly, Budget, DebugId, FileKind, LimitExceeded, PortablePdb};

use crate::pdb::Pdb;

pub use ilsym_pdb::Limits;
pub use lines::language_of;
pub use warning::{Warning, Warnings};

/// What the other ilsym crates need of this one. It is no part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use ilsym_winpdb::{Hash, Source};

    pub use crate::pdb::{Document, HashedSource, Pdb};
}

/// Why there is no cache.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is not a readable PDB or assembly.
    #[error(transparent)]
    Input(#[from] ilsym_pdb::Error),
    /// The input is an assembly that does not carry its PDB.
    #[error(
        "this assembly has no embedded PDB; give its .pdb file, or build with \
         <DebugType>embedded</DebugType>"
    )]
    NoEmbeddedPdb,
    /// The PDB is not the assembly's.
    #[error(transparent)]
    Mismatch(#[from] ilsym_pdb::Mismatch),
    /// The cache would not fit its format.
    #[error(transparent)]
    TooLarge(#[from] ilsym_cache::TooLarge),
}

impl From<LimitExceeded> for Error {
    fn from(limit: LimitExceeded) -> Self {
        Self::Input(limit.into())
    }
}

/// How to convert.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Keep the PDB's embedded source files. Off by default, because source code is sensitive.
    pub sources: bool,
    /// The bounds on memory and work.
    pub limits: Limits,
    /// Keep where each method calls and throws, so that lines can be inferred for frames without
    /// offsets. It takes the assembly. Off by default.
    pub call_sites: bool,
}

/// A finished cache, with what was noticed on the way.
#[derive(Debug, Clone)]
pub struct Conversion {
    bytes: Vec<u8>,
    summary: Summary,
    warnings: Warnings,
}

/// What went into a cache.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The PDB's id.
    pub debug_id: DebugId,
    /// The number of method rows.
    pub methods: usize,
    /// The number of visible sequence points.
    pub points: usize,
    /// The number of source files.
    pub documents: usize,
}

impl Conversion {
    /// The cache.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The cache, by value.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The id and the counts.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The faults in the input, each of which cost something.
    pub fn warnings(&self) -> &Warnings {
        &self.warnings
    }
}

/// Converts a PDB of either kind, or an assembly that carries one, with the default options.
pub fn convert(input: &[u8]) -> Result<Conversion, Error> {
    convert_with(input, &Options::default())
}

/// Converts a PDB of either kind, or an assembly that carries one.
pub fn convert_with(input: &[u8], options: &Options) -> Result<Conversion, Error> {
    let size = input.len() as u64;
    LimitExceeded::check("the input's size in bytes", size, options.limits.input_bytes)?;
    if !matches!(FileKind::of(input), FileKind::Pe | FileKind::WebAssembly) {
        return Pdb::parse(input, &options.limits)?.convert(None, options);
    }
    let (assembly, mut inflated) = (Assembly::parse(input)?, Vec::new());
    let pdb = assembly.own_pdb(&mut inflated, &options.limits)?.ok_or(Error::NoEmbeddedPdb)?;
    Pdb::Portable(pdb.inflated_from(input.len())).convert(Some(&assembly), options)
}

/// Converts a Portable PDB. With its assembly, the cache gets the module's identity and method names.
///
/// An assembly that does not belong to the PDB, by id and checksum, is refused.
pub fn convert_parsed(
    pdb: &PortablePdb<'_>,
    assembly: Option<&Assembly<'_>>,
    options: &Options,
) -> Result<Conversion, Error> {
    Pdb::Portable(pdb.clone()).convert(assembly, options)
}

impl Pdb<'_> {
    /// As [`convert_parsed`].
    pub fn convert(
        &self,
        assembly: Option<&Assembly<'_>>,
        options: &Options,
    ) -> Result<Conversion, Error> {
        if let Some(assembly) = assembly {
            self.check_assembly(assembly)?;
        }
        let methods = self.method_count();
        let mut converter = Converter {
            pdb: self,
            limits: &options.limits,
            budget: options.limits.budget(self.stored_size()),
            writer: Writer::new(self.id().to_bytes(), methods, self.estimated_point_count()),
            warnings: Warnings::default(),
        };
        converter.check_tables(assembly);
        converter.add_documents()?;
        converter.add_methods()?;
        let points = converter.writer.point_count();
        let state_machines = converter.add_state_machines();
        converter.add_source_link();
        if options.sources {
            converter.add_sources()?;
        }
        if let Some(assembly) = assembly {
            converter.add_names(assembly, &state_machines)?;
            if options.call_sites {
                converter.add_call_sites(assembly);
            }
        }
        let summary =
            Summary { debug_id: self.id(), methods, points, documents: self.document_count() };
        Ok(Conversion { bytes: converter.writer.finish()?, summary, warnings: converter.warnings })
    }
}

struct Converter<'a> {
    pdb: &'a Pdb<'a>,
    limits: &'a Limits,
    budget: Budget,
    writer: Writer,
    warnings: Warnings,
}
