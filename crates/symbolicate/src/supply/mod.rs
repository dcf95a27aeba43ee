//! The places that symbols come from, and the order in which they are asked.

mod deadline;
mod finder;
mod folder;
mod keyed;
mod layout;
mod listing;
mod releases;
mod remote;
mod request;
mod shortfall;
mod stores;
mod supplier;
mod symbol_server;

pub(crate) use deadline::Deadline;
pub(crate) use finder::{Finder, Reach};
pub(crate) use listing::Freshness;
pub use releases::NoRelease;
pub use request::{Request, Supplied};
pub(crate) use shortfall::Wants;
pub use supplier::SymbolSupplier;
