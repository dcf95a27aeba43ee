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

mod config;
mod context;
mod event;
mod functions;
mod image;
mod logs;
mod remedy;
mod server;
mod source;
mod source_text;
mod stream;
mod supply;
mod symbolicator;
mod symbols;
mod unavailable;

pub use config::{Config, WarningHandler};
pub use event::{Event, EventError, EventOptions};
pub use ilsym_pdb::{DebugId, Limits, PdbChecksum};
pub use ilsym_sentry::{FrameStatus, ImageStatus};
pub use ilsym_store::{IngestOptions, Ingested, Release, ReleaseModule, Store, Stored};
pub use image::DebugImage;
pub use logs::{FittingReleases, TraceSummary, Unresolved, UnresolvedFrames};
pub use remedy::Remedy;
pub use server::Server;
pub use source::{Source, SourceError};
pub use source_text::SourceText;
pub use stream::{EventSummary, Input, Output, StreamError, StreamOptions, StreamSummary};
pub use supply::{Request, Supplied, SymbolSupplier};
pub use symbolicator::{Resolved, Symbolicator};
pub use symbols::Symbols;
pub use unavailable::{Problem, Reason, Unavailable};

/// What the other ilsym crates need of this one. It is no part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::stream::service::{Unanswered, answer, inflating, list_releases};
    pub use crate::supply::NoRelease;
}
