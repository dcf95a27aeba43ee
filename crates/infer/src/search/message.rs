//! Finding a site's literals in the message of an exception.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::framework;
use crate::literal::{BASE, Literal, PhraseHash, append_word, simple_name, words};

/// The first words of an exception's message.
#[derive(Debug, Default)]
pub(super) struct Message {
    text: String,
    words: Vec<Word>,
    /// Whether the types that it names can tell sites apart.
    uses_type_names: bool,
    /// What was found of each literal that has been looked for.
    found: RefCell<BTreeMap<Literal, LiteralMatch>>,
}

/// All that the search of a stack took from its exception. Another exception of which the same is true
/// leads to the same lines, so messages that differ only in an id need just one search.
#[derive(Debug)]
pub struct ExceptionFacts {
    type_names: Vec<String>,
    text: String,
    is_empty: bool,
    found: Vec<(Literal, LiteralMatch)>,
}

impl ExceptionFacts {
    pub(super) fn new(type_names: &[String], message: &Message) -> Self {
        Self {
            type_names: type_names.to_vec(),
            text: message.text.clone(),
            is_empty: message.is_empty(),
            found: message
                .found
                .borrow()
                .iter()
                .map(|(&literal, &found)| (literal, found))
                .collect(),
        }
    }

    /// Whether they are true of this exception.
    pub fn hold_for(&self, type_names: &[String], text: &str) -> bool {
        let has_same_literals = || {
            let message = Message::new(type_names, text);
            message.is_empty() == self.is_empty
                && self.found.iter().all(|&(literal, found)| message.search(literal) == found)
        };
        self.type_names == type_names && (self.text == text || has_same_literals())
    }

    /// About how much memory they keep in use.
    pub fn heap_bytes(&self) -> usize {
        let names: usize = self.type_names.iter().map(String::len).sum();
        names + self.text.len() + size_of_val(&self.found[..])
    }
}

#[derive(Debug)]
struct Word {
    /// The polynomial hash of the words before this one, and that hash with this one too.
    sum_before: u32,
    sum_after: u32,
    /// Whether a quoted name, or a value after a colon, starts or ends with this word.
    opens_quote: bool,
    closes_quote: bool,
}

/// How well a message agrees with a site's literals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum MatchStrength {
    /// The site has no literals.
    #[default]
    Unknown,
    /// The message lacks the literals, or has too few of them to mean anything.
    Lacking,
    /// The message has a type's name or a word or two, which may be chance.
    Weak,
    /// The message has a literal in quotes, as it would have a key or a parameter's name.
    Quoted,
    /// The message has at least three of the site's words.
    Sentence,
}

/// What a message has of a site's literals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct LiteralMatch {
    pub(super) strength: MatchStrength,
    /// A bit for each of the message's words that a literal covers.
    words: u128,
}

impl LiteralMatch {
    pub(super) fn joined_with(self, other: Self) -> Self {
        Self { strength: self.strength.max(other.strength), words: self.words | other.words }
    }

    /// Whether this covers all the words that `other` covers, and more.
    pub(super) fn explains_more_than(self, other: Self) -> bool {
        self.words != other.words && self.words & other.words == other.words
    }
}

impl Message {
    pub(super) fn new(type_names: &[String], text: &str) -> Self {
        let (searched, uses_type_names) = Self::part_to_search(type_names, text);
        let words = Self::words_of(searched);
        Self { text: text.to_owned(), words, uses_type_names, found: RefCell::default() }
    }

    /// The text in which literals are looked for, and whether the types that it names count.
    fn part_to_search<'t>(type_names: &[String], text: &'t str) -> (&'t str, bool) {
        let Some(prefix) =
            type_names.iter().find_map(|name| framework::type_prefix_in_message(name))
        else {
            return (text, true);
        };
        // A failed cast's message names two types. Only in English is it known which is the target.
        match text.split_once(prefix).and_then(|(_, rest)| rest.split_once('\'')) {
            Some((name, _)) if !name.ends_with("[]") => (simple_name(name), true),
            _ => (text, false),
        }
    }

    fn words_of(text: &str) -> Vec<Word> {
        let has_quote = |text: Option<&str>| {
            text.is_some_and(|text| {
                text.contains(['\'', '"', '`', '«', '»', '“', '”', '„', '‘', '’'])
            })
        };
        let mut sum = 0;
        let word = |range: std::ops::Range<usize>| {
            let gap_before = text[..range.start].rsplit(char::is_alphanumeric).next();
            let gap_after = text[range.end..].split(char::is_alphanumeric).next();
            let (gap_before, gap_after) = (gap_before.unwrap_or(""), gap_after.unwrap_or(""));
            let is_first = gap_before.len() == range.start;
            let is_last = range.end + gap_after.len() == text.len();
            let sum_before = sum;
            sum = append_word(sum, &text[range]);
            Word {
                sum_before,
                sum_after: sum,
                opens_quote: is_first
                    || gap_before.contains(": ")
                    || has_quote(gap_before.rsplit(char::is_whitespace).next()),
                closes_quote: is_last
                    || gap_after.contains('\n')
                    || has_quote(gap_after.split(char::is_whitespace).next()),
            }
        };
        words(text).take(u128::BITS as usize).map(word).collect()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    pub(super) fn match_of(&self, literals: impl Iterator<Item = Literal>) -> LiteralMatch {
        const SENTENCE_WORDS: u32 = 3;
        let mut matched = LiteralMatch::default();
        let mut string_words = 0;
        let mut has_every_string = true;
        for literal in literals {
            let found =
                *self.found.borrow_mut().entry(literal).or_insert_with(|| self.search(literal));
            matched = matched.joined_with(found);
            if !literal.is_type {
                has_every_string &= found.words != 0;
                string_words += if found.words == 0 { 0 } else { u32::from(literal.word_count) };
            }
        }
        // Short parts such as " of " are in many messages, so they count only all together.
        if has_every_string && string_words > 0 {
            let is_long = string_words >= SENTENCE_WORDS;
            let whole = if is_long { MatchStrength::Sentence } else { MatchStrength::Weak };
            matched.strength = matched.strength.max(whole);
        }
        matched
    }

    /// What one literal shows by itself.
    fn search(&self, literal: Literal) -> LiteralMatch {
        const LONG_PART_WORDS: usize = 4;
        let mut matched = LiteralMatch { strength: MatchStrength::Lacking, words: 0 };
        if literal.is_type && !self.uses_type_names {
            return matched;
        }
        let count = usize::from(literal.word_count).clamp(1, Literal::MAX_WORDS);
        let shift = BASE.wrapping_pow(count as u32);
        for (start, run) in self.words.windows(count).enumerate() {
            let (first, last) = (&run[0], &run[count - 1]);
            let sum = last.sum_after.wrapping_sub(first.sum_before.wrapping_mul(shift));
            if PhraseHash::of(sum) != literal.hash {
                continue;
            }
            let strength = if count >= LONG_PART_WORDS && !literal.is_type {
                MatchStrength::Sentence
            } else if first.opens_quote && last.closes_quote {
                MatchStrength::Quoted
            } else if literal.is_type {
                MatchStrength::Weak
            } else {
                MatchStrength::Lacking
            };
            matched =
                matched.joined_with(LiteralMatch { strength, words: ((1 << count) - 1) << start });
        }
        matched
    }
}
