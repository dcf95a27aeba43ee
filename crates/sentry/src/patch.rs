//! Changes members of JSON objects while leaving every other byte of the text as it is.

use std::ops::Range;

use crate::json::Record;
use crate::value::{Null, WriteJson};

pub(crate) struct Patch<'a> {
    text: &'a str,
    /// Each edit is a range of `text`, and the range of `additions` that replaces it.
    edits: Vec<(Range<usize>, Range<usize>)>,
    additions: String,
}

impl<'a> Patch<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, edits: Vec::new(), additions: String::with_capacity(text.len()) }
    }

    pub(crate) fn added_bytes(&self) -> usize {
        self.additions.len()
    }

    /// The position of `part` in the text. Records borrow from the text, so the address gives it.
    fn range_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }

    /// Replaces a member's value, or appends the member with the same spacing as the last member.
    pub(crate) fn set(&mut self, record: &Record<'a>, name: &str, value: impl WriteJson) {
        let start = self.additions.len();
        let replaced = if let Some(existing) = record.get(name) {
            self.range_of(existing)
        } else if let Some(last) = record.0.last() {
            let (key, value) = (self.range_of(last.key), self.range_of(last.value));
            let indent = &self.text[self.text[..key.start].trim_ascii_end().len()..key.start];
            let colon = &self.text[key.end..value.start];
            // Every new member repeats the spacing, so huge spacing would inflate the output.
            let (indent, colon) =
                if indent.len() + colon.len() > 256 { ("", ":") } else { (indent, colon) };
            self.additions.extend([",", indent, "\"", name, "\"", colon]);
            value.end..value.end
        } else {
            return;
        };
        value.write_json(&mut self.additions);
        match self.edits.last_mut() {
            Some((previous, added)) if replaced.is_empty() && *previous == replaced => {
                added.end = self.additions.len()
            }
            _ => self.edits.push((replaced, start..self.additions.len())),
        }
    }

    /// Removes a member and the comma before it. The first member has no such comma, so it is set
    /// to null instead.
    pub(crate) fn remove(&mut self, record: &Record<'a>, name: &str) {
        match record.position(name) {
            None => {}
            Some(0) => self.set(record, name, Null),
            Some(index) => {
                let end_of = |member: usize| self.range_of(record.0[member].value).end;
                self.edits.push((end_of(index - 1)..end_of(index), 0..0));
            }
        }
    }

    pub(crate) fn apply(mut self) -> String {
        self.edits.sort_by_key(|(replaced, _)| replaced.start);
        let mut patched = String::with_capacity(self.text.len() + self.additions.len());
        let mut copied = 0;
        for (replaced, added) in self.edits {
            patched.push_str(&self.text[copied..replaced.start]);
            patched.push_str(&self.additions[added]);
            copied = replaced.end;
        }
        patched + &self.text[copied..]
    }
}
