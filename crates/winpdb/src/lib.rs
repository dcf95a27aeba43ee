//! A reader of the managed lines in Windows PDBs, on any platform.
//!
//! It borrows bytes and does no I/O. Damage costs only the module or the method that it is in, and
//! no input makes it panic. This crate serves the other ilsym crates, and its API may change.
//!
//! ```
//! use ilsym_pdb::{Limits, MethodRow};
//! use ilsym_winpdb::WindowsPdb;
//!
//! # let bytes = ilsym_testkit::WindowsPdb::one_point(r"C:\src\Cart.cs", 12).build();
//! let pdb = WindowsPdb::parse(&bytes, &Limits::default())?;
//! let mut decoder = pdb.point_decoder();
//! let point = decoder.points_of(MethodRow(1))?[0];
//! assert_eq!(point.span.unwrap().start_line, 12);
//! assert_eq!(pdb.document(point.document)?.name()?, br"C:\src\Cart.cs");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A PDB's id is its GUID and the age of its DBI stream. Source indexing does not change that age.
//! Another age is another build, because an incremental link keeps the GUID.
//!
//! Paths that differ only in case share one record, so they get no hash and no source. The format
//! has no columns for C++/CLI, and an end line is at most 127 lines after its start.
//!
//! | Damage to | What is lost |
//! | --- | --- |
//! | A table of lines | Its method |
//! | A token or an address, so that two methods share one | Both methods |
//! | A module's symbols or subsections | That module, which is usually one class |
//! | The directory, the table of names or the map of method rows | The whole file |

mod dbi;
mod documents;
mod identify;
mod info;
mod links;
mod methods;
mod msf;
mod points;
mod source_server;
mod state_machines;
mod stream;
mod symbols;
mod windows_pdb;

pub use documents::{Document, Hash, Source};
pub use identify::identify;
pub use methods::Fault;
pub use msf::ReadAt;
pub use points::PointDecoder;
pub use windows_pdb::WindowsPdb;

type Result<T, E = ilsym_pdb::Error> = std::result::Result<T, E>;
