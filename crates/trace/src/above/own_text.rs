//! Reduces the text above a frame to what the frame's own process wrote.
//!
//! A log service may put each line of a trace into a record with other fields, and may mix the lines
//! of several containers.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem::{find, find_iter};

use super::heading::mentions_exception_type;
use crate::json;
use crate::text::{count_leading, last_line, line_end, line_start, lines, tail, without_ending};
use crate::wrapping::{Codec, unescape_json};

const JOURNAL_FIELD: &[u8] = b"MESSAGE=";

pub(super) struct OwnText<'t> {
    pub(super) text: Cow<'t, [u8]>,
    /// Whether the previous frame was written by another process.
    pub(super) follows_other_source: bool,
    /// Whether the text was taken from one field of several records.
    pub(super) is_from_records: bool,
}

/// `gap` ends where the frame starts, or where the content of its own wrapping, `codec`, starts.
pub(super) fn own_text(text: &[u8], gap: Range<usize>, codec: Option<Codec>) -> OwnText<'_> {
    let line = last_line(&text[gap.clone()]);
    let key = text[..gap.end].strip_suffix(b"\"").and_then(json::key_before);
    match (codec, key) {
        (Some(Codec::Backslash { .. }), Some((key, start))) if start >= gap.start => {
            // In `{"field": "@message", "value": "…"}`, the whole object tells the field from the others.
            let brace = memchr::memrchr(b'{', &text[gap.start..start]).filter(|_| key == b"value");
            let start = brace.map_or(start, |brace| gap.start + brace);
            from_records(text, gap.clone(), &text[start..gap.end])
        }
        (None, _) if line.trim_ascii() == JOURNAL_FIELD => from_records(text, gap, JOURNAL_FIELD),
        (None, _) => filter_by_prefix(text, gap),
        (Some(codec), _) => decode_lines(&text[gap], codec),
    }
}

/// Decodes each line. In XML and HTML, the tags are dropped, and so are lines that have nothing else.
fn decode_lines(gap: &[u8], codec: Codec) -> OwnText<'_> {
    let has_tags = matches!(codec, Codec::Markup { .. });
    let mut text = Vec::with_capacity(gap.len());
    for (index, line) in gap.split_inclusive(|&byte| byte == b'\n').enumerate() {
        let content = without_ending(line);
        let decoded =
            codec.decode(&if has_tags { without_tags(content) } else { content.to_vec() }).text;
        if index == 0 || !has_tags || !decoded.trim_ascii().is_empty() {
            text.extend_from_slice(&decoded);
            text.extend_from_slice(&line[content.len()..]);
        }
    }
    OwnText { text: text.into(), follows_other_source: false, is_from_records: false }
}

fn without_tags(line: &[u8]) -> Vec<u8> {
    let mut is_in_tag = false;
    let is_text = |&&byte: &&u8| {
        let is_part_of_tag = is_in_tag || byte == b'<';
        is_in_tag = is_part_of_tag && byte != b'>';
        !is_part_of_tag
    };
    line.iter().filter(is_text).copied().collect()
}

/// Keeps the values of the field that starts with `opener`, one to a line.
fn from_records<'t>(text: &'t [u8], gap: Range<usize>, opener: &[u8]) -> OwnText<'t> {
    let source = source_of_record(text, gap.end);
    let mut values = b"\n".to_vec();
    for start in find_iter(&text[gap.clone()], opener).map(|at| gap.start + at + opener.len()) {
        let rest = &text[start..gap.end];
        let value = if opener == JOURNAL_FIELD {
            rest.split(|&byte| byte == b'\n')
                .next()
                .filter(|line| line.len() < rest.len())
                .map(<[u8]>::to_vec)
        } else {
            json::string_end(rest, 0).map(|end| unescape_json(&rest[..end - 1]))
        };
        if let Some(value) = value.filter(|_| source_of_record(text, start) == source) {
            values.extend_from_slice(value.trim_ascii_end());
            values.push(b'\n');
        }
    }
    let follows_other_source = source_of_record(text, gap.start) != source;
    OwnText { text: values.into(), follows_other_source, is_from_records: true }
}

/// The fields that say which process wrote the record around a position.
fn source_of_record(text: &[u8], position: usize) -> Vec<&[u8]> {
    const KEYS: [&str; 6] =
        ["logStream", "_PID", "CONTAINER_NAME", "container_name", "container_id", "pod_name"];
    let record = record_around(text, position);
    let field = |key: &&str| {
        let field = &record[find(record, key.as_bytes())?..];
        Some(&field[..count_leading(field, |byte| !b",}\r\n".contains(&byte))])
    };
    KEYS.iter().filter_map(field).collect()
}

/// A record is a line that starts with a brace, or else the lines between braces or blank lines.
fn record_around(text: &[u8], position: usize) -> &[u8] {
    const MAX_HALF_BYTES: usize = 4 << 10;
    let from = position.saturating_sub(MAX_HALF_BYTES);
    let (text, position) =
        (&text[from..text.len().min(position + MAX_HALF_BYTES)], position - from);
    let (mut start, mut end) = (line_start(text, position), line_end(text, position));
    let is_field = |line: &[u8]| !matches!(line.trim_ascii(), [] | [b'{' | b'}', ..]);
    if is_field(&text[start..end]) {
        while start > 0 && is_field(&text[line_start(text, start - 1)..start]) {
            start = line_start(text, start - 1);
        }
        while end < text.len() && is_field(&text[end..line_end(text, end)]) {
            end = line_end(text, end);
        }
    }
    &text[start..end]
}

/// Drops the lines that lack the labels in the frame's prefix, such as `web-1` in `web-1 |`.
fn filter_by_prefix(text: &[u8], gap: Range<usize>) -> OwnText<'_> {
    const MAX_LOOKBACK_BYTES: usize = 16 << 10;
    let whole = OwnText {
        text: text[gap.clone()].into(),
        follows_other_source: false,
        is_from_records: false,
    };
    let Some(newline) = memchr::memrchr(b'\n', &whole.text).map(|at| gap.start + at) else {
        return whole;
    };
    let prefix = &text[newline + 1..gap.end];
    let labels: Vec<&[u8]> = words(prefix).filter(|word| is_label(word)).collect();
    let is_own = |line: &[u8]| labels.iter().all(|label| words(line).any(|word| word == *label));
    // A word may be the id of this one record. It names a container if Docker Compose or kubectl
    // printed it, or if an earlier line has it too.
    let names_container = || {
        words(prefix).nth(1).is_some_and(|word| word == b"|")
            || prefix.starts_with(b"[pod/")
            || lines(tail(&text[..newline], MAX_LOOKBACK_BYTES)).rev().any(is_own)
    };
    if labels.is_empty() || mentions_exception_type(prefix) || !names_container() {
        return whole;
    }
    let previous_line = last_line(tail(&text[..gap.start], MAX_LOOKBACK_BYTES));
    let mut all = text[gap].split_inclusive(|&byte| byte == b'\n');
    let first = all.next().unwrap_or_default();
    let follows_other_source = !is_own(&[previous_line, first].concat());
    let first = if follows_other_source { b"\n" } else { first };
    let own = std::iter::once(first).chain(all.filter(|line| is_own(line)));
    OwnText { text: own.flatten().copied().collect(), follows_other_source, is_from_records: false }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// Whether a word may name a container, a host or a process, rather than a time.
fn is_label(word: &[u8]) -> bool {
    let is_time = |bytes: &[u8]| matches!(bytes, [b'0'..=b'9', b':', b'0'..=b'9']);
    let letters = word.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
    letters > 1 && !word.windows(3).any(is_time)
}
