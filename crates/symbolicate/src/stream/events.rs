//! Events in a stream: one to a line, or pretty-printed over many.

use std::io::{self, Write};

use ilsym_sentry::Nesting;
use ilsym_trace::EVENT_ANCHOR;
use memchr::memmem::find;

use super::{
    EventSummary, Input, Output, Stream, StreamError, StreamOptions, count_lines, readable,
};
use crate::context::Paint;
use crate::{EventError, EventOptions, Symbolicator};

pub(super) struct Events<'s> {
    pub(super) symbolicator: &'s Symbolicator,
    pub(super) options: &'s StreamOptions,
    pub(super) summary: EventSummary,
    has_warned_of_layout: bool,
}

fn looks_like_event(text: &[u8]) -> bool {
    text.trim_ascii_start().starts_with(b"{") && find(text, EVENT_ANCHOR.as_bytes()).is_some()
}

impl<'s> Events<'s> {
    pub(super) fn new(symbolicator: &'s Symbolicator, options: &'s StreamOptions) -> Self {
        Self {
            symbolicator,
            options,
            summary: EventSummary::default(),
            has_warned_of_layout: false,
        }
    }

    /// The symbolicated event, if the text is one. Text that only seems to be gets a warning.
    pub(super) fn read_line(&mut self, line_number: u64, text: &[u8]) -> Option<String> {
        match self.options.input {
            Input::Events if !text.trim_ascii().is_empty() => self.read(line_number, text, true),
            Input::Detect if looks_like_event(text) => self.read(line_number, text, false),
            Input::Detect
                if !self.has_warned_of_layout && find(text, b"\"debug_meta\":").is_some() =>
            {
                self.has_warned_of_layout = true;
                let advice =
                    "an event is only read if it is alone on its line, or is the whole input";
                self.symbolicator.config().warn(format_args!(
                    "line {line_number}: this seems to be part of an event, but {advice}"
                ));
                None
            }
            _ => None,
        }
    }

    pub(super) fn read(
        &mut self,
        line_number: u64,
        text: &[u8],
        is_surely_event: bool,
    ) -> Option<String> {
        let options = self.options.context_lines.map_or_else(EventOptions::default, |lines| {
            EventOptions { context_lines: Some(lines) }
        });
        let json = str::from_utf8(text).map_err(|error| {
            EventError::Invalid(format!(
                "byte {} is not UTF-8; save it as UTF-8 or UTF-16",
                error.valid_up_to()
            ))
        });
        let event = json.and_then(|json| self.symbolicator.symbolicate_event(json, &options));
        let event = event
            .inspect_err(|error| self.refuse(line_number, error))
            .ok()
            .filter(|event| event.has_debug_meta || is_surely_event)?;
        self.summary.read += 1;
        self.summary.frames += event.frames;
        self.summary.resolved += event.resolved;
        self.summary.unresolved_with_symbols += event.unresolved_with_symbols;
        Some(event.json)
    }

    pub(super) fn refuse(&mut self, line_number: u64, why: impl std::fmt::Display) {
        self.summary.unreadable += 1;
        self.symbolicator
            .config()
            .warn(format_args!("line {line_number}: {why}; it is passed on unchanged"));
    }

    pub(super) fn write(&self, event: &str, out: &mut dyn Write) -> io::Result<()> {
        match self.options.output {
            Output::Readable => readable::write(out, event, Paint { in_color: self.options.color }),
            _ => out.write_all(event.as_bytes()),
        }
    }

    /// Copies what lies between events, which a readable trace has no place for.
    pub(super) fn pass(&self, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        if self.options.output == Output::Readable { Ok(()) } else { out.write_all(text) }
    }
}

impl Stream<'_> {
    /// Whether the first thing in the stream is an event or an envelope. Nothing is consumed.
    pub(super) fn starts_with_event(&mut self) -> Result<bool, StreamError> {
        if self.events.options.input == Input::Events {
            return Ok(true);
        }
        let Some(end) = self.first_line_with_text()? else {
            return Ok(false);
        };
        let document_end = self.document_end(end)?.unwrap_or(end);
        let has_debug_meta = |text: &[u8]| {
            // Broken JSON counts: it is more likely a cut event than a log that names the key.
            let event = || ilsym_sentry::Event::parse(str::from_utf8(text).ok()?, u64::MAX).ok();
            looks_like_event(text) && event().is_none_or(|event| event.has_debug_meta())
        };
        Ok(has_debug_meta(&self.pipe.unread()[..document_end]) || self.starts_with_envelope(end)?)
    }

    /// Looks past blank lines, but only those that have arrived: each line is owed its answer.
    fn first_line_with_text(&mut self) -> Result<Option<usize>, StreamError> {
        let unread = self.pipe.unread();
        let blank = unread.len() - unread.trim_ascii_start().len();
        self.pipe.line_end(if blank < unread.len() { blank } else { 0 }, self.line_limit)
    }

    /// Where the pretty-printed object ends that the line ending at `end` opens, if it opens one.
    fn document_end(&mut self, mut end: usize) -> Result<Option<usize>, StreamError> {
        let first = self.pipe.unread()[..end].trim_ascii();
        let is_brace_alone = first == b"{";
        // Among single-line events, an open line is a cut one, and its answer must not wait.
        let may_go_on = self.events.summary.read == 0
            && first.starts_with(b"{")
            && matches!(first.last(), Some(b',' | b'{' | b'['));
        if !is_brace_alone && !may_go_on {
            return Ok(None);
        }
        let (mut nesting, mut start) = (Nesting::default(), 0);
        loop {
            nesting.feed(&self.pipe.unread()[start..end]);
            if nesting.depth == 0 {
                return Ok(Some(end));
            }
            let next =
                if nesting.in_string { None } else { self.pipe.line_end(end, self.line_limit)? };
            match next {
                Some(next) if next > end && !self.pipe.unread()[end..].starts_with(b"{\"") => {
                    (start, end) = (end, next)
                }
                // What was read so far is one broken document.
                _ => return Ok((start > 0).then_some(end)),
            }
        }
    }

    /// Symbolicates a pretty-printed event, if one is next.
    pub(super) fn try_document(&mut self, first_line_end: usize) -> Result<bool, StreamError> {
        let Some(end) = self.document_end(first_line_end)? else {
            return Ok(false);
        };
        let was_unreadable = self.events.summary.unreadable;
        let event = self.events.read_line(self.line_number, &self.pipe.unread()[..end]);
        if event.is_none() && self.events.summary.unreadable == was_unreadable {
            self.filter_lines(end)?;
            return Ok(true);
        }
        self.traces.release_lines(true, &mut self.pipe.sink)?;
        let (text, sink) = self.pipe.take(end);
        self.line_number += count_lines(text);
        match event {
            Some(event) => self.events.write(&event, sink)?,
            None => self.events.pass(text, sink)?,
        }
        Ok(true)
    }
}
