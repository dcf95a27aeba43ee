//! A stream of events, envelopes or log lines in; the same with files and lines out.

mod compressed;
mod document;
mod envelope;
mod events;
mod exception_tree;
mod long_line;
mod options;
mod pauses;
mod pipe;
mod readable;
mod run;
pub(crate) mod service;
mod stray_bytes;
mod utf16;

pub use options::{EventSummary, Input, Output, StreamError, StreamOptions, StreamSummary};
