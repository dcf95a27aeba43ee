//! What a caller says of a stream, and what it learns.

use std::fmt::Display;
use std::io;

use crate::supply::NoRelease;
use crate::{Config, TraceSummary};

/// What a stream holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// Told by content: a JSON object with a `debug_meta` is an event, and all else is a log.
    #[default]
    Detect,
    /// Sentry events or envelopes. Anything else is a bad line.
    Events,
    /// A log, even where a line is an event.
    Text,
}

/// What to write.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The input, with locations added.
    #[default]
    Same,
    /// The same for logs, and each event as a stack trace for people.
    Readable,
    /// The same for events, and in place of a log one JSON line for each frame.
    FrameList,
}

/// How to symbolicate a stream.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StreamOptions {
    /// What the stream holds.
    pub input: Input,
    /// What to write.
    pub output: Output,
    /// The release, in the store or the remote store, that wrote the log.
    pub release: Option<String>,
    /// Without a `release`, try all of the store's. A frame is then resolved only if the releases
    /// that fit its whole trace agree on its line.
    pub any_release: bool,
    /// The lines of embedded source to show on each side of a frame's. By default logs get no
    /// source, and events get five lines.
    pub context_lines: Option<u32>,
    /// Whether added locations, source lines and readable events are coloured with ANSI codes.
    pub color: bool,
    /// Infer the lines of a log's frames that have no usable IL offset, and mark them as inferred.
    pub infer: bool,
    /// Give no warnings about the input's own lines, which may quote them.
    pub quiet: bool,
}

impl StreamOptions {
    pub(super) fn stream_error(&self, why: &NoRelease) -> StreamError {
        match &self.release {
            Some(name) => StreamError::Release(name.clone(), why.to_string()),
            None => StreamError::Releases(why.to_string()),
        }
    }

    pub(crate) fn warn(&self, config: &Config, line: u64, message: impl Display) {
        if !self.quiet {
            config.warn(format_args!("line {line}: {message}"));
        }
    }
}

/// What became of a stream.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamSummary {
    /// The frames in log lines.
    pub traces: TraceSummary,
    /// The events.
    pub events: EventSummary,
}

/// What became of a stream's events.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventSummary {
    /// How many were symbolicated.
    pub read: u64,
    /// How many could not be read, and were passed on unchanged with a warning.
    pub unreadable: u64,
    /// How many were in the shape of Sentry's web API, which has no method ids.
    pub from_web_api: u64,
    /// How many frames they had.
    pub frames: u64,
    /// How many of those now have a location.
    pub resolved: u64,
    /// How many have none, although their image's PDB was found.
    pub unresolved_with_symbols: u64,
}

/// Why a stream could not be symbolicated to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StreamError {
    /// The input could not be read.
    #[error(transparent)]
    Read(io::Error),
    /// The output could not be written.
    #[error("the output could not be written: {0}")]
    Write(#[from] io::Error),
    /// The release is not in the store, or is unreadable.
    #[error("release {0:?}: {1}")]
    Release(String, String),
    /// Any release was allowed, and the store has none or one is unreadable.
    #[error("no release can be chosen: {0}")]
    Releases(String),
}
