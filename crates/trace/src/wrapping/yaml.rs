//! YAML's single-quoted and plain scalars, and the line folding that double-quoted ones use too.
//!
//! A block scalar has no escapes, so it needs no codec.

use std::sync::LazyLock;

use super::decoded::Decoded;
use super::region::{
    AnchorContext, Codec, LinePrefix, Region, closing_quote, last_undoubled_quote,
};
use crate::text::{
    contains, contains_any, count_leading, ends_line, is_blank, is_word, line_end, line_start,
    lines, without_ending,
};

/// The length of the text before a value, such as `  - key: `, if the line has a dash or a key.
fn indicator_length(line: &[u8]) -> Option<usize> {
    let indent = count_leading(line, |byte| byte == b' ');
    let mut at = indent;
    while line[at..].starts_with(b"- ") {
        at += 2;
    }
    let key = key_length(&line[at..]);
    if key > 0 && line[at + key..].starts_with(b": ") {
        at += key + 2;
    }
    (at > indent).then(|| at + count_leading(&line[at..], is_blank))
}

/// The length of the key at the start of `text`, including any quotes, or 0 if there is no key.
fn key_length(text: &[u8]) -> usize {
    // An exception's heading looks like a key, so this runs for most traces. A table is quicker.
    static IS_IN_KEY: LazyLock<[bool; 256]> = LazyLock::new(|| {
        std::array::from_fn(|byte| is_word(byte as u8) || b"-.@".contains(&(byte as u8)))
    });
    let table = &*IS_IN_KEY;
    let is_in_key = |byte: u8| table[usize::from(byte)];
    match text {
        [quote @ (b'"' | b'\''), rest @ ..] => {
            let length = count_leading(rest, |byte| is_in_key(byte) || byte == b' ');
            if rest.get(length) == Some(quote) { length + 2 } else { 0 }
        }
        _ => count_leading(text, is_in_key),
    }
}

/// Whether a YAML value starts directly after this prefix.
pub(super) fn opens_value(prefix: LinePrefix<'_>) -> bool {
    prefix.is_whole && indicator_length(prefix.text) == Some(prefix.text.len())
}

/// Whether a quoted scalar's later lines are indented, and at most a comment follows the scalar.
pub(super) fn is_one_scalar(content: &[u8], after: Option<&[u8]>) -> bool {
    lines(content).skip(1).all(|line| line.first().is_none_or(|&first| is_blank(first)))
        && after.is_none_or(|after| ends_line(after) || after.starts_with(b" #"))
}

pub(super) fn find_quoted(anchor: &AnchorContext<'_>) -> Option<Region> {
    let open = last_undoubled_quote(anchor, b'\'')?;
    if open > 0 && !opens_value(anchor.line_prefix(open)) {
        return None;
    }
    let close = closing_quote(anchor.text, anchor.at, b'\'');
    let content = open + 1..close.unwrap_or(anchor.text.len());
    let scalar = &anchor.text[content.clone()];
    let is_folded = scalar.contains(&b'\n');
    // Python and Node also print `key: '…'`, but with backslash escapes. So an escaped line break
    // rules out YAML, unless it belongs to another string inside the scalar.
    let before_anchor = &anchor.text[content.start..anchor.at];
    let holds_string =
        contains_any(before_anchor, &["\":", "[\"", "''"]) || scalar.starts_with(b"\"");
    let is_repr = !is_folded
        && (open == 0
            || contains(scalar, "\\n ") && !holds_string && has_only_repr_escapes(scalar));
    let is_scalar = !is_repr && is_one_scalar(scalar, close.map(|close| &anchor.text[close + 1..]));
    is_scalar.then_some(Region { codec: Codec::YamlQuoted, content, is_open: close.is_none() })
}

fn has_only_repr_escapes(mut text: &[u8]) -> bool {
    while let Some(backslash) = memchr::memchr(b'\\', text) {
        // A final backslash may escape the quote that seemed to close the text.
        let Some((escape, rest)) = text[backslash + 1..].split_first() else { break };
        if !b"\\'nrtxuU".contains(escape) {
            return false;
        }
        text = rest;
    }
    true
}

/// Finds an unquoted scalar that is one frame, such as `- at Shop.Cart.Add()`. It may be folded.
pub(super) fn find_plain(anchor: &AnchorContext<'_>) -> Option<Region> {
    const MAX_LINES: usize = 8;
    let text = anchor.text;
    let earlier = |&start: &usize| Some(line_start(text, start.checked_sub(1)?));
    let starts = std::iter::successors(Some(anchor.line.start), earlier).take(MAX_LINES);
    let mut starts = starts.take_while(|&start| start >= anchor.lookback_limit);
    let (first, length) =
        starts.find_map(|start| Some((start, indicator_length(&text[start..anchor.at])?)))?;
    if !text[first + length..].starts_with(b"at ") {
        return None;
    }
    let indent = |start: usize| count_leading(&text[start..], |byte| byte == b' ');
    let mut end = line_end(text, first);
    let continues_scalar =
        |start: usize| indent(start) > indent(first) && indicator_length(&text[start..]).is_none();
    while continues_scalar(end) {
        end = line_end(text, end);
    }
    let content = first + length..without_ending(&text[..end]).len();
    let is_plain = content.contains(&anchor.at) && !text[content.clone()].contains(&b'\'');
    is_plain.then(|| Region::closed(Codec::YamlPlain, content))
}

/// Undoes line folding. A single line break becomes a space, and a run of them loses the first.
pub(super) fn unfold(rest: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let length = count_leading(rest, |byte| byte.is_ascii_whitespace());
    match memchr::memchr_iter(b'\n', &rest[..length]).count() {
        0 => return None,
        1 => out.push(b' '),
        breaks => out.resize(out.len() + breaks - 1, b'\n'),
    }
    Some(length)
}

pub(super) fn decode(content: &[u8], is_quoted: bool) -> Decoded {
    Decoded::new(content, [b'\'', b'\r', b'\n'], |rest, out| match rest {
        [b'\'', b'\'', ..] if is_quoted => {
            out.push(b'\'');
            Some(2)
        }
        _ => unfold(rest, out),
    })
}

/// Whether a document starts as YAML does.
pub(super) fn starts_document(first_line: &[u8]) -> bool {
    let is_key_alone =
        first_line.strip_suffix(b":").is_some_and(|key| key.iter().all(|&byte| is_word(byte)));
    first_line == b"---" || is_key_alone || indicator_length(first_line).is_some()
}
