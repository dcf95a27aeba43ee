//! Supply: from a debug id to its symbols, out of memory, a store, a folder or a server.

mod config;
#[cfg_attr(not(feature = "http"), path = "no_connection.rs")]
mod connection;
#[cfg(feature = "http")]
mod credentials;
mod deadline;
mod folder;
mod folder_scan;
mod functions;
mod image;
mod keyed;
mod layout;
mod memory;
#[cfg(feature = "http")]
mod netrc;
mod project_releases;
mod releases;
mod remedy;
mod request;
mod search;
mod server;
mod source;
mod source_text;
mod stores;
mod supplier;
mod symbol_server;
mod symbols;
mod unavailable;

pub use config::{Config, WarningHandler};
pub(crate) use deadline::Deadline;
pub(crate) use folder_scan::Urgency;
pub use image::DebugImage;
pub(crate) use memory::Supply;
pub(crate) use project_releases::ProjectReleases;
pub use releases::ReleaseError;
pub(crate) use releases::{ReleaseFinder, Snapshot};
pub use remedy::Remedy;
pub use request::{Request, Supplied};
pub use server::{Server, SourceError};
pub use source::Source;
pub use source_text::SourceText;
pub(crate) use source_text::snip;
pub use supplier::SymbolSupplier;
pub use symbols::Symbols;
pub use unavailable::{Problem, Reason, Unavailable};
