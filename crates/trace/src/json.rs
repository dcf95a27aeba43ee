//! Reads the members of the JSON object around a position. The log around it need not be valid JSON.

use std::ops::Range;

use memchr::memchr2;

use crate::text::{count_leading, count_trailing, lossy};
use crate::wrapping::unescape_json;

/// An object is read at most this far on each side of the position.
const MAX_BYTES_BEFORE: usize = 16 << 10;
const MAX_BYTES_AFTER: usize = 128 << 10;

pub(crate) struct Member<'t> {
    pub(crate) key: &'t [u8],
    /// The value as it is written, with any quotes.
    pub(crate) value: &'t [u8],
    /// From the end of the previous member's value, or of the opening brace, to the end of this one's.
    pub(crate) range: Range<usize>,
}

impl Member<'_> {
    pub(crate) fn string(&self) -> Option<String> {
        let content = self.value.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
        Some(lossy(&unescape_json(content)))
    }

    pub(crate) fn number(&self) -> Option<u32> {
        str::from_utf8(self.value).ok()?.parse().ok()
    }
}

pub(crate) struct Object<'t> {
    /// The index of the opening brace.
    pub(crate) start: usize,
    pub(crate) members: Vec<Member<'t>>,
    /// The index after the closing brace, unless the object is cut off or malformed.
    pub(crate) end: Option<usize>,
}

impl<'t> Object<'t> {
    /// `position` must be in the object itself: neither in a string, nor in a nested value.
    pub(crate) fn around(text: &'t [u8], position: usize) -> Option<Self> {
        let start = opening_brace(text, position)?;
        let text = &text[..text.len().min(position + MAX_BYTES_AFTER)];
        let mut members = Vec::new();
        let mut at = start + 1;
        while let Some(member) = read_member(text, at) {
            at = member.range.end;
            members.push(member);
        }
        let close = skip_blanks(text, at);
        Some(Self { start, members, end: (text.get(close) == Some(&b'}')).then_some(close + 1) })
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Member<'t>> {
        self.members.iter().find(|member| member.key.eq_ignore_ascii_case(key.as_bytes()))
    }
}

/// If the text ends with `"key":`, the key and the index of its opening quote.
pub(crate) fn key_before(text: &[u8]) -> Option<(&[u8], usize)> {
    const MAX_KEY_BYTES: usize = 100;
    let before_quote =
        text.trim_ascii_end().strip_suffix(b":")?.trim_ascii_end().strip_suffix(b"\"")?;
    let length = before_quote.iter().rev().take(MAX_KEY_BYTES).position(|&byte| byte == b'"')?;
    let start = before_quote.len() - length;
    Some((&before_quote[start..], start - 1))
}

/// The index after the quote that closes the string whose content starts at `at`.
pub(crate) fn string_end(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

fn opening_brace(text: &[u8], position: usize) -> Option<usize> {
    let (mut depth, mut is_in_string) = (0_usize, false);
    for at in (position.saturating_sub(MAX_BYTES_BEFORE)..position).rev() {
        match text[at] {
            b'"' if count_trailing(&text[..at], |byte| byte == b'\\') % 2 == 0 => {
                is_in_string = !is_in_string;
            }
            _ if is_in_string => {}
            b'}' | b']' => depth += 1,
            b'{' if depth == 0 => return Some(at),
            b'{' | b'[' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}

fn skip_blanks(text: &[u8], at: usize) -> usize {
    at + count_leading(&text[at..], |byte| byte.is_ascii_whitespace())
}

fn read_member(text: &[u8], from: usize) -> Option<Member<'_>> {
    let mut at = skip_blanks(text, from);
    if text.get(at) == Some(&b',') {
        at = skip_blanks(text, at + 1);
    }
    text.get(at).filter(|&&byte| byte == b'"')?;
    let key_end = string_end(text, at + 1)?;
    let colon = Some(skip_blanks(text, key_end)).filter(|&colon| text.get(colon) == Some(&b':'))?;
    let start = skip_blanks(text, colon + 1);
    let end = value_end(text, start)?;
    Some(Member { key: &text[at + 1..key_end - 1], value: &text[start..end], range: from..end })
}

fn value_end(text: &[u8], mut at: usize) -> Option<usize> {
    let mut depth = 0_usize;
    loop {
        match *text.get(at)? {
            b',' | b'}' | b' ' | b'\t' | b'\r' | b'\n' if depth == 0 => return Some(at),
            b'"' => at = string_end(text, at + 1)? - 1,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.checked_sub(1)?,
            _ => {}
        }
        at += 1;
    }
}
