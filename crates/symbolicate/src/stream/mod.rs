//! A stream of events, envelopes or log lines in; the same with files and lines out.

mod envelope;
mod events;
mod pipe;
mod readable;
mod utf16;

use std::io::{self, Read, Write};

use ilsym_trace::LINE_ANCHORS;
use memchr::{memchr, memchr_iter, memrchr};

use crate::logs::TraceFilter;
use crate::{Symbolicator, TraceSummary};
use events::Events;
use pipe::Pipe;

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
    /// The lines of embedded source to show on each side of a frame's. By default logs get no
    /// source, and events get five lines.
    pub context_lines: Option<u32>,
    /// Whether readable events and source lines are coloured with ANSI codes.
    pub color: bool,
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
}

impl Symbolicator {
    /// Symbolicates events, envelopes and logs as they arrive, in constant memory.
    ///
    /// Output is flushed before each read that could block, so this can answer line by line.
    /// A log keeps its encoding; input that starts with an event is answered in UTF-8.
    pub fn symbolicate_stream(
        &self,
        mut input: impl Read,
        mut output: impl Write,
        options: &StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        let release = options.release.as_ref().map(|name| {
            self.finder.release(name).map_err(|why| StreamError::Release(name.clone(), why))
        });
        let stream = Stream {
            traces: TraceFilter::new(self, release.transpose()?, options),
            events: Events::new(self, options),
            pipe: Pipe::open(&mut input, &mut output)?,
            line_limit: self.config().limits.line_bytes.min(u32::MAX.into()) as usize,
            line_number: 1,
        };
        stream.run()
    }
}

struct Stream<'s> {
    pipe: Pipe<'s>,
    events: Events<'s>,
    traces: TraceFilter<'s>,
    line_limit: usize,
    /// Of the first unread line.
    line_number: u64,
}

/// A blank line, a comment or a Markdown fence, any of which may come before a pasted event.
fn is_preamble(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

fn count_lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}

impl Stream<'_> {
    fn run(mut self) -> Result<StreamSummary, StreamError> {
        let options = self.events.options;
        let mut expects_events = options.input != Input::Text;
        if !(expects_events && self.starts_with_event()?) && options.output != Output::FrameList {
            self.pipe.mirror_encoding()?;
        }
        loop {
            match self.pipe.line_end(0, self.line_limit)? {
                Some(0) => break,
                None => self.pass_long_line()?,
                Some(end) if expects_events => {
                    if !self.try_envelope(end)? && !self.try_document(end)? {
                        // One bad line among events is not the start of a log.
                        expects_events = options.input == Input::Events
                            || self.events.summary.read > 0
                            || is_preamble(&self.pipe.unread()[..end]);
                        self.filter_lines(end)?;
                    }
                }
                Some(end) => {
                    let unread = self.pipe.unread();
                    let whole_lines = if self.pipe.is_at_end() {
                        unread.len()
                    } else {
                        memrchr(b'\n', unread).map_or(end, |last| last + 1)
                    };
                    self.filter_lines(whole_lines)?;
                }
            }
        }
        self.traces.release_lines(true, &mut self.pipe.sink)?;
        self.pipe.finish()?;
        Ok(StreamSummary { traces: self.traces.into_summary(), events: self.events.summary })
    }

    /// Sends whole lines through the filter. Those without an anchor are copied in bulk.
    fn filter_lines(&mut self, length: usize) -> io::Result<()> {
        let (mut rest, sink) = self.pipe.take(length);
        while !rest.is_empty() {
            let anchor = match self.traces.needs_every_line()
                || self.events.options.input == Input::Events
            {
                true => Some(0),
                false => LINE_ANCHORS.find(rest).map(|anchor| anchor.start()),
            };
            let start = anchor.map_or(rest.len(), |at| {
                memrchr(b'\n', &rest[..at]).map_or(0, |newline| newline + 1)
            });
            let end =
                memchr(b'\n', &rest[start..]).map_or(rest.len(), |newline| start + newline + 1);
            self.traces.plain_lines(&rest[..start], sink)?;
            self.line_number += count_lines(&rest[..start]);
            let line = &rest[start..end];
            if !line.is_empty() {
                if let Some(event) = self.events.read_line(self.line_number, line) {
                    self.traces.release_lines(true, sink)?;
                    self.events.write(&event, sink)?;
                } else if self.events.options.input == Input::Events {
                    self.events.pass(line, sink)?;
                } else {
                    self.traces.line(self.line_number, line, sink)?;
                }
                self.line_number += 1;
            }
            rest = &rest[end..];
        }
        Ok(())
    }

    fn pass_long_line(&mut self) -> Result<(), StreamError> {
        let problem = format_args!(
            "it is over the limit of {} bytes, so it is passed on unchanged",
            self.line_limit
        );
        if self.events.options.input == Input::Events {
            self.events.summary.unreadable += 1;
        }
        self.events
            .symbolicator
            .config()
            .warn(format_args!("line {}: {problem}", self.line_number));
        self.traces.release_lines(true, &mut self.pipe.sink)?;
        self.line_number += 1;
        loop {
            let newline = memchr(b'\n', self.pipe.unread());
            let (text, sink) =
                self.pipe.take(newline.map_or(self.pipe.unread().len(), |newline| newline + 1));
            self.traces.plain_lines(text, sink)?;
            if newline.is_some() || !self.pipe.fill()? {
                return Ok(());
            }
        }
    }
}
