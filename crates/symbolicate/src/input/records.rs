//! Finding the release that each record of a log names, in JSON or in logfmt.
//!
//! A JSON record is an object that is in no other, or that is an element of an array. It may take
//! several lines, and the member may follow the trace. So a record is held back until the member is
//! found or the record ends.

use std::rc::Rc;

use super::record_text::{json_string, logfmt_value, scalar_length, string_length};

/// The most that is held back for a record of several lines. The rest counts as lacking the member.
const MAX_HELD_BYTES: usize = 1 << 20;
/// Deeper JSON is not followed, which bounds the memory for it.
const MAX_DEPTH: usize = 128;

/// A run of the log, with the release that its records name.
pub(crate) struct Run {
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
struct Open {
    is_object: bool,
    next: Next,
    /// If it is a record that may still name its release, the position of its start in `held`.
    undecided_from: Option<usize>,
    /// How much of the wanted key leads to this object, and to its current member. It is `None` if
    /// they are not on the key's path.
    matched: Option<usize>,
    member_matched: Option<usize>,
}

pub(crate) struct Records<'k> {
    /// The member's names, joined by dots.
    key: &'k str,
    held: Vec<u8>,
    /// The positions in `held` from which each release applies. The first position is 0.
    releases: Vec<(usize, Option<Rc<str>>)>,
    open: Vec<Open>,
    /// The depth of the open record that has named its release, if one has.
    decided_depth: Option<usize>,
    /// Where the next record starts if it is the first of its line, since a prefix belongs to it.
    line_start: Option<usize>,
    /// Whether the text is the content of another record's string.
    is_in_string: bool,
}

impl<'k> Records<'k> {
    pub(crate) fn new(key: &'k str) -> Self {
        let (held, open, decided_depth, line_start, is_in_string) = Default::default();
        Self { key, held, releases: vec![(0, None)], open, decided_depth, line_start, is_in_string }
    }

    /// Adds whole lines. A very long line may come in parts that are cut between values.
    pub(crate) fn push(&mut self, lines: &[u8]) {
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            let start = self.held.len();
            self.held.extend_from_slice(line);
            self.read_line(line, start);
        }
    }

    /// Returns the text whose releases are known. With `has_ended`, that is all of it.
    pub(crate) fn take(&mut self, has_ended: bool) -> Vec<Run> {
        let held = self.held.len();
        for open in &mut self.open {
            open.undecided_from.take_if(|from| has_ended || held - *from > MAX_HELD_BYTES);
        }
        let ready = match self.open.iter().find_map(|open| open.undecided_from) {
            Some(from) => memchr::memrchr(b'\n', &self.held[..from]).map_or(0, |at| at + 1),
            None => held,
        };
        let mut runs: Vec<Run> = Vec::new();
        let ends = self.releases.iter().skip(1).map(|&(start, _)| start).chain([held]);
        for ((start, release), end) in self.releases.iter().zip(ends) {
            let text = &self.held[ready.min(*start)..ready.min(end)];
            match runs.last_mut() {
                _ if text.is_empty() => {}
                Some(last) if last.release == *release => last.text.extend_from_slice(text),
                _ => runs.push(Run { text: text.to_vec(), release: release.clone() }),
            }
        }
        self.held.drain(..ready);
        self.releases.drain(..self.releases.partition_point(|&(start, _)| start <= ready) - 1);
        self.releases.iter_mut().for_each(|(start, _)| *start = start.saturating_sub(ready));
        self.open.iter_mut().flat_map(|open| &mut open.undecided_from).for_each(|at| *at -= ready);
        runs
    }

    /// Gives a release to all the text from `start` on.
    fn set_release(&mut self, start: usize, release: Option<Rc<str>>) {
        self.releases.truncate(self.releases.partition_point(|&(other, _)| other < start));
        if self.releases.last().is_none_or(|(_, last)| *last != release) {
            self.releases.push((start, release));
        }
    }

    fn read_line(&mut self, line: &[u8], start: usize) {
        self.line_start = Some(start);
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
                None => (self.open, self.decided_depth) = Default::default(),
            }
        }
    }

    /// Reads text outside JSON, which may be logfmt. Returns where the next object starts.
    fn read_text(&mut self, line: &[u8], from: usize, start: usize) -> Option<usize> {
        let release = self.line_start.and_then(|_| logfmt_value(&line[from..], self.key));
        let is_logfmt = release.is_some();
        if self.line_start.is_some() {
            self.set_release(start, release);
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
                self.read_value(&text[..length]);
                return Some(length);
            }
            _ => return None,
        }
        Some(1)
    }

    fn open_container(&mut self, is_object: bool, position: usize) {
        let (mut undecided_from, mut matched) = (None, None);
        match self.open.last() {
            _ if !is_object || self.decided_depth.is_some() => {}
            Some(parent) if parent.is_object => {
                matched = parent.member_matched.map(|length| length + 1)
            }
            parent => {
                let start = self.line_start.take().filter(|_| parent.is_none()).unwrap_or(position);
                self.set_release(start, None);
                (undecided_from, matched) = (Some(start), Some(0));
            }
        }
        let next = if is_object { Next::Key } else { Next::Value };
        self.open.push(Open { is_object, next, undecided_from, matched, member_matched: None });
    }

    fn close_container(&mut self, end: usize) {
        self.open.pop();
        self.line_start = None;
        let depth = self.open.len();
        // The rest of the line belongs to an outermost record, and the next line starts afresh.
        if self.decided_depth.take_if(|decided| *decided == depth).is_some() && depth > 0 {
            self.set_release(end, None);
        }
    }

    fn read_value(&mut self, value: &[u8]) {
        let depth = self.open.iter().rposition(|open| open.matched == Some(0));
        let (Some(depth), Some(open), None) = (depth, self.open.last(), self.decided_depth) else {
            return;
        };
        let start = self.open[depth].undecided_from.unwrap_or(0);
        if open.member_matched == Some(self.key.len()) {
            let number = || str::from_utf8(value).ok().filter(|_| value[0].is_ascii_digit());
            let text = json_string(value);
            if let Some(name) = text.as_deref().or_else(number).filter(|name| !name.is_empty()) {
                self.set_release(start, Some(name.into()));
                (self.open[depth].undecided_from, self.decided_depth) = (None, Some(depth));
            }
        } else if self.open.len() == 1
            && let Some(release) = self.release_in_string(value)
        {
            // The record stays undecided, since a member of its own has priority.
            self.set_release(start, Some(release));
        }
    }

    /// A container runtime logs an app's record as a string inside a record of its own.
    fn release_in_string(&self, value: &[u8]) -> Option<Rc<str>> {
        if self.is_in_string || !value.starts_with(b"\"{") {
            return None;
        }
        let mut inner = Self { is_in_string: true, ..Self::new(self.key) };
        inner.push(json_string(value)?.as_bytes());
        inner.releases.swap_remove(0).1
    }
}
