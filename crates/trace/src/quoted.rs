//! The JSON strings in a log line, so that a trace inside one is read decoded and written escaped.

use std::ops::Range;

/// The contents of the line's JSON strings. Quotes in ordinary prose are not JSON.
pub(crate) fn strings(line: &[u8]) -> Vec<Range<usize>> {
    let mut strings = Vec::new();
    let mut next = 0;
    while let Some(open) = memchr::memchr(b'"', &line[next..]).map(|found| next + found) {
        let before = line[next..open].trim_ascii_end();
        let follows_string =
            next > 0 && strings.last().is_some_and(|last: &Range<usize>| last.end + 1 == next);
        let opens_string = match before.last() {
            // `=` is logfmt, which escapes as JSON does.
            Some(b'{' | b'[' | b'=') => true,
            Some(b':' | b',') => follows_string,
            // A member or an element on a line of its own. Without an indent it may be CSV.
            None => {
                next == 0
                    && (open > 0
                        || line[closing_quote(line, 1)..].starts_with(b"\":")
                        || line.contains(&b'\\'))
            }
            _ => false,
        };
        next = open + 1;
        if opens_string {
            let close = closing_quote(line, next);
            strings.push(next..close);
            next = line.len().min(close + 1);
        }
    }
    strings
}

/// A line that was cut within a string ends that string.
fn closing_quote(line: &[u8], mut at: usize) -> usize {
    while let Some(found) = line.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        if line[at + found] == b'"' {
            return at + found;
        }
        at += found + 2;
    }
    line.len()
}

/// A JSON string's content with its escapes undone.
pub(crate) struct Decoded {
    pub(crate) text: Vec<u8>,
    /// After each escape: the position in `text`, and in the escaped original.
    marks: Vec<(u32, u32)>,
}

impl Decoded {
    pub(crate) fn new(escaped: &[u8]) -> Self {
        let mut decoded = Self { text: Vec::with_capacity(escaped.len()), marks: vec![(0, 0)] };
        let mut rest = escaped;
        while let Some(backslash) = memchr::memchr(b'\\', rest) {
            let (c, length) = unescape(&rest[backslash + 1..]).unwrap_or(('\\', 0));
            decoded.text.extend_from_slice(&rest[..backslash]);
            decoded.text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            rest = &rest[backslash + 1 + length..];
            decoded.marks.push((decoded.text.len() as u32, (escaped.len() - rest.len()) as u32));
        }
        decoded.text.extend_from_slice(rest);
        decoded
    }

    /// Where a position between two characters of `text` lies in the original.
    pub(crate) fn original_position(&self, position: usize) -> usize {
        let (decoded, original) = self.marks
            [self.marks.partition_point(|&(decoded, _)| decoded as usize <= position) - 1];
        original as usize + position - decoded as usize
    }
}

/// The character that follows a backslash, and how many bytes spell it.
fn unescape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |text: &[u8]| {
        u16::from_str_radix(str::from_utf8(text.strip_prefix(b"u")?.get(..4)?).ok()?, 16).ok()
    };
    let c = match *text.first()? {
        byte @ (b'"' | b'\\' | b'/') => byte.into(),
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'b' => '\x08',
        b'f' => '\x0c',
        _ => {
            let second = text.get(5..).and_then(|rest| unit(rest.strip_prefix(b"\\")?));
            let c = char::decode_utf16([unit(text)?].into_iter().chain(second)).next()?.ok()?;
            return Some((c, c.len_utf16() * 6 - 1));
        }
    };
    Some((c, 1))
}

/// `text` as it must be written inside `depth` JSON strings.
pub fn escape(text: String, depth: usize) -> String {
    (0..depth).fold(text, |text, _| {
        let quoted = serde_json::Value::String(text).to_string();
        quoted[1..quoted.len() - 1].to_owned()
    })
}
