//! Stack traces in logs. Only the location in a resolved frame changes.

mod any_release;
mod catalog;
mod filter;
mod frame_list;
mod inference;
mod inferred;
mod judge;
mod method;
mod module;
mod name_index;
mod refusal;
mod resolver;
mod rewrite;
mod summary;

pub(crate) use catalog::Releases;
pub(crate) use filter::TraceFilter;
pub use refusal::Unresolved;
pub use summary::{FittingReleases, TraceSummary, UnresolvedFrames};
