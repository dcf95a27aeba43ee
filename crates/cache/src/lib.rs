//! The `.ilsym` cache: from a .NET method and IL offset to a file and a line.
//!
//! A cache is made once from a Portable PDB, by `ilsym convert` or the `ilsym-convert` crate.
//! [`Cache`] reads one from borrowed bytes, and [`CacheFile`] maps one by path.
//!
//! ```
//! use ilsym_cache::{Cache, DocumentIndex, Language, Span, Writer};
//!
//! let mut writer = Writer::new([0; 20], 1, 1);
//! writer.add_document("/src/Cart.cs", Language::CSharp);
//! let span = Span { line: 12, column: 9, end_line: 12, end_column: 30 };
//! writer.add_method().add_point(0x1c, DocumentIndex(0), span);
//! let bytes = writer.finish()?;
//!
//! let cache = Cache::parse(&bytes)?;
//! let at = cache.lookup(0x0600_0001, 0x1f).unwrap();
//! assert_eq!((at.path(), at.line()), ("/src/Cart.cs", 12));
//! assert_eq!(cache.lookup(1, 0x1b), None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod cache;
mod call_sites;
mod container;
mod error;
mod file;
mod group;
mod layout;
mod location;
mod lookup;
mod names;
mod points;
mod search;
mod source_link;
mod sources;
mod state_machines;
mod verify;
mod windows_pdb;
mod writer;

pub use cache::Cache;
pub use error::{Error, OpenError, TooLarge};
pub use file::CacheFile;
pub use layout::FORMAT_VERSION;
pub use location::{Document, DocumentIndex, Language, Location, Miss, Point, Span};
pub use names::{MethodName, ModuleIdentity, Names, NamesWriter};
pub use sources::StoredSource;
pub use state_machines::StateMachine;
pub use writer::{MethodWriter, Writer};

/// What the other ilsym crates need of this one. It is no part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::container::assemble;
    pub use crate::layout::tag;
    pub use crate::names::{Definitions, MAX_TYPE_DEPTH, SignaturePart};
    pub use crate::sources::with_sources;
}
