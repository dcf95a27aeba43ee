//! Sentry envelopes: a header line, then items that each have a header line and a payload.

use std::io::Write;

use ilsym_sentry::{Header, Item, with_length};

use super::events::Reading;
use super::options::{Output, StreamError};
use super::pipe::Patience;
use super::run::Stream;

impl Stream<'_> {
    /// A log line may have a header's keys, such as `event_id` and `trace`, but no header has a frame.
    fn header(&self, end: usize) -> Option<Header> {
        let line = &self.pipe.unread()[..end];
        Header::of(line).filter(|_| !ilsym_trace::may_hold_frame(line))
    }

    /// A doubtful header may be a log's line, which is owed its answer, so the wait is short.
    fn has_item_after(&mut self, header: Header, header_end: usize) -> Result<bool, StreamError> {
        let patience = if header == Header::Certain { Patience::Endless } else { Patience::None };
        let next = self.pipe.line_end_with(header_end, self.line_limit, patience)?;
        Ok(next.is_some_and(|end| header.is_confirmed_by(&self.pipe.unread()[header_end..end])))
    }

    /// Waits for a second line only if the answer decides the output's encoding.
    pub(super) fn starts_with_envelope(&mut self, header_end: usize) -> Result<bool, StreamError> {
        match self.header(header_end) {
            Some(Header::Certain) if self.pipe.is_plain_utf8() => Ok(true),
            Some(header) => self.has_item_after(header, header_end),
            None => Ok(false),
        }
    }

    /// Symbolicates an envelope's event and copies the rest of it, if an envelope is next.
    pub(super) fn try_envelope(&mut self, header_end: usize) -> Result<bool, StreamError> {
        let header_length = match self.header(header_end) {
            // Its header came so long before that it was taken for a log's line.
            Some(_) if Header::Possible.is_confirmed_by(&self.pipe.unread()[..header_end]) => 0,
            Some(Header::Certain) => header_end,
            Some(header) if self.has_item_after(header, header_end)? => header_end,
            _ => return Ok(false),
        };
        self.end_traces()?;
        self.copy(header_length as u64)?;
        while let Some(end @ 1..) = self.pipe.line_end(0, self.line_limit)? {
            let line = &self.pipe.unread()[..end];
            match Item::parse(line).filter(|_| !ilsym_trace::may_hold_frame(line)) {
                _ if line.trim_ascii().is_empty() => self.copy(end as u64)?,
                Some(Item { is_event: true, length }) => self.event_item(end, length)?,
                Some(Item { length, .. }) => self.copy_item(end, length)?,
                None => break,
            }
        }
        Ok(true)
    }

    fn event_item(&mut self, header_end: usize, length: Option<u64>) -> Result<(), StreamError> {
        let end = match length {
            Some(length) if length > self.line_limit as u64 => None,
            Some(length) => {
                let end = header_end + length as usize;
                while self.pipe.unread().len() < end && self.pipe.fill()? {}
                Some(end).filter(|&end| end <= self.pipe.unread().len())
            }
            None => self.pipe.line_end(header_end, self.line_limit)?,
        };
        let line = self.traces.line_number();
        let reading = match end {
            Some(end) => self.events.read_expected(line + 1, &self.pipe.unread()[header_end..end]),
            None => {
                self.events.refuse(line, "the envelope's event is cut short or over the size limit")
            }
        };
        let (Some(end), Reading::Event { json, before, after }) = (end, &reading) else {
            return self.copy_item(header_end, length);
        };
        let (text, sink) = self.pipe.take(end);
        self.traces.skip(text);
        if self.events.options.output != Output::Readable {
            let length = length.map(|_| before.len() + json.len() + after.len());
            sink.write_all(
                with_length(&String::from_utf8_lossy(&text[..header_end]), length).as_bytes(),
            )?;
        }
        Ok(self.events.write(&reading, text, sink)?)
    }

    fn copy_item(&mut self, header_end: usize, length: Option<u64>) -> Result<(), StreamError> {
        self.copy(header_end as u64)?;
        match length {
            Some(length) => self.copy(length),
            None => match self.pipe.line_end(0, self.line_limit)? {
                Some(end) => self.copy(end as u64),
                None => self.pass_long_line(),
            },
        }
    }

    /// Copies bytes as they arrive, so that an attachment may be of any size.
    fn copy(&mut self, mut length: u64) -> Result<(), StreamError> {
        loop {
            let (text, sink) = self.pipe.take(length.min(self.pipe.unread().len() as u64) as usize);
            self.events.pass(text, sink)?;
            self.traces.skip(text);
            length -= text.len() as u64;
            if length == 0 || !self.pipe.fill()? {
                return Ok(());
            }
        }
    }
}
