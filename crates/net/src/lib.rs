//! One HTTP client behind a blocking interface, for symbol servers and for buckets.
//!
//! This crate is a part of `ilsym-store` and `ilsym-symbolicate`. Nothing in it is promised.

#[cfg(feature = "buckets")]
mod bucket;
mod client;
mod encoding;
mod error;
mod get;
mod proxy;
mod runtime;

#[cfg(feature = "buckets")]
pub use bucket::{Bucket, Condition, Listed, Listing, Object, Version};
pub use client::{Client, REQUESTS_PER_HOST};
pub use error::Error;
pub use get::{Bounds, Response};
pub use reqwest::{StatusCode, Url};
