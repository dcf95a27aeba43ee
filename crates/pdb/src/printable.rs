use std::borrow::Cow;

/// `text` with its control characters spelled out, as in `\u{1b}`.
///
/// Names come from files of any origin. Printed raw, one could drive a terminal or forge a line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_plain_ascii = text.bytes().fold(true, |all, byte| all & (b' '..=b'~').contains(&byte));
    if is_plain_ascii || !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    Cow::Owned(safe)
}

/// Escapes in JSON the characters that [`printable`] escapes in text. JSON writers leave those from
/// U+007F on as they are. Such a character can only be in a string, so the JSON's value is unchanged.
pub fn printable_json(json: &str) -> Cow<'_, str> {
    let needs_escape = |c: char| c >= '\u{7f}' && is_unsafe(c);
    let is_plain_ascii = json.bytes().fold(true, |all, byte| all & (byte < 0x7f));
    if is_plain_ascii || !json.contains(needs_escape) {
        return Cow::Borrowed(json);
    }
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if needs_escape(c) {
            safe.push_str(&format!("\\u{:04x}", u32::from(c)))
        } else {
            safe.push(c)
        }
    }
    Cow::Owned(safe)
}

fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
