//! Tests of this crate through its API, in one binary so that they link once.

mod build_ids;
mod caches;
