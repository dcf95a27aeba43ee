//! Strings with backslash escapes: JSON, logfmt, Python's `repr`, and double-quoted YAML.

use std::fmt::Write;
use std::ops::Range;

use memchr::{memchr_iter, memrchr_iter};

use super::decoded::{Decoded, push_char};
use super::region::{AnchorContext, Codec, LinePrefix, NonAscii, Region};
use super::yaml;
use crate::text::{
    contains, contains_any, count_leading, count_trailing, ends_line, head, is_blank, is_word,
    lines, tail, without_ending,
};

/// Finds the string around the anchor that is enclosed in `quote`. Quotations in prose are ignored.
pub(super) fn find(anchor: &AnchorContext<'_>, quote: u8) -> Option<Region> {
    let behind = anchor.behind();
    let open =
        anchor.lookback_limit + memrchr_iter(quote, behind).find(|&at| is_unescaped(behind, at))?;
    let mut prefix = anchor.line_prefix(open);
    let is_bytes = matches!(prefix.text, [b'b'])
        || matches!(prefix.text, [.., before, b'b'] if !is_word(*before));
    prefix.text = &prefix.text[..prefix.text.len() - usize::from(is_bytes)];
    if prefix.text.last().is_some_and(|&last| is_word(last) || last == quote) {
        return None;
    }
    // Only a double-quoted YAML scalar can continue over several lines.
    let may_fold = quote == b'"' && (yaml::opens_value(prefix) || open == 0);
    if open < anchor.line.start && !may_fold {
        return None;
    }

    let end = if may_fold { anchor.text.len() } else { anchor.line.end };
    let close = closing_quote(&anchor.text[..end], anchor.at, quote);
    let content = open + 1..close.unwrap_or(end);
    let string = &anchor.text[content.clone()];
    let after = close.map(|close| &anchor.text[close + 1..]);
    let is_folded = may_fold && memchr::memchr(b'\n', string).is_some();
    let is_string = match after {
        _ if is_folded => {
            yaml::is_one_scalar(string, after) && (open > 0 || contains(string, "\\\n"))
        }
        Some(_) => is_delimited(anchor, prefix, content.clone()),
        // There is no closing quote, so a logger may have truncated the line inside the string.
        None => quote == b'"' && is_surely_json(prefix.text) || has_escaped_lines(string),
    };
    let non_ascii = match string.is_ascii() {
        _ if is_bytes => NonAscii::Bytes,
        true => NonAscii::Escapes,
        false => NonAscii::Raw,
    };
    let codec = Codec::Backslash { quote: Some(quote), non_ascii };
    is_string.then_some(Region { codec, content, is_open: is_folded && close.is_none() })
}

/// Finds the rest of a JSON string whose opening quote was cut off, by the escapes in its frames.
pub(super) fn find_unopened(anchor: &AnchorContext<'_>) -> Option<Region> {
    const SIGNS: [&str; 4] = ["\\n   at ", "\\n  at ", "\\u002B0x", "\\u0060"];
    let start = anchor.line.start.max(anchor.lookback_limit);
    let line = without_ending(&anchor.text[..anchor.line.end]);
    memchr::memchr(b'\\', line.get(start..)?)?;
    let content = start..closing_quote(line, anchor.at, b'"').unwrap_or(line.len());
    let string = &anchor.text[content.clone()];
    let non_ascii = if string.is_ascii() { NonAscii::Escapes } else { NonAscii::Raw };
    let codec = Codec::Backslash { quote: Some(b'"'), non_ascii };
    contains_any(string, &SIGNS).then(|| Region::closed(codec, content))
}

fn closing_quote(text: &[u8], from: usize, quote: u8) -> Option<usize> {
    let rest = text.get(from..)?;
    Some(from + memchr_iter(quote, rest).find(|&at| is_unescaped(rest, at))?)
}

fn is_unescaped(text: &[u8], at: usize) -> bool {
    count_trailing(&text[..at], |byte| byte == b'\\').is_multiple_of(2)
}

/// Whether a quote after this prefix must open a string, as after `"key":`, `[` or logfmt's `key=`.
fn is_surely_json(prefix: &[u8]) -> bool {
    match prefix.trim_ascii_end() {
        [.., b'{' | b'[' | b'='] => true,
        [before @ .., b':' | b','] => before.trim_ascii_end().ends_with(b"\""),
        _ => false,
    }
}

/// Whether an escaped line break is followed by an indent or `at`, as in a trace but not in prose.
pub(super) fn has_escaped_lines(string: &[u8]) -> bool {
    contains_any(string, &["\\n ", "\\n\\t", "\\nat "])
}

/// Whether the text around a pair of quotes on one line shows that they enclose a string literal.
fn is_delimited(anchor: &AnchorContext<'_>, prefix: LinePrefix<'_>, content: Range<usize>) -> bool {
    let (quote, after) = (anchor.text[content.end], &anchor.text[content.end + 1..]);
    let before = prefix.text.trim_ascii_end();
    let next = &after[count_leading(after, is_blank)..];
    let list_continues = matches!(next, [b',' | b']' | b'}' | b')', ..]);
    let is_in_brackets = matches!(before, [.., b'[' | b'(' | b'{' | b',' | b':' | b'='])
        && (!prefix.is_whole || before.iter().any(|byte| b"[({".contains(byte)))
        && (list_continues || before.ends_with(b",") && ends_line(next));
    let ends_value = list_continues || ends_line(next);
    let is_alone = before.is_empty() && (ends_value || next.starts_with(b":"));
    let is_value_of_quoted_key = before.ends_with(b"':");
    match quote {
        _ if after.first().is_some_and(|&first| is_word(first)) => false,
        _ if is_in_brackets || is_value_of_quoted_key => true,
        _ if has_escaped_lines(&anchor.text[content]) => true,
        b'"' if is_alone => is_json_line(anchor, prefix.text, after),
        b'"' => is_surely_json(before) || yaml::opens_value(prefix) && ends_value,
        _ => is_alone,
    }
}

/// Whether a line that is just a quoted string is JSON, rather than a row of a one-column CSV file.
pub(super) fn is_json_line(anchor: &AnchorContext<'_>, prefix: &[u8], after: &[u8]) -> bool {
    const CONTEXT_BYTES: usize = 2048;
    let is_element =
        !prefix.is_empty() || matches!(after, [b',', b'\r' | b'\n', ..] | [b':' | b']', ..]);
    let earlier = tail(&anchor.text[..anchor.line.start], CONTEXT_BYTES);
    let previous = lines(earlier).next_back().unwrap_or_default();
    let follows_element = previous.ends_with(b"\",") || previous.ends_with(b"[");
    let mut near =
        lines(earlier).chain(lines(head(&anchor.text[anchor.line.start..], CONTEXT_BYTES)));
    let has_escapes = |line: &[u8]| {
        line.starts_with(b"\"")
            && !contains(line, "\"\"")
            && (contains_any(line, &["\\\"", "\\u00"]) || has_escaped_lines(line))
    };
    is_element || follows_element || near.any(has_escapes)
}

pub(super) fn decode(content: &[u8]) -> Decoded {
    Decoded::new(content, [b'\\', b'\r', b'\n'], |rest, out| match rest {
        [b'\\', b'\r' | b'\n', ..] => {
            Some(1 + count_leading(&rest[1..], |byte| byte.is_ascii_whitespace()))
        }
        [b'\\', b'x', ..] => {
            // `\xe9` is a byte in Python and U+00E9 in YAML. Name matching tolerates both.
            out.push(u8::try_from(parse_digits(&rest[2..], 2)?).ok()?);
            Some(4)
        }
        [b'\\', escape @ ..] => {
            let (c, length) = unescape(escape)?;
            push_char(c, out);
            Some(1 + length)
        }
        _ => yaml::unfold(rest, out),
    })
}

fn parse_digits(text: &[u8], digits: usize) -> Option<u32> {
    let digits = text.get(..digits).filter(|digits| digits.iter().all(u8::is_ascii_hexdigit))?;
    u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

/// Decodes the escape after a backslash. Returns the character and the number of bytes read.
fn unescape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |text: &[u8]| u16::try_from(parse_digits(text.strip_prefix(b"u")?, 4)?).ok();
    let c = match *text.first()? {
        byte @ (b'"' | b'\'' | b'\\' | b'/' | b' ') => byte.into(),
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'b' => '\x08',
        b'f' => '\x0c',
        b'e' => '\x1b',
        b'_' => '\u{a0}',
        b'U' => return Some((char::from_u32(parse_digits(&text[1..], 8)?)?, 9)),
        _ => {
            let second = text.get(5..).and_then(|rest| unit(rest.strip_prefix(b"\\")?));
            let decoded = char::decode_utf16([unit(text)?].into_iter().chain(second)).next()?;
            let c = decoded.unwrap_or(char::REPLACEMENT_CHARACTER);
            return Some((c, c.len_utf16() * 6 - 1));
        }
    };
    Some((c, 1))
}

pub(super) fn encode(text: &str, quote: Option<u8>, non_ascii: NonAscii, as_ascii: bool) -> String {
    let mut out = String::with_capacity(text.len());
    let escapes = quote.is_some() && (non_ascii == NonAscii::Escapes || as_ascii);
    for c in text.chars() {
        let _ = match c {
            _ if c == '\\' || Some(c) == quote.map(char::from) => {
                out.write_char('\\').and(out.write_char(c))
            }
            _ if c.is_ascii() => out.write_char(c),
            _ if non_ascii == NonAscii::Bytes => {
                c.encode_utf8(&mut [0; 4]).bytes().try_for_each(|byte| write!(out, "\\x{byte:02x}"))
            }
            // Above U+FFFF the formats have different escapes, but all accept the raw character.
            ..='\u{ffff}' if escapes => write!(out, "\\u{:04x}", u32::from(c)),
            _ => out.write_char(c),
        };
    }
    out
}
