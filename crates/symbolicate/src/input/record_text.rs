//! The strings and other values of a log's records. A log need not be valid UTF-8 or valid JSON.

use std::borrow::Cow;
use std::rc::Rc;

/// The length of the string in double quotes that `text` starts with, if that string ends.
pub(super) fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = text.starts_with(b"\"").then_some(1)?;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// The length of the number or the word, such as `null`, that `text` starts with.
pub(super) fn scalar_length(text: &[u8]) -> Option<usize> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    Some(text.iter().take_while(is_part).count()).filter(|&length| length > 0)
}

/// The content of a string in double quotes.
pub(super) fn json_string(string: &[u8]) -> Option<Cow<'_, str>> {
    let content = string.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
    if content.contains(&b'\\') {
        serde_json::from_slice(string).ok().map(Cow::Owned)
    } else {
        str::from_utf8(content).ok().map(Cow::Borrowed)
    }
}

/// The value of `key=value` in a line. Text in quotes is skipped, since a message may have such a pair.
pub(super) fn logfmt_value(line: &[u8], key: &str) -> Option<Rc<str>> {
    let mut rest = line.trim_ascii_start();
    while !rest.is_empty() {
        let length = word_length(rest)?;
        let value =
            rest[..length].strip_prefix(key.as_bytes()).and_then(|rest| rest.strip_prefix(b"="));
        if let Some(value) = value {
            let text =
                json_string(value).or_else(|| str::from_utf8(value).ok().map(Cow::Borrowed))?;
            return Some(Rc::from(&*text)).filter(|_| !text.is_empty());
        }
        rest = rest[length..].trim_ascii_start();
    }
    None
}

/// The length of the text before the next white space outside quotes. It is `None` at the start of a
/// JSON object, and in quotes that do not end.
fn word_length(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    while text.get(at).is_some_and(|byte| !byte.is_ascii_whitespace()) {
        at += match text[at..] {
            [b'{', b'"', ..] if at == 0 => return None,
            [b'"', ..] => string_length(&text[at..])?,
            _ => 1,
        };
    }
    Some(at)
}
