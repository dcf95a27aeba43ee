//! Parses the method names that traces print.

mod compare;
pub(crate) mod spelling;
mod type_key;

use std::borrow::Cow;

use crate::inline_string::InlineString;
use crate::text::{
    contains_any, has_any, is_blank, is_word, lossy, lossy_str, rfind, split_last_word,
};
pub use compare::{DeclaredMethod, NameMatch};
pub use type_key::TypeKey;

/// A method as a trace names it, in the runtime's own spelling.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct PrintedName {
    /// The type and the method, with the words before them on the line, up to [`MAX_WORDS`].
    pub(crate) name: InlineString<100>,
    /// The text between the parentheses, in the forms that print parameters.
    pub(crate) parameters: Option<InlineString<52>>,
    /// The state machine's method, as in `Items()+MoveNext()`.
    pub suffix: Option<String>,
    /// The function inside the named method that the frame is in. The parameters are then its own.
    inner: Option<InnerFunction>,
    /// Whether the frame stands for several in a row, which may be different overloads.
    pub is_folded: bool,
    /// The text in the log, if that has another spelling.
    original: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum InnerFunction {
    Lambda,
    Local(String),
}

/// A type's name without the classes that the compiler nests in it for lambdas.
pub fn without_closures(type_name: &str) -> &str {
    type_name.split("+<>c").next().unwrap_or(type_name)
}

/// How many words are kept as a name. F# allows spaces in names, so the last word is not enough.
pub(crate) const MAX_WORDS: usize = 24;

/// Splits text into words, last word first. A space inside square brackets does not end a word.
/// Reading backwards means that stray brackets in a log's prefix cannot affect the name.
pub(crate) fn words_backwards(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let blank = blank_before_last_word(text.as_bytes());
        rest = blank.map(|blank| &text[..blank]);
        Some(&text[blank.map_or(0, |blank| blank + 1)..])
    })
}

fn blank_before_last_word(text: &[u8]) -> Option<usize> {
    let last = memchr::memrchr3(b' ', b'\t', b']', text)?;
    let mut brackets = 0_usize;
    text[..=last].iter().rposition(|&byte| {
        brackets = (brackets + usize::from(byte == b']')).saturating_sub(usize::from(byte == b'['));
        brackets == 0 && is_blank(byte)
    })
}

fn last_words(text: &str, count: usize) -> &str {
    let length: usize = words_backwards(text).take(count).map(|word| word.len() + 1).sum();
    &text[text.len() + 1 - length..]
}

impl PrintedName {
    /// Reads `Type.Method(parameters)+Suffix()` backwards from its end.
    pub(crate) fn ending(text: &[u8]) -> Option<Self> {
        let suffix = text.strip_suffix(b"()").and_then(|before| {
            let suffix = &before[rfind(before, ")+")? + ")+".len()..];
            split_last_word(suffix).0.is_empty().then_some(suffix)
        });
        let text = &text[..text.len() - suffix.map_or(0, |suffix| suffix.len() + "+()".len())];
        let open = memchr::memrchr(b'(', text)?;
        let parameters = Some(InlineString::lossy(text[open + 1..].strip_suffix(b")")?));
        let name = Self::without_parameters(text[..open].trim_ascii_end());
        Some(Self { parameters, suffix: suffix.map(lossy), ..name })
    }

    pub(crate) fn without_parameters(text: &[u8]) -> Self {
        // Drop any timestamp before `at`, so that all frames of a method have equal sites.
        let start = rfind(text, " at ")
            .or_else(|| rfind(text, "\tat "))
            .filter(|&at| !has_any(&text[at + 1..], b"\t"));
        let is_prefix =
            |&at: &usize| text[..at].last().is_none_or(|last| !last.is_ascii_alphabetic());
        let text = lossy_str(&text[start.filter(is_prefix).map_or(0, |at| at + 1)..]);
        let is_one_word = |name: &str| !has_any(name.as_bytes(), b" \t");
        let is_at_and_one_word = text.strip_prefix("at ").is_some_and(is_one_word);
        let name = if is_at_and_one_word { &text } else { last_words(&text, MAX_WORDS) };
        Self { name: name.into(), ..Self::default() }
    }

    /// Turns Unity's `Shop.Cart:Add` into `Shop.Cart.Add`.
    pub(crate) fn without_colon(mut self) -> Self {
        let last_word = words_backwards(&self.name).next().map_or(0, str::len);
        if let Some(colon) = self.name.rfind(':').filter(|&at| at >= self.name.len() - last_word) {
            self.name = InlineString::concat(&[&self.name[..colon], ".", &self.name[colon + 1..]]);
        }
        self
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let others = [&self.suffix, &self.original].into_iter().flatten();
        self.name.heap_bytes()
            + self.parameters.as_ref().map_or(0, InlineString::heap_bytes)
            + others.map(String::len).sum::<usize>()
    }

    /// The method as it was printed, without the words before it.
    pub fn text(&self) -> String {
        let name = last_words(&self.name, 1);
        match (&self.original, self.parameters.as_deref()) {
            (Some(original), _) => original.clone(),
            (None, Some(list)) => format!("{name}({list})"),
            (None, None) => name.to_owned(),
        }
    }

    /// If the frame is spelled as the runtime prints it: the name without the method's generic
    /// parameters, and the text between the parentheses.
    pub fn name_and_parameters(&self) -> Option<(&str, &str)> {
        let is_respelled = self.inner.is_some() || self.original.is_some();
        let parameters = self.parameters.as_deref().filter(|_| !is_respelled)?;
        let Some(generic) = self.name.strip_suffix(']') else {
            return Some((&self.name, parameters));
        };
        let (name, generic_parameters) = generic.rsplit_once('[')?;
        let is_name = |name: &str| !name.is_empty() && name.bytes().all(is_word);
        generic_parameters.split(',').all(is_name).then_some((name, parameters))
    }

    /// The type and the method, without generic arguments.
    pub fn plain_name(&self) -> String {
        let name = normalise(last_words(&self.name, 1));
        if self.inner.is_some() { format!("{name}.<inner>") } else { name.into_owned() }
    }

    /// Each parameter's type without generic arguments, in the forms that print parameters.
    pub fn parameter_types(&self) -> Option<Vec<String>> {
        let type_of = |parameter: &str| {
            normalise(words_backwards(parameter).last().unwrap_or_default()).into_owned()
        };
        self.parameters.as_ref().map(|_| self.split_parameters().map(type_of).collect())
    }

    /// Whether the name has a type and a word before it. The end of a wrapped line lacks these.
    pub(crate) fn is_whole(&self) -> bool {
        let mut words = words_backwards(&self.name);
        words.next().is_some_and(|name| name.contains('.')) && words.any(|word| !word.is_empty())
    }

    /// Whether the name shows signs of having been cut or changed, or of a spelling that is not known.
    pub fn looks_mangled(&self) -> bool {
        let has_extra_words = |parameter: &str| words_backwards(parameter).count() > 2;
        has_signs_of_damage(last_words(&self.name, 1))
            || self.parameters.as_deref().is_some_and(has_signs_of_damage)
            || self.split_parameters().any(has_extra_words)
    }

    /// How many generic parameters the method itself has, if the frame shows that.
    pub fn generic_arity(&self) -> Option<usize> {
        let arguments = self.name.strip_suffix(']');
        // The forms without parameters print no generic ones either.
        if self.inner.is_some() || arguments.is_none() && self.parameters.is_none() {
            return None;
        }
        let Some(arguments) = arguments else { return Some(0) };
        let mut brackets = 1;
        let within = arguments.chars().rev().map_while(|c| {
            brackets += usize::from(c == ']');
            brackets -= usize::from(c == '[');
            (brackets > 0).then_some(c == ',' && brackets == 1)
        });
        Some(1 + within.filter(|&is_separator| is_separator).count())
    }

    /// Splits `A a, B[K,V] b` at the commas between parameters.
    pub(crate) fn split_parameters(&self) -> impl Iterator<Item = &str> {
        let list = self.parameters.as_deref().unwrap_or_default();
        let mut brackets = 0_usize;
        let parameters = list.split(move |c: char| {
            brackets = (brackets + usize::from(c == '[')).saturating_sub(usize::from(c == ']'));
            c == ',' && brackets == 0
        });
        let parameters = parameters.filter(move |_| !list.is_empty());
        parameters.map(|parameter| parameter.strip_prefix(' ').unwrap_or(parameter))
    }
}

/// Reduces each runtime's spelling of a name to a common one: no generic arguments, no backslashes,
/// and dots between nested types. Array brackets, such as `[]` and `[,]`, are kept.
fn normalise(name: &str) -> Cow<'_, str> {
    if memchr::memchr3(b'\\', b'[', b'/', name.as_bytes()).is_none() {
        let is_nested = memchr::memchr(b'+', name.as_bytes()).is_some();
        return if is_nested { name.replace('+', ".").into() } else { name.into() };
    }
    let mut plain = String::with_capacity(name.len());
    let (mut depth, mut group_start, mut is_array) = (0_usize, 0, true);
    for c in name.chars() {
        match c {
            '\\' => continue,
            '[' if depth == 0 => {
                group_start = plain.len();
                is_array = true;
            }
            ',' | ']' => {}
            _ => is_array = false,
        }
        plain.push(if matches!(c, '+' | '/') { '.' } else { c });
        depth += usize::from(c == '[');
        if c == ']' && depth > 0 {
            depth -= 1;
            if depth == 0 && !is_array {
                plain.truncate(group_start);
            }
        }
    }
    plain.into()
}

/// Whether the text has signs of cutting, masking or escaping, which no compiler puts in a name.
fn has_signs_of_damage(text: &str) -> bool {
    let bytes = text.as_bytes();
    has_any(bytes, b"?%;\x1b\"()")
        || !text.is_ascii() && text.contains(['…', '\u{fffd}', '█'])
        || contains_any(bytes, &["...", "***"])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generic_arguments_go_and_arrays_stay() {
        assert_eq!(normalise("Shop.Cart`1+Line[T].Add[U,V]"), "Shop.Cart`1.Line.Add");
        assert_eq!(normalise("System.Func`2[System.Int32[],T][,][]&"), "System.Func`2[,][]&");
        assert_eq!(normalise(r"A+<I<K\,V>-M>d__1"), "A.<I<K,V>-M>d__1");
    }
}
