//! Helpers for searching and splitting bytes. Logs need not be valid UTF-8.

use std::borrow::Cow;

use ascii::AsciiStr;

/// Each index at which a short constant starts. `memmem` prepares a searcher for each call, which takes
/// longer than this search of a line or two.
#[inline(always)]
pub(crate) fn find_all<'t>(
    text: &'t [u8],
    part: &'t str,
) -> impl DoubleEndedIterator<Item = usize> {
    let part = part.as_bytes();
    let is_rare = |byte: &u8| !byte.is_ascii_lowercase() && !b" .".contains(byte);
    let key = part.iter().position(is_rare).unwrap_or(0);
    let starts = memchr::memchr_iter(part[key], text.get(key..).unwrap_or_default());
    starts.filter(move |&start| text[start..].starts_with(part))
}

#[inline(always)]
pub(crate) fn contains(text: &[u8], part: &str) -> bool {
    find_all(text, part).next().is_some()
}

#[inline(always)]
pub(crate) fn contains_any(text: &[u8], parts: &[&str]) -> bool {
    parts.iter().any(|part| contains(text, part))
}

#[inline(always)]
pub(crate) fn rfind(text: &[u8], part: &str) -> Option<usize> {
    find_all(text, part).next_back()
}

/// Whether the text has any of these bytes. It is written so that it compiles to vector instructions.
#[inline(always)]
pub(crate) fn has_any<const N: usize>(text: &[u8], bytes: &[u8; N]) -> bool {
    const BLOCK: usize = 16;
    let Some(last) = text.last_chunk::<BLOCK>() else {
        return text.iter().any(|byte| bytes.contains(byte));
    };
    // The smallest XOR is 0 exactly when a byte matches.
    // The compiler would turn a chain of `==` into a bit test, which it cannot vectorise.
    let is_wanted = |byte: u8| bytes.iter().fold(u8::MAX, |least, it| least.min(byte ^ it)) == 0;
    let has_one = |block: &[u8; BLOCK]| block.iter().fold(false, |any, &it| any | is_wanted(it));
    text.as_chunks().0.iter().any(has_one) || has_one(last)
}

pub(crate) fn lossy(bytes: &[u8]) -> String {
    lossy_str(bytes).into_owned()
}

/// This is like `String::from_utf8_lossy`, but several times faster on ASCII.
#[inline]
pub(crate) fn lossy_str(bytes: &[u8]) -> Cow<'_, str> {
    match AsciiStr::from_ascii(bytes) {
        Ok(text) => text.as_str().into(),
        Err(_) => String::from_utf8_lossy(bytes),
    }
}

/// Where the line that holds `at` starts.
pub(crate) fn line_start(text: &[u8], at: usize) -> usize {
    memchr::memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1)
}

/// Where the line that holds `at` ends, after its newline.
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |newline| at + newline + 1)
}

/// The text after the last newline.
pub(crate) fn last_line(text: &[u8]) -> &[u8] {
    &text[line_start(text, text.len())..]
}

pub(crate) fn without_ending(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// The lines of `text`, without their endings.
pub(crate) fn lines(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    text.split_inclusive(|&byte| byte == b'\n').map(without_ending)
}

pub(crate) fn head(text: &[u8], length: usize) -> &[u8] {
    &text[..text.len().min(length)]
}

pub(crate) fn tail(text: &[u8], length: usize) -> &[u8] {
    &text[text.len().saturating_sub(length)..]
}

pub(crate) fn count_leading(text: &[u8], predicate: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|&&byte| predicate(byte)).count()
}

pub(crate) fn count_trailing(text: &[u8], predicate: impl Fn(u8) -> bool) -> usize {
    text.iter().rev().take_while(|&&byte| predicate(byte)).count()
}

pub(crate) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// Whether a byte can be part of an identifier. Every non-ASCII byte counts, whatever the encoding.
pub(crate) fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// Whether nothing but blanks comes before the line's end.
pub(crate) fn ends_line(rest: &[u8]) -> bool {
    matches!(rest[count_leading(rest, is_blank)..], [] | [b'\r' | b'\n', ..])
}

/// Splits off the last run of bytes that has no white space.
pub(crate) fn split_last_word(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.len() - count_trailing(text, |byte| !byte.is_ascii_whitespace()))
}

/// Reads up to eight hex digits, and returns the rest too. No letter or digit may follow them.
pub(crate) fn parse_hex(text: &[u8]) -> Option<(u32, &[u8])> {
    let mut value = 0;
    let mut length = 0;
    while let Some(digit) = head(text, 8).get(length).and_then(|&b| char::from(b).to_digit(16)) {
        value = value << 4 | digit;
        length += 1;
    }
    let rest = &text[length..];
    (length > 0 && !rest.first().is_some_and(u8::is_ascii_alphanumeric)).then_some((value, rest))
}

/// Reads 32 hex digits, with or without hyphens.
pub(crate) fn parse_guid(text: &[u8]) -> Option<u128> {
    let mut digits = text.iter().filter(|&&byte| byte != b'-');
    let mut value = 0;
    for _ in 0..32 {
        value = value << 4 | u128::from(char::from(*digits.next()?).to_digit(16)?);
    }
    digits.next().is_none().then_some(value)
}
