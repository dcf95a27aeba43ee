//! The `.ilsym` cache: from a .NET method and IL offset to a file and a line.
//!
//! A cache is made once from a PDB, by `ilsym convert` or by the `ilsym` library. This crate is all
//! that a program needs in order to read one. [`CacheFile`] maps a cache's file, and [`Cache`]
//! reads one from borrowed bytes.
//!
//! ```
//! use ilsym_cache::CacheFile;
//!
//! # let path = "../../tests/fixtures/format-1/every-section.ilsym";
//! let cache = CacheFile::open(path)?;
//! // The frame is `Shop.dll:token 0x6000036+0x10`.
//! let location = cache.lookup(0x6000036, 0x10).expect("the method has a line there");
//! assert_eq!((location.path(), location.line()), ("/src/Shop.cs", 29));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod cache;
mod compat;
mod container;
mod error;
mod file;
mod group;
mod layout;
mod location;
mod lookup;
mod names;
mod outline;
mod points;
mod prefetch;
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
    pub use crate::cache::section;
    pub use crate::container::assemble;
    pub use crate::layout::tag;
    pub use crate::names::{
        Definitions, MAX_TYPE_DEPTH, SignaturePart, is_printed_as, own_name, plain_parameters,
        set_definitions, type_runs,
    };
    pub use crate::outline::Outline;
    pub use crate::prefetch::prefetch_method;
    pub use crate::sources::with_sources;
    pub use crate::windows_pdb::{last_method, set_windows_pdb};
    pub use crate::writer::set_call_sites;
}
