//! Describes and checks PDBs, assemblies and caches, and gets at the sources in them.
//!
//! ```
//! use ilsym_files::SymbolFile;
//! use ilsym_inspect::{Format, Table, inspect};
//!
//! # let bytes = ilsym_testkit::Pdb::one_point("/src/Cart.cs", 12).build();
//! let limits = Default::default();
//! let file = SymbolFile::from_bytes("Shop.pdb", bytes, &limits)?;
//! let mut report = Vec::new();
//! inspect(&file, &[Table::Documents], Format::Text, &limits, &mut report)?;
//! assert!(String::from_utf8(report)?.contains("/src/Cart.cs"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod check_inputs;
mod extract;
mod report;
mod sources;
mod summary;
mod tables;

pub use check::{Verdict, check};
pub use report::{Format, inspect};
pub use sources::{SourceFile, Sources};
pub use tables::Table;

/// Why a report, a listing or an extraction could not be finished.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] ilsym_files::Error),
    /// A part of the input is corrupt, or over a limit.
    #[error(transparent)]
    Input(#[from] ilsym_pdb::Error),
    /// The report could not be written.
    #[error(transparent)]
    Write(#[from] std::io::Error),
    /// The document's content is not in the file.
    #[error("its source is not embedded; build with <EmbedAllSources>true</EmbedAllSources>")]
    NotEmbedded,
    /// The embedded content is not what the compiler hashed.
    #[error("its embedded source does not match the hash that the compiler recorded")]
    HashMismatch,
    /// A name fits this many documents, rather than one.
    #[error("{0} documents fit that name; give a path or a row")]
    NotOneDocument(usize),
}

impl From<ilsym_pdb::LimitExceeded> for Error {
    fn from(limit: ilsym_pdb::LimitExceeded) -> Self {
        Self::Input(limit.into())
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 0xf])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}
