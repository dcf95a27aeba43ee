//! A store of `.ilsym` caches, each under a key made from its debug id, with the releases that
//! name them. A build pipeline needs this crate and `ilsym-files`, and none of the others.
//!
//! A store is in a folder or, with the `buckets` feature, in a bucket: see [`Store::open`].
//!
//! ```
//! use ilsym_files::Inventory;
//! use ilsym_store::{IngestOptions, Release, Store};
//!
//! # let (publish, symbols) = (tempfile::tempdir()?, tempfile::tempdir()?);
//! # std::fs::write(publish.path().join("Shop.pdb"), ilsym_testkit::Pdb::one_point("A.cs", 1).build())?;
//! let store = Store::new(symbols.path());
//! let options = IngestOptions::default();
//! let inventory = Inventory::scan(&[publish.path()], &options.scan, |_| ());
//!
//! let _hold = store.hold();
//! let results = store.ingest(&inventory, &options, || ());
//! store.extend_release("1.4.2", &Release::of_build(&inventory, &results))?;
//! assert!(store.get(inventory.modules[0].debug_id)?.is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backend;
mod check;
mod compact_release;
mod contents;
mod fault;
mod hold;
mod improve;
mod index;
mod ingest;
mod keys;
mod list;
mod of_build;
mod projects;
mod provenance;
mod prune;
mod put;
mod redundant;
mod release;
mod release_json;
mod release_memory;
mod releases;
mod reuse;
mod store;
mod writers;

pub use check::Checked;
pub use fault::Fault;
pub use hold::Hold;
pub use ingest::{IngestOptions, Ingested};
pub use list::{ListedCache, ListedRelease, Listing};
pub use prune::{PruneOptions, Pruned};
pub use put::Stored;
pub use release::{Release, ReleaseModule, ReusedName};
pub use releases::{OnReuse, UnknownRelease};
pub use store::Store;

/// What the other ilsym crates need of this one. It is no part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::backend::is_bucket_url;
    pub use crate::compact_release::{CompactRelease, RecordedBuild};
    pub use crate::contents::Contents;
    pub use crate::hold::{note_asked, was_asked_within};
    pub use crate::improve::{improve, is_same_pdb};
    pub use crate::index::{Fingerprint, IndexedBuild, IndexedRelease, builds_with_id};
    pub use crate::keys::id_of;
    pub use crate::projects::project_stores;
    pub use crate::provenance::Provenance;
    pub use crate::put::keep;
    pub use crate::redundant::makes_redundant;
    pub use crate::release::{BuildNote, is_identical, merged, modules_without_pdb, note_on};
    pub use crate::release_memory::{ReleaseMemory, SharedRelease};
    pub use crate::releases::check_release_name;
    pub use crate::reuse::conflicting_build;
    #[cfg(feature = "http")]
    pub use crate::store::remote_store;
    pub use crate::store::{Lookup, find_cache};
}
