//! A line over the limit, such as a whole export without line breaks.

use std::io::Write;

use memchr::memmem::{rfind, rfind_iter};
use memchr::{memchr, memchr2, memrchr};

use super::options::{Input, Output, StreamError};
use super::run::Stream;

/// The most of a line that is read as one part.
const PART: usize = 1 << 20;

/// The last place in `text` that is in no wrapping, given that its start is in none.
fn last_safe_cut(text: &[u8], is_markup: bool) -> Option<usize> {
    const BETWEEN_OBJECTS: &[u8] = b"},{\"";
    if is_markup {
        let is_outside_cdata =
            |&at: &usize| rfind(&text[..at], b"<![CDATA[") <= rfind(&text[..at], b"]]>");
        return rfind(text, b"><").map(|at| at + 1).filter(is_outside_cdata);
    }
    if memchr2(b'"', b'\'', text).is_none() {
        // Frames have spaces within them, but an indent only before them.
        let indent = rfind(text, b"  ").map(|at| text[..at].trim_ascii_end().len());
        return indent.filter(|&at| at > 0).or_else(|| memrchr(b' ', text).map(|at| at + 1));
    }
    // A string may end in the same bytes, but then no key's first letter follows.
    let starts_key = |at: &usize| {
        text.get(at + BETWEEN_OBJECTS.len())
            .is_some_and(|&next| next.is_ascii_alphabetic() || b"@_".contains(&next))
    };
    rfind_iter(text, BETWEEN_OBJECTS).find(starts_key).map(|at| at + "},".len())
}

impl Stream<'_> {
    pub(super) fn pass_long_line(&mut self) -> Result<(), StreamError> {
        self.end_traces()?;
        if self.events.options.input == Input::Events {
            self.events.summary.unreadable += 1;
        }
        self.pass_rest("it is passed on unchanged")
    }

    pub(super) fn read_long_line(&mut self) -> Result<(), StreamError> {
        if self.events.options.input == Input::Events {
            return self.pass_long_line();
        }
        self.end_traces()?;
        let is_markup = self.pipe.unread().trim_ascii_start().starts_with(b"<");
        let part = PART.min(self.line_limit);
        for parts_read in 0_u64.. {
            if let Some(end) = self.pipe.line_end(0, part)? {
                self.traces.push(self.pipe.take(end).0);
                break;
            }
            let Some(cut) = last_safe_cut(&self.pipe.unread()[..part], is_markup) else {
                let what = if parts_read == 0 { "it" } else { "the rest of it" };
                return self.pass_rest(&format!("{what} is passed on unchanged"));
            };
            if parts_read == 0 {
                self.warn_of_limit("it is read in parts, as a log");
            }
            self.traces.push(self.pipe.take(cut).0);
            self.end_traces()?;
        }
        Ok(())
    }

    fn warn_of_limit(&self, consequence: &str) {
        self.events.options.warn(
            self.events.symbolicator.config(),
            self.traces.line_number(),
            format_args!("it is over the limit of {} bytes, so {consequence}", self.line_limit),
        );
    }

    fn pass_rest(&mut self, consequence: &str) -> Result<(), StreamError> {
        self.warn_of_limit(consequence);
        loop {
            let newline = memchr(b'\n', self.pipe.unread());
            let (text, sink) =
                self.pipe.take(newline.map_or(self.pipe.unread().len(), |newline| newline + 1));
            if self.events.options.output != Output::FrameList {
                sink.write_all(text)?;
            }
            if newline.is_some() || !self.pipe.fill()? {
                self.traces.skip(b"\n");
                return Ok(());
            }
        }
    }
}
