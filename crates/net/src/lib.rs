//! One HTTP client behind a blocking interface, for symbol servers and for buckets.
//!
//! This crate is a part of `ilsym-store` and `ilsym-symbolicate`. Its API is not stable.

mod bounds;
#[cfg(feature = "buckets")]
mod bucket;
mod client;
mod encoding;
mod error;
mod get;
mod proxy;
mod remote;
mod runtime;
mod web;

pub use bounds::Bounds;
#[cfg(feature = "buckets")]
pub use bucket::Bucket;
pub use client::{Client, REQUESTS_PER_HOST};
pub use error::Error;
pub use remote::{Condition, Header, ListedObject, Listing, Object, Remote, Version};
pub use web::WebServer;
