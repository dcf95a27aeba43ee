//! Finding the release that each record of a log names, in JSON or in logfmt.
//!
//! A JSON record is an outermost object, an object in an array, or an object in a string. A record
//! inside another has the outer one's release, unless it names its own. The field may follow the trace
//! by several lines, so a record is held back until its release is known.

use std::ops::Range;
use std::rc::Rc;

use super::record_text::{json_string, logfmt_value, scalar_length, string_length};

/// The most that is held back for a record of several lines. Past this, it is taken to name no release.
const MAX_HELD_BYTES: usize = 1 << 20;
/// Deeper JSON is not followed, which bounds the memory for it.
const MAX_DEPTH: usize = 128;

/// A part of the log, with the release that its records name.
pub(crate) struct Segment {
    pub(crate) text: Vec<u8>,
    pub(crate) release: Option<Rc<str>>,
}

/// What may come next in an object or an array.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Key,
    Colon,
    Value,
    Comma,
}

/// An object or an array that is still open.
struct Container {
    is_object: bool,
    next: Next,
    /// If it is a record that is held back, the position of its start in `held`.
    held_from: Option<usize>,
    /// The release that it names, if it is a record.
    release: Option<Rc<str>>,
    /// The length of the key's prefix that leads to this object, and to its current member. It is
    /// `None` if they are not on the key's path.
    matched: Option<usize>,
    member_matched: Option<usize>,
}

/// The release of the text from `start` to the next span.
#[derive(Clone, Default)]
struct Span {
    start: usize,
    release: Option<Rc<str>>,
    /// Whether an inner record named the release, so that no outer one can replace it.
    is_final: bool,
}

pub(crate) struct Records<'k> {
    /// The field's names, joined by dots.
    key: &'k str,
    held: Vec<u8>,
    /// The first starts at 0.
    spans: Vec<Span>,
    open: Vec<Container>,
    /// Where the next record starts if it is the first of its line, since a prefix belongs to it.
    line_start: Option<usize>,
    /// Whether the last text was only a part of a line.
    is_in_line: bool,
    /// Whether the text is the content of another record's string.
    is_in_string: bool,
}

impl<'k> Records<'k> {
    pub(crate) fn new(key: &'k str) -> Self {
        let (held, open, line_start, is_in_line, is_in_string) = Default::default();
        Self { key, held, spans: vec![Span::default()], open, line_start, is_in_line, is_in_string }
    }

    /// Adds whole lines. A very long line may come in parts that are cut between values.
    pub(crate) fn push(&mut self, lines: &[u8]) {
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            let start = self.held.len();
            self.held.extend_from_slice(line);
            self.read_line(line, start);
            self.is_in_line = !line.ends_with(b"\n");
        }
    }

    /// Returns the text whose releases are known. With `has_ended`, that is all of it.
    pub(crate) fn take(&mut self, has_ended: bool) -> Vec<Segment> {
        let held = self.held.len();
        for open in &mut self.open {
            open.held_from.take_if(|from| has_ended || held - *from > MAX_HELD_BYTES);
        }
        let ready = match self.open.iter().find_map(|open| open.held_from) {
            Some(from) => memchr::memrchr(b'\n', &self.held[..from]).map_or(0, |at| at + 1),
            None => held,
        };
        let mut segments: Vec<Segment> = Vec::new();
        let ends = self.spans.iter().skip(1).map(|span| span.start).chain([held]);
        for (Span { start, release, .. }, end) in self.spans.iter().zip(ends) {
            let text = &self.held[ready.min(*start)..ready.min(end)];
            match segments.last_mut() {
                _ if text.is_empty() => {}
                Some(last) if last.release == *release => last.text.extend_from_slice(text),
                _ => segments.push(Segment { text: text.to_vec(), release: release.clone() }),
            }
        }
        self.held.drain(..ready);
        self.spans.drain(..self.spans.partition_point(|span| span.start <= ready) - 1);
        self.spans.iter_mut().for_each(|span| span.start = span.start.saturating_sub(ready));
        self.open.iter_mut().flat_map(|open| &mut open.held_from).for_each(|at| *at -= ready);
        segments
    }

    /// Starts an outermost record, or a line of plain text.
    fn start_span(&mut self, start: usize, release: Option<Rc<str>>) {
        self.spans.truncate(self.spans.partition_point(|span| span.start < start));
        self.spans.push(Span { start, release, is_final: false });
    }

    /// Gives a release to the spans from `start` on, except where an inner record named one.
    fn name_spans(&mut self, start: usize, release: &Rc<str>, is_final: bool) {
        let spans = self.spans.iter_mut().rev().take_while(|span| span.start >= start);
        for span in spans.filter(|span| !span.is_final) {
            (span.release, span.is_final) = (Some(release.clone()), is_final);
        }
    }

    /// Gives its own release to an inner record that has just ended.
    fn name_inner_record(&mut self, record: Range<usize>, release: &Rc<str>) {
        let next = self.spans.partition_point(|span| span.start <= record.start);
        let outer = self.spans[next - 1].clone();
        self.spans.insert(next, Span { start: record.start, ..outer.clone() });
        self.name_spans(record.start, release, true);
        self.spans.push(Span { start: record.end, ..outer });
    }

    fn read_line(&mut self, line: &[u8], start: usize) {
        self.line_start = Some(start);
        // A nested object would be indented, so the open record was cut short.
        if line.starts_with(b"{") && !self.is_in_line {
            self.open.clear();
        }
        let mut at = 0;
        while at < line.len() {
            if self.open.is_empty() {
                match self.read_text(line, at, start) {
                    Some(object) => at = object,
                    None => return,
                }
            }
            match self.read_token(&line[at..], start + at) {
                Some(length) => at += length,
                // The record was cut short, or was no JSON after all.
                None => self.open.clear(),
            }
        }
    }

    /// Reads text outside JSON, which may be logfmt. Returns where the next object starts.
    fn read_text(&mut self, line: &[u8], from: usize, start: usize) -> Option<usize> {
        let release = self.line_start.and_then(|_| logfmt_value(&line[from..], self.key));
        let is_logfmt = release.is_some();
        if self.line_start.is_some() {
            self.start_span(start, release);
        }
        let opens_object =
            |&at: &usize| matches!(line[at + 1..].trim_ascii_start(), [] | [b'"', ..]);
        let mut braces = memchr::memchr_iter(b'{', &line[from..]).map(|at| from + at);
        braces.find(opens_object).filter(|_| !is_logfmt)
    }

    /// Returns the token's length, or `None` if JSON cannot go on like this.
    fn read_token(&mut self, text: &[u8], position: usize) -> Option<usize> {
        let Some(open) = self.open.last_mut() else {
            self.open_container(true, position);
            return Some(1);
        };
        match (text[0], open.next) {
            (byte, _) if byte.is_ascii_whitespace() => {}
            (b':', Next::Colon) => open.next = Next::Value,
            (b',', Next::Comma) => open.next = if open.is_object { Next::Key } else { Next::Value },
            (b'}' | b']', _) => self.close_container(position + 1),
            (b'"', Next::Key) => {
                let length = string_length(text)?;
                open.next = Next::Colon;
                open.member_matched = open.matched.and_then(|matched| {
                    let rest =
                        self.key.get(matched..)?.strip_prefix(&*json_string(&text[..length])?)?;
                    (rest.is_empty() || rest.starts_with('.')).then(|| self.key.len() - rest.len())
                });
                return Some(length);
            }
            (byte @ (b'{' | b'['), Next::Value) => {
                open.next = Next::Comma;
                (self.open.len() < MAX_DEPTH)
                    .then(|| self.open_container(byte == b'{', position))?
            }
            (_, Next::Value) => {
                open.next = Next::Comma;
                let length = string_length(text).or_else(|| scalar_length(text))?;
                self.read_value(&text[..length], position);
                return Some(length);
            }
            _ => return None,
        }
        Some(1)
    }

    fn open_container(&mut self, is_object: bool, position: usize) {
        let (held_from, matched) = match self.open.last() {
            _ if !is_object => (None, None),
            Some(parent) if parent.is_object => {
                (None, parent.member_matched.map(|length| length + 1))
            }
            Some(_) => (Some(position), Some(0)),
            None => {
                let start = self.line_start.take().unwrap_or(position);
                self.start_span(start, None);
                (Some(start), Some(0))
            }
        };
        let next = if is_object { Next::Key } else { Next::Value };
        let (release, member_matched) = (None, None);
        self.open.push(Container { is_object, next, held_from, release, matched, member_matched });
    }

    fn close_container(&mut self, end: usize) {
        self.line_start = None;
        if let Some(Container { held_from, release: Some(release), .. }) = self.open.pop()
            && !self.open.is_empty()
        {
            self.name_inner_record(held_from.unwrap_or(end)..end, &release);
        }
    }

    fn read_value(&mut self, value: &[u8], position: usize) {
        if self.open.last().is_some_and(|open| open.member_matched == Some(self.key.len())) {
            let number = || str::from_utf8(value).ok().filter(|_| value[0].is_ascii_digit());
            let text = json_string(value);
            if let Some(name) = text.as_deref().or_else(number).filter(|name| !name.is_empty()) {
                self.name_open_record(name.into());
            }
        } else if let Some(release) = self.release_in_string(value) {
            self.name_inner_record(position..position + value.len(), &release);
        }
    }

    fn name_open_record(&mut self, release: Rc<str>) {
        let depth = self.open.iter().rposition(|open| open.matched == Some(0)).unwrap_or(0);
        if self.open[depth].release.is_some() {
            return;
        }
        if depth == 0 {
            let start = self.open[0].held_from.take().unwrap_or(0);
            self.name_spans(start, &release, false);
        }
        self.open[depth].release = Some(release);
    }

    /// A container runtime logs an app's record as a string inside a record of its own.
    fn release_in_string(&self, value: &[u8]) -> Option<Rc<str>> {
        if self.is_in_string || !value.starts_with(b"\"{") {
            return None;
        }
        let mut inner = Self { is_in_string: true, ..Self::new(self.key) };
        inner.push(json_string(value)?.as_bytes());
        inner.spans.swap_remove(0).release
    }
}
