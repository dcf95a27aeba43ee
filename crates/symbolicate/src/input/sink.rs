//! What the input stage hands to the later stages.

use std::io;

use ilsym_trace::InputState;

use super::event::EventText;
use crate::EventError;

/// Receives every byte of the input once, in order and as UTF-8.
pub(crate) trait Sink {
    /// Comes first, and says whether the input starts with an event or an envelope.
    fn start(&mut self, starts_with_event: bool) -> io::Result<()>;

    /// Takes whole lines of a log. A part of a very long line is followed by [`InputState::Ended`].
    fn log(&mut self, lines: &[u8]);

    /// Writes and flushes the log lines that are ready. It is called before each read, so that no
    /// answer waits for input that it does not need.
    fn write_ready(&mut self, state: InputState) -> io::Result<()>;

    /// Takes a part of a log in which no frame may be resolved, such as a line that is cut short.
    fn unread_log(&mut self, text: &[u8]) -> io::Result<()>;

    fn event(&mut self, event: &EventText<'_>) -> io::Result<()>;

    /// Takes what lies between events, such as an envelope's header and attachments.
    fn between_events(&mut self, text: &[u8]) -> io::Result<()>;

    /// Comes last, even after an error. If UTF-16 ended in half a code unit, `odd_byte` has that.
    fn end(&mut self, odd_byte: &[u8]) -> io::Result<()>;

    /// Reports something about the text that comes next.
    fn notice(&mut self, notice: Notice) -> io::Result<()>;

    /// Reports that the next text is an event from Sentry's web API, which has no method ids.
    fn count_web_api_event(&mut self);
}

/// Why some input is not symbolicated in the usual way.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Notice {
    #[error("{0}; it is passed on unchanged")]
    InvalidEvent(EventError),
    #[error("the envelope's event is cut short or over the size limit; it is passed on unchanged")]
    CutEvent,
    #[error(
        "this seems to be part of an event, but an event is only read if it is a whole JSON \
         object that is in no other"
    )]
    NestedEvent,
    #[error(
        "the lines before this were read as a Sentry envelope without an event, so their frames \
         are passed on unchanged; if they are a log, read the input as text"
    )]
    FramesInEnvelope,
    #[error("it is over the limit of {0} bytes, so it is read in parts, as a log")]
    LineInParts(usize),
    #[error("it is over the limit of {0} bytes, so it is passed on unchanged")]
    LineUnread(usize),
    #[error("it is over the limit of {0} bytes, so the rest of it is passed on unchanged")]
    RestOfLineUnread(usize),
}
