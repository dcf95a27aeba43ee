//! An event may hold bytes that JSON does not allow, such as those of a legacy code page. Each is
//! replaced with a private-use character for parsing, and is put back afterwards.

use std::borrow::Cow;

/// The first of 256 private-use characters. An event that has any of them is left unmasked.
const FIRST_MASK: u32 = 0x10_fe00;

/// An event's text with a mask for each byte that is not UTF-8, or is a control character.
pub(crate) struct Masked<'t> {
    pub(crate) text: Cow<'t, str>,
    /// Whether the event seems to be in a legacy code page: only its ASCII is valid UTF-8.
    is_legacy: bool,
}

fn is_control(byte: u8) -> bool {
    byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')
}

fn mask(byte: u8) -> char {
    char::from_u32(FIRST_MASK + u32::from(byte)).unwrap_or_default()
}

fn masked_byte(c: char) -> Option<u8> {
    u32::from(c).checked_sub(FIRST_MASK)?.try_into().ok()
}

impl<'t> Masked<'t> {
    pub(super) fn new(bytes: &'t [u8]) -> Result<Self, std::str::Utf8Error> {
        let unmasked = |text: &'t str| Self { text: text.into(), is_legacy: false };
        // This avoids an early exit, so that the compiler can use vector instructions.
        let has_control = bytes.iter().fold(false, |found, &byte| found | is_control(byte));
        let as_text = str::from_utf8(bytes);
        let mut valid_chars = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
        if as_text.is_ok() && !has_control || valid_chars.any(|c| masked_byte(c).is_some()) {
            return as_text.map(unmasked);
        }
        let mask_control =
            |c: char| if c.is_ascii() && is_control(c as u8) { mask(c as u8) } else { c };
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.extend(chunk.valid().chars().map(mask_control));
            text.extend(chunk.invalid().iter().copied().map(mask));
        }
        let is_legacy =
            as_text.is_err() && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii());
        Ok(Self { text: text.into(), is_legacy })
    }

    /// Masks Shift JIS, GBK or Big5, in which a character's second byte can look like a backslash.
    pub(super) fn of_double_byte_page(bytes: &[u8]) -> Self {
        let mut text = String::with_capacity(bytes.len());
        let mut is_second = false;
        for &byte in bytes {
            let is_masked = !byte.is_ascii() || is_control(byte) || is_second && byte == b'\\';
            text.push(if is_masked { mask(byte) } else { byte.into() });
            is_second = !is_second && !byte.is_ascii();
        }
        Self { text: text.into(), is_legacy: true }
    }

    /// Puts the masked bytes back into JSON that was made from this text. In a legacy code page,
    /// added characters beyond ASCII are written as `\u` escapes, which suit every code page.
    pub(crate) fn restore(&self, json: String) -> Vec<u8> {
        if matches!(self.text, Cow::Borrowed(_)) {
            return json.into_bytes();
        }
        let mut bytes = Vec::with_capacity(json.len());
        for c in json.chars() {
            match masked_byte(c) {
                Some(byte) => bytes.push(byte),
                None if self.is_legacy && !c.is_ascii() => {
                    for unit in c.encode_utf16(&mut [0; 2]) {
                        bytes.extend(format!("\\u{unit:04x}").bytes());
                    }
                }
                None => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        bytes
    }
}
