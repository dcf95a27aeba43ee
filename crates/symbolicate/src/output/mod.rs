//! Output: locations are spliced into the text or listed, and what happened is counted.

mod encode;
mod exception_tree;
mod frame;
mod judged;
mod log;
mod readable;
mod rewrite;
mod style;
mod summary;

pub(crate) use encode::Encoder;
pub use frame::{Frame, Status};
pub(crate) use judged::JudgedTrace;
pub(crate) use log::LogWriter;
pub(crate) use readable::write_readable;
pub use summary::{EventSummary, FittingReleases, StreamSummary, TraceSummary, UnresolvedFrames};
