//! Symbolicates .NET stack frames: one at a time, in Sentry events, or in logs.
//!
//! A [`Symbolicator`] finds each module's PDB in a [`Store`], a folder or a symbol server,
//! converts it once, and keeps the cache mapped. Servers need the `http` feature, and buckets the
//! `buckets` feature.
//!
//! ```
//! use ilsym_symbolicate::{Config, DebugImage, Source, Symbolicator};
//!
//! # let publish = tempfile::tempdir()?;
//! # std::fs::write(publish.path().join("Shop.pdb"), ilsym_testkit::Pdb::one_point("/src/Cart.cs", 12).build())?;
//! let mut config = Config::default();
//! config.sources.push(Source::Path(publish.path().into()));
//! let symbolicator = Symbolicator::new(config);
//!
//! let image = DebugImage::new("84838281-8685-8887-898a-8b8c8d8e8f90-94939291".parse()?);
//! let at = symbolicator.resolve(&image, 0x0600_0001, 0x1c)?;
//! assert_eq!((at.path.as_str(), at.span.line), ("/src/Cart.cs", 12));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Data flows through the stages, and each imports only from those before it: `input` and `supply`,
// then `builds`, `resolve` and `output`. `pipeline` joins them.
mod allowance;
mod builds;
mod error;
mod follow;
mod frame_error;
mod input;
mod many;
#[cfg(test)]
mod memo_tests;
mod options;
mod output;
mod pipeline;
mod resolve;
mod service;
mod supply;
mod symbolicator;

pub use error::{EventError, StreamError};
pub use frame_error::Unresolved;
pub use ilsym_pdb::{DebugId, Limits, PdbChecksum};
pub use ilsym_sentry::{FrameStatus, ImageStatus};
pub use ilsym_store::{IngestOptions, Ingested, Release, ReleaseModule, Store, Stored};
pub use options::{EventOptions, Input, Output, StreamOptions};
pub use output::{
    EventSummary, FittingReleases, Frame, Status, StreamSummary, TraceSummary, UnresolvedFrames,
};
pub use resolve::Event;
pub use supply::{
    Config, DebugImage, Problem, Reason, Remedy, Request, Server, Source, SourceError, SourceText,
    Supplied, SymbolSupplier, Symbols, Unavailable, WarningHandler,
};
pub use symbolicator::{Resolved, Symbolicated, Symbolicator};

/// What the other ilsym crates need of this one. It is no part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use ilsym_files::internal::printable_json;

    pub use crate::allowance::{Allowance, Purpose};
    pub use crate::error::RunError;
    pub use crate::follow::follow;
    pub use crate::many::{TextAndFrames, symbolicate_many};
    pub use crate::service::{decompress, keep_caches_in_memory, list_releases, symbolicate_body};
    pub use crate::supply::ReleaseError;
}
