//! The places that symbols come from, and the order in which they are asked.

mod finder;
mod folder;
#[cfg(feature = "http")]
mod http;
mod keyed;
mod listing;
mod network;
mod request;
mod stores;
mod supplier;

pub(crate) use finder::{Finder, Wants};
pub(crate) use listing::Freshness;
pub use request::{Request, Supplied};
pub use supplier::SymbolSupplier;
