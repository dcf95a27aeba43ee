//! A line over the limit, such as a whole export without line breaks. It is read in parts, which
//! are cut where no trace and no wrapping is divided.

use std::cmp::Reverse;

use ilsym_trace::InputState;
use memchr::memchr;
use memchr::memmem::rfind;

use super::event::has_event_key;
use super::lines::{Lines, Wait};
use super::sink::Notice;
use crate::error::StreamResult;

/// The usual length of a part.
const PART_BYTES: usize = 1 << 20;

/// Reads the next line as a log, in parts. With `may_have_events`, an event in it gets a notice.
pub(super) fn read_in_parts(lines: &mut Lines<'_>, may_have_events: bool) -> StreamResult<()> {
    let max_line = lines.max_line();
    let is_markup = lines.pending().trim_ascii_start().starts_with(b"<");
    let mut is_first = true;
    loop {
        let Some(length) = next_part(lines, is_markup)? else {
            let notice = if is_first { Notice::LineUnread } else { Notice::RestOfLineUnread };
            return pass_on(lines, notice(max_line));
        };
        if std::mem::take(&mut is_first) {
            lines.sink.notice(Notice::LineInParts(max_line))?;
        }
        let part = &lines.pending()[..length];
        let is_last = part.last().is_none_or(|&last| last == b'\n');
        if may_have_events && has_event_key(part) {
            lines.sink.notice(Notice::NestedEvent)?;
        }
        lines.send_log(length);
        if is_last {
            return Ok(());
        }
        lines.sink.write_ready(InputState::Ended)?;
    }
}

/// The length of the next part. A part is longer than usual if one string fills the usual length.
fn next_part(lines: &mut Lines<'_>, is_markup: bool) -> StreamResult<Option<usize>> {
    for limit in [PART_BYTES.min(lines.max_line()), lines.max_line()] {
        if let Some(end) = lines.line_end_within(0, limit, Wait::Forever)? {
            return Ok(Some(end));
        }
        let text = &lines.pending()[..limit];
        let cut = if is_markup { cut_between_tags(text) } else { cut_outside_strings(text) };
        if cut.is_some() {
            return Ok(cut);
        }
    }
    Ok(None)
}

fn cut_between_tags(text: &[u8]) -> Option<usize> {
    let is_outside_cdata =
        |&at: &usize| rfind(&text[..at], b"<![CDATA[") <= rfind(&text[..at], b"]]>");
    rfind(text, b"><").map(|at| at + 1).filter(is_outside_cdata)
}

/// Where text may be cut, from the worst kind of place to the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    /// This may be within a frame.
    Space,
    /// In a trace whose line breaks were removed, only a frame's start has several spaces.
    Indent,
    /// Between two values of JSON. The fewer brackets are open, the less likely it is in a trace.
    Comma(Reverse<isize>),
}

/// The best place to cut JSON, Python's `repr` or plain text, given that it starts outside a string.
fn cut_outside_strings(text: &[u8]) -> Option<usize> {
    let mut best = None;
    let (mut quote, mut is_escaped, mut depth) = (None, false, 0);
    for (at, &byte) in text.iter().enumerate() {
        let previous = at.checked_sub(1).map_or(b' ', |previous| text[previous]);
        let mut gap = None;
        match (quote, byte) {
            (Some(_), _) if is_escaped => is_escaped = false,
            (Some(_), b'\\') => is_escaped = true,
            (Some(open), _) => quote = Some(open).filter(|&open| open != byte),
            // After a letter it is an apostrophe, except in Python's `b'bytes'`.
            (None, b'"' | b'\'') if !previous.is_ascii_alphanumeric() || previous == b'b' => {
                quote = Some(byte)
            }
            (None, b'{' | b'[') => depth += 1,
            (None, b'}' | b']') => depth -= 1,
            (None, b',') if starts_value(&text[at + 1..]) => {
                // All commas in the first half of `text` rank equally, so that the last wins.
                // Otherwise `,{,{,{` would be cut at each comma in turn, in quadratic time.
                let depth = if at >= text.len() / 2 { depth } else { 0 };
                gap = Some((Gap::Comma(Reverse(depth)), at + 1))
            }
            (None, b' ') if previous != b' ' && text.get(at + 1) == Some(&b' ') => {
                gap = Some((Gap::Indent, at))
            }
            (None, b' ') => gap = Some((Gap::Space, at + 1)),
            (None, _) => {}
        }
        // A cut in the second half always wins, or a line could be divided into tiny parts.
        best = best.max(gap.map(|(gap, cut)| (cut > text.len() / 2, gap, cut)));
    }
    best.map(|(.., cut)| cut)
}

/// The length of the whole JSON values at the start of a line that breaks off.
pub(super) fn whole_values(line: &[u8]) -> usize {
    cut_outside_strings(line).filter(|&cut| line[..cut].ends_with(b",")).unwrap_or(0)
}

/// Whether a value of JSON comes next. That tells a comma of JSON from one in a frame.
fn starts_value(text: &[u8]) -> bool {
    let first = text.iter().position(|byte| !matches!(byte, b' ' | b'\t' | b'['));
    let value = &text[first.unwrap_or(text.len())..];
    matches!(value.first(), Some(b'{' | b'"' | b'\'' | b'-' | b'0'..=b'9'))
        || [&b"null"[..], b"true", b"false"].iter().any(|word| value.starts_with(word))
}

/// Passes on the rest of the line unread, as it arrives.
pub(super) fn pass_on(lines: &mut Lines<'_>, notice: Notice) -> StreamResult<()> {
    lines.sink.notice(notice)?;
    while lines.fill_to(1, Wait::Forever)? {
        let line_end = memchr(b'\n', lines.pending()).map(|newline| newline + 1);
        let length = line_end.unwrap_or(lines.pending().len());
        lines.sink.unread_log(lines.buffer.take(length))?;
        if line_end.is_some() {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_first_half_of_ever_deeper_values_is_cut_at_its_end_and_not_at_each_comma() {
        let text = format!("{}\"{}", ",{".repeat(10), "x".repeat(100));
        assert_eq!(super::cut_outside_strings(text.as_bytes()), Some(19));
    }
}
