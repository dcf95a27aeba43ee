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
