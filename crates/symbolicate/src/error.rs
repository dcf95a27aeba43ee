//! Why a call failed. A frame that gets no line is not such a failure.

use std::io;

use ilsym_pdb::{FileKind, LimitExceeded};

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
    /// The input is a PDB, an assembly or the like, which belongs among the sources of symbols.
    #[error("this is {0}, not a log or an event")]
    Symbols(FileKind),
    /// The input is an archive or another file that is not text. The values are what it is, and
    /// what to do.
    #[error("this is {0}, not a log or an event; {1}")]
    NotText(&'static str, &'static str),
}

/// Why text could not be symbolicated as an event.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EventError {
    /// It is not a JSON object.
    #[error("this is not a JSON event: {0}")]
    Invalid(String),
    /// It, or the result, is over a limit.
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
}

/// A [`StreamError`], with the one distinction that `ilsym-serve` needs to choose a status code.
#[derive(Debug)]
pub struct RunError {
    /// What went wrong.
    pub error: StreamError,
    /// Whether the stores were read, and have no such release or none at all.
    pub is_unknown_release: bool,
}

impl From<StreamError> for RunError {
    fn from(error: StreamError) -> Self {
        Self { error, is_unknown_release: false }
    }
}

pub(crate) type StreamResult<T> = Result<T, StreamError>;
