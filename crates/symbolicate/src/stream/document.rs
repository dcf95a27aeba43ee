//! Finding the events in a stream: one to a line, or pretty-printed over many.

use ilsym_sentry::Nesting;
use memchr::memmem::Finder;
use memchr::{memchr, memchr2, memrchr};

use super::events::{EVENT_MARK, looks_like_event};
use super::options::{Input, StreamError};
use super::pipe::Patience;
use super::run::Stream;

/// Where the first line starts that may be an event or open one.
pub(super) fn next_candidate(lines: &[u8]) -> Option<usize> {
    static FINDERS: std::sync::LazyLock<[Finder<'static>; 3]> =
        std::sync::LazyLock::new(|| [b"{\n", &b"{\r\n"[..], EVENT_MARK].map(Finder::new));
    /// A block at a time, so that the searches which find nothing stay linear.
    const BLOCK: usize = 4096;
    let mut start = 0;
    // Plain text has neither byte, and one search for them is quicker than three.
    while let Some(first) = memchr2(b'{', b'"', &lines[start..]) {
        start += memrchr(b'\n', &lines[start..start + first]).map_or(0, |newline| newline + 1);
        let rest = &lines[start..];
        let block = &rest[..memchr(b'\n', rest.get(BLOCK..).unwrap_or_default())
            .map_or(rest.len(), |it| BLOCK + it + 1)];
        if let Some(at) = FINDERS.iter().filter_map(|finder| finder.find(block)).min() {
            return Some(start + memrchr(b'\n', &block[..at]).map_or(0, |newline| newline + 1));
        }
        start += block.len();
    }
    None
}

/// Whether a line could be within pretty-printed JSON.
fn may_be_json(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let is_word = [&b"true"[..], b"false", b"null"].iter().any(|word| line.starts_with(word));
    is_word
        || line.first().is_none_or(|first| b"\"{}[]-,".contains(first) || first.is_ascii_digit())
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
    pub(super) fn document_end(&mut self, mut end: usize) -> Result<Option<usize>, StreamError> {
        let line = &self.pipe.unread()[..end];
        let Some(mut start) = memchr(b'{', line) else {
            return Ok(None);
        };
        let object = line[start..].trim_ascii_end();
        let opens_line = line[..start].trim_ascii().is_empty();
        // Among single-line events, an open line is a cut one, and its answer must not wait.
        let may_go_on = self.expects_events
            && self.events.summary.read == 0
            && opens_line
            && matches!(object.last(), Some(b',' | b'{' | b'['));
        if object != b"{" && !may_go_on {
            return Ok(None);
        }
        let first_end = end;
        let mut nesting = Nesting::default();
        loop {
            nesting.feed(&self.pipe.unread()[start..end]);
            if nesting.depth == 0 {
                return Ok(Some(end));
            }
            // In a log, a brace may open anything, and the lines after it are owed their answers.
            let patience = match end == first_end {
                _ if self.expects_events && opens_line => Patience::Endless,
                true => Patience::None,
                false => Patience::UntilPause,
            };
            let next = if nesting.in_string {
                None
            } else {
                self.pipe.line_end_with(end, self.line_limit, patience)?
            };
            let is_within = |next: &usize| {
                let line = &self.pipe.unread()[end..*next];
                !line.is_empty()
                    && !line.starts_with(b"{\"")
                    && (self.expects_events || may_be_json(line))
            };
            let Some(next) = next.filter(is_within) else {
                // What was read so far is one broken document.
                return Ok((end > first_end).then_some(end));
            };
            start = end;
            end = next;
        }
    }
}
