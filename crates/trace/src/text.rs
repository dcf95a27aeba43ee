//! Helpers for searching and splitting bytes. Logs need not be valid UTF-8.

pub(crate) fn contains(text: &[u8], part: &str) -> bool {
    memchr::memmem::find(text, part.as_bytes()).is_some()
}

pub(crate) fn contains_any(text: &[u8], parts: &[&str]) -> bool {
    parts.iter().any(|part| contains(text, part))
}

pub(crate) fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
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
    let (digits, rest) =
        text.split_at(count_leading(head(text, 9), |byte| byte.is_ascii_alphanumeric()));
    let digits = str::from_utf8(digits).ok().filter(|digits| digits.len() <= 8)?;
    Some((u32::from_str_radix(digits, 16).ok()?, rest))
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
