//! Guesses a log's encoding from its non-ASCII bytes, so that paths can be written in the same one.

use std::borrow::Cow;

/// The encoding that the log's bytes so far suggest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Encoding {
    #[default]
    Ascii,
    Utf8,
    /// Windows-1252 or Latin-1. The two agree on the letters up to U+00FF.
    Western,
    /// Another code page, or a mixture.
    Unknown,
}

impl Encoding {
    /// Updates the guess. `text` must be whole lines, so that no character is split.
    pub(crate) fn observe(&mut self, text: &[u8]) {
        if *self == Self::Unknown || text.is_ascii() {
            return;
        }
        let seen = if str::from_utf8(text).is_ok() {
            Self::Utf8
        } else if text.utf8_chunks().all(|chunk| chunk.valid().is_ascii()) && looks_western(text) {
            Self::Western
        } else {
            Self::Unknown
        };
        *self = if *self == Self::Ascii || *self == seen { seen } else { Self::Unknown };
    }

    pub(crate) fn is_legacy(self) -> bool {
        matches!(self, Self::Western | Self::Unknown)
    }

    /// Encodes the text. If the code page is unknown or lacks a character, the error is its UTF-8.
    #[inline]
    pub(crate) fn encode(self, text: Cow<'_, str>) -> Result<Cow<'_, [u8]>, Cow<'_, [u8]>> {
        let needs_code_page = self.is_legacy() && !text.is_ascii();
        if needs_code_page
            && self == Self::Western
            && let Some(bytes) = text.chars().map(|c| u8::try_from(c).ok()).collect()
        {
            return Ok(Cow::Owned(bytes));
        }
        let utf8 = match text {
            Cow::Borrowed(text) => text.as_bytes().into(),
            Cow::Owned(text) => text.into_bytes().into(),
        };
        if needs_code_page { Err(utf8) } else { Ok(utf8) }
    }
}

/// In Western text, accented letters come singly or in pairs within ASCII words. Other scripts make
/// whole words of non-ASCII bytes, and DOS and Central European code pages use other byte values.
fn looks_western(text: &[u8]) -> bool {
    const APOSTROPHE: u8 = 0x92;
    let is_letter = |byte: &u8| matches!(byte, 0xc0..=0xfd) && !matches!(byte, 0xd7 | 0xf7);
    // The euro sign, dashes and quotes, the no-break space, and a few signs.
    let is_punctuation = |byte: &u8| {
        matches!(byte, 0x80 | 0x85 | 0x91..=0x94 | 0x96 | 0x97 | 0xa0 | 0xa7 | 0xab | 0xb0 | 0xbb)
    };
    let mut has_accent = false;
    let mut start = 0;
    for run in text.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
        let neighbours = [text[..start].last(), text.get(start + run.len())];
        let letters_beside =
            neighbours.iter().flatten().filter(|byte| byte.is_ascii_alphabetic()).count();
        start += run.len();
        let may_be_punctuation = letters_beside < 2 || run == [APOSTROPHE];
        if run.is_ascii() || may_be_punctuation && run.iter().all(is_punctuation) {
            continue;
        }
        // A letter may stand alone, as French `à` does, but a pair must be part of an ASCII word.
        let longest_run = if letters_beside == 0 { 1 } else { 2 };
        if run.len() > longest_run || !run.iter().all(is_letter) {
            return false;
        }
        has_accent |= letters_beside > 0;
    }
    has_accent
}
