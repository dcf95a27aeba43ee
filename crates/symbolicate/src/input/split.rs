//! The loop over the input, which decides whether each line belongs to a log or to an event.

use ilsym_pdb::Limits;
use ilsym_sentry::{Header, Item};
use memchr::{memmem, memrchr};

use super::buffer::Buffer;
use super::document::{Expect, document_end, next_candidate};
use super::event::{EVENT_MARK, EventText, has_event_key, looks_like_event, with_event};
use super::lines::{Lines, Wait};
use super::sink::{Notice, Sink};
use super::{envelope, long_line};
use crate::error::StreamResult;
use crate::{Input, StreamError};

/// Reads the input to its end. If it breaks off, the sink still gets all that was read.
pub(crate) fn split(
    buffer: Buffer<'_>,
    input: Input,
    limits: &Limits,
    sink: &mut dyn Sink,
) -> StreamResult<()> {
    let expect = if input == Input::Text { Expect::Log } else { Expect::FirstEvent };
    let mut splitter = Splitter { lines: Lines::new(buffer, sink, limits), input, expect };
    let outcome = splitter.read_to_end();
    let mut lines = splitter.lines;
    if let Err(StreamError::Read(_)) = outcome {
        lines.send_log(memrchr(b'\n', lines.pending()).map_or(0, |newline| newline + 1));
        lines.send_log(long_line::whole_values(lines.pending()));
        // The rest may be cut within an offset, which would then give a wrong line.
        let rest = lines.pending().len();
        lines.sink.unread_log(lines.buffer.take(rest))?;
    }
    lines.sink.end(&lines.buffer.undecoded)?;
    outcome
}

struct Splitter<'l> {
    lines: Lines<'l>,
    input: Input,
    expect: Expect,
}

/// A blank line, a comment or a Markdown fence, any of which may come before a pasted event.
fn is_preamble(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

impl Splitter<'_> {
    fn read_to_end(&mut self) -> StreamResult<()> {
        let starts_with_event = self.starts_with_event();
        self.lines.sink.start(matches!(starts_with_event, Ok(true)))?;
        starts_with_event?;
        loop {
            match self.lines.next_line_end()? {
                Some(0) => return Ok(()),
                Some(end) if self.expect == Expect::Log => self.read_log(end)?,
                Some(end) => self.read_among_events(end)?,
                None if self.input == Input::Events => {
                    let notice = Notice::LineUnread(self.lines.max_line());
                    long_line::pass_on(&mut self.lines, notice)?;
                }
                None => long_line::read_in_parts(&mut self.lines, self.input == Input::Detect)?,
            }
        }
    }

    /// Whether the first thing in the input is an event or an envelope. Nothing is consumed.
    fn starts_with_event(&mut self) -> StreamResult<bool> {
        if self.input != Input::Detect {
            return Ok(self.input == Input::Events);
        }
        // Skip the blank lines that have arrived, but do not wait for a line that is not blank.
        let first_text = self.lines.pending().iter().position(|byte| !byte.is_ascii_whitespace());
        let Some(line_end) = self.lines.line_end(first_text.unwrap_or(0), Wait::Forever)? else {
            return Ok(false);
        };
        let end = document_end(&mut self.lines, line_end, self.expect, false)?;
        let text = &self.lines.pending()[..end];
        // Invalid JSON that has `debug_meta` is more likely a truncated event than a log.
        let has_debug_meta = |event: EventText<'_>| event.event.has_debug_meta();
        let is_event = looks_like_event(text)
            && with_event(text, self.lines.limits, has_debug_meta) != Ok(false);
        Ok(is_event || envelope::starts_input(&mut self.lines, line_end)?)
    }

    fn read_among_events(&mut self, line_end: usize) -> StreamResult<()> {
        if let Some(has_event) = envelope::read(&mut self.lines, line_end)? {
            if has_event {
                self.expect = Expect::MoreEvents;
            }
            return Ok(());
        }
        let line = &self.lines.pending()[..line_end];
        // A header that `envelope::read` rejected may still be followed by an event.
        let may_precede_event = is_preamble(line)
            || Header::of(line) == Some(Header::Likely)
            || Item::parse(line).is_some_and(|item| item.is_event && item.has_only_known_keys);
        let is_undecided = self.expect == Expect::FirstEvent && self.input == Input::Detect;
        if self.read_candidate(line_end)? {
            self.expect = Expect::MoreEvents;
        } else if is_undecided && !may_precede_event {
            self.expect = Expect::Log;
        }
        Ok(())
    }

    /// Sends all the whole lines that have arrived as a log, up to one that may be an event.
    fn read_log(&mut self, first_end: usize) -> StreamResult<()> {
        let pending = self.lines.pending();
        let length = memrchr(b'\n', pending).map_or(first_end, |last| last + 1);
        let may_have_events = self.input == Input::Detect;
        match may_have_events.then(|| next_candidate(&pending[..length])).flatten() {
            Some(0) => _ = self.read_candidate(first_end)?,
            candidate => self.lines.send_log(candidate.unwrap_or(length)),
        }
        Ok(())
    }

    /// Reads the next line, or the pretty-printed object that it opens. Returns whether that was
    /// an event.
    fn read_candidate(&mut self, line_end: usize) -> StreamResult<bool> {
        let must_be_event = self.input == Input::Events;
        let end = document_end(&mut self.lines, line_end, self.expect, must_be_event)?;
        let Lines { buffer, sink, limits, .. } = &mut self.lines;
        let text = buffer.take(end);
        if ilsym_sentry::is_from_web_api(text) {
            sink.count_web_api_event();
        }
        let mut is_log = !must_be_event;
        let has_mark = memmem::find(text, EVENT_MARK).is_some();
        if has_mark || must_be_event && !text.trim_ascii().is_empty() {
            let send = |event: EventText<'_>| {
                (must_be_event || event.event.has_debug_meta()).then(|| sink.event(&event))
            };
            match with_event(text, limits, send) {
                Ok(Some(written)) => return Ok(written.map(|()| true)?),
                Err(error) if must_be_event || looks_like_event(text) => {
                    sink.notice(Notice::InvalidEvent(error))?;
                    // A single line may still be a log's record, with frames to resolve.
                    is_log &= end == line_end;
                }
                Err(_) if has_event_key(text) => sink.notice(Notice::NestedEvent)?,
                Ok(None) | Err(_) => {}
            }
        }
        if is_log {
            sink.log(text);
        } else {
            sink.between_events(text)?;
        }
        Ok(false)
    }
}
