//! String literals and type names, kept as hashes that can be looked for in an exception's message.
//!
//! Text is compared as *words*, which are runs of letters or of digits. So a literal still matches if
//! a log has changed its spaces or escaped its punctuation.

use std::ops::Range;

/// A run of words that a message may contain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Literal {
    pub(crate) hash: PhraseHash,
    /// From 1 to [`Literal::MAX_WORDS`].
    pub(crate) word_count: u8,
    /// Whether it is the name of a type, rather than a string in the source.
    pub(crate) is_type: bool,
}

/// The hash of a run of words. It has only 24 bits, so that many texts share each value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PhraseHash(pub(crate) u32);

impl Literal {
    pub(crate) const MAX_WORDS: usize = 31;

    /// The literals of a string. A format string has one for each part between its placeholders.
    pub(crate) fn of_string(text: &str) -> impl Iterator<Item = Self> {
        let after_placeholder = |part| str::rsplit(part, '}').next();
        let parts = text.split('{').filter_map(after_placeholder);
        parts.filter_map(|part| Self::of_words(part, false))
    }

    /// Messages differ in how they qualify a type, so only its own name is kept.
    pub(crate) fn of_type(full_name: &str) -> Option<Self> {
        Self::of_words(simple_name(full_name), true)
    }

    fn of_words(text: &str, is_type: bool) -> Option<Self> {
        let words = words(text).take(Self::MAX_WORDS).map(|word| &text[word]);
        let (sum, word_count) =
            words.fold((0, 0), |(sum, count), word| (append_word(sum, word), count + 1));
        (word_count > 0).then(|| Self { hash: PhraseHash::of(sum), word_count, is_type })
    }
}

/// A type's name without its namespace, its outer types and its generic arguments.
pub(crate) fn simple_name(full_name: &str) -> &str {
    let bare = full_name.split('[').next().unwrap_or_default();
    bare.rsplit(['.', '+']).next().and_then(|name| name.split('`').next()).unwrap_or_default()
}

/// The position of each word.
pub(crate) fn words(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].find(char::is_alphanumeric)?;
        let is_number = text[start..].starts_with(char::is_numeric);
        let ends_word = |c: char| !c.is_alphanumeric() || c.is_numeric() != is_number;
        end = text[start..].find(ends_word).map_or(text.len(), |length| start + length);
        Some(start..end)
    })
}

/// The multiplier of the polynomial hash of a run of words.
pub(crate) const BASE: u32 = 0x9e37_79b1;

/// Extends the polynomial hash of some words with the FNV-1a hash of the next.
pub(crate) fn append_word(sum: u32, word: &str) -> u32 {
    let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    sum.wrapping_mul(BASE).wrapping_add(word.bytes().fold(0x811c_9dc5, step))
}

impl PhraseHash {
    /// Shortens a polynomial hash. The product's high bits depend on all of its bits.
    pub(crate) fn of(sum: u32) -> Self {
        Self(sum.wrapping_mul(BASE) >> 8)
    }
}
