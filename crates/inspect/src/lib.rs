//! Describes and checks PDBs, assemblies and caches, and extracts the sources in them.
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
mod error;
mod extract;
mod report;
mod sources;
mod summary;
mod tables;

pub use check::{Verdict, check};
pub use error::Error;
pub use report::{Format, inspect};
pub use sources::{SourceFile, Sources};
pub use tables::Table;
