//! Parses the method names that traces print, and compares them with the names in an assembly.

pub(crate) mod spelling;
mod type_key;

use std::borrow::Cow;

use memchr::memmem::rfind;

use crate::text::{lossy, split_last_word};
use spelling::with_arities;
pub use type_key::TypeKey;

/// A method as a trace names it, in the runtime's own spelling.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct PrintedName {
    /// The type and the method, with the words before them on the line, up to [`MAX_WORDS`].
    pub(crate) name: String,
    /// The text between the parentheses, in the forms that print parameters.
    pub(crate) parameters: Option<String>,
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

/// A method as its assembly declares it.
#[derive(Debug, Clone)]
pub struct DeclaredMethod<'d> {
    /// The type with its namespace and enclosing types: ``Shop.Cart`1+Line``.
    pub declaring_type: &'d str,
    /// The method's own name.
    pub name: &'d str,
    /// The type (as reflection prints it) and the name of each parameter.
    pub parameters: Vec<(Cow<'d, str>, &'d str)>,
}

/// How a printed name compares with a declared one, from worst to best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NameMatch {
    /// The printed name is intact, and belongs to another method.
    Different,
    /// The printed name was cut, masked or escaped, so it proves nothing.
    Mangled,
    /// The names match, apart from changes that some runtimes and tools are known to make.
    Loose,
    /// The names match.
    Exact,
}

/// How many words are kept as a name. F# allows spaces in names, so the last word is not enough.
pub(crate) const MAX_WORDS: usize = 24;

/// Splits text into words, last word first. A space inside square brackets does not end a word.
/// Reading backwards means that stray brackets in a log's prefix cannot affect the name.
pub(crate) fn words_backwards(text: &str) -> impl Iterator<Item = &str> {
    let mut brackets = 0_usize;
    text.rsplit(move |c: char| {
        match c {
            ']' => brackets += 1,
            '[' => brackets = brackets.saturating_sub(1),
            _ => {}
        }
        brackets == 0 && matches!(c, ' ' | '\t')
    })
}

fn last_words(text: &str, count: usize) -> &str {
    let length: usize = words_backwards(text).take(count).map(|word| word.len() + 1).sum();
    &text[text.len() + 1 - length..]
}

impl PrintedName {
    /// Reads `Type.Method(parameters)+Suffix()` backwards from its end.
    pub(crate) fn ending(text: &[u8]) -> Option<Self> {
        let last_word = split_last_word(text).1.strip_suffix(b"()");
        let suffix = last_word.and_then(|word| Some(&word[rfind(word, b")+")? + 2..]));
        let text = &text[..text.len() - suffix.map_or(0, |suffix| suffix.len() + "+()".len())];
        let open = memchr::memrchr(b'(', text)?;
        let parameters = Some(lossy(text[open + 1..].strip_suffix(b")")?));
        let name = Self::without_parameters(text[..open].trim_ascii_end());
        Some(Self { parameters, suffix: suffix.map(lossy), ..name })
    }

    pub(crate) fn without_parameters(text: &[u8]) -> Self {
        // Drop any timestamp before `at`, so that all frames of a method have equal sites.
        let start = rfind(text, b" at ")
            .or_else(|| rfind(text, b"\tat "))
            .filter(|&at| !text[at + 1..].contains(&b'\t'));
        let is_prefix =
            |&at: &usize| text[..at].last().is_none_or(|last| !last.is_ascii_alphabetic());
        let text = String::from_utf8_lossy(&text[start.filter(is_prefix).map_or(0, |at| at + 1)..]);
        Self { name: last_words(&text, MAX_WORDS).to_owned(), ..Self::default() }
    }

    /// Turns Unity's `Shop.Cart:Add` into `Shop.Cart.Add`.
    pub(crate) fn without_colon(mut self) -> Self {
        let last_word = words_backwards(&self.name).next().map_or(0, str::len);
        if let Some(colon) = self.name.rfind(':').filter(|&at| at >= self.name.len() - last_word) {
            self.name.replace_range(colon..=colon, ".");
        }
        self
    }

    /// The method as it was printed, without the words before it.
    pub fn text(&self) -> String {
        let name = last_words(&self.name, 1);
        match (&self.original, &self.parameters) {
            (Some(original), _) => original.clone(),
            (None, Some(list)) => format!("{name}({list})"),
            (None, None) => name.to_owned(),
        }
    }

    /// The type and the method, without generic arguments.
    pub fn plain_name(&self) -> String {
        let name = normalise(last_words(&self.name, 1));
        if self.inner.is_some() { name + ".<inner>" } else { name }
    }

    /// Each parameter's type without generic arguments, in the forms that print parameters.
    pub fn parameter_types(&self) -> Option<Vec<String>> {
        let type_of =
            |parameter: &str| normalise(words_backwards(parameter).last().unwrap_or_default());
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

    /// Whether this could be a method called `method_name`, judging by the last few letters. This
    /// is a cheap filter before [`Self::fit`], which needs the declared parameters as text.
    pub fn may_match(&self, method_name: &str) -> bool {
        let last_letters = |name: &str| -> Vec<u8> {
            name.bytes().rev().filter(u8::is_ascii_alphanumeric).take(4).collect()
        };
        if self.inner.is_some() {
            return method_name.starts_with('<');
        }
        self.name.ends_with(']') || last_letters(&self.name).starts_with(&last_letters(method_name))
    }

    /// Compares this name with a declared method. If `may_lack_outer_types` is set, a nested type
    /// may be printed without its enclosing types.
    pub fn fit(&self, declared: &DeclaredMethod<'_>, may_lack_outer_types: bool) -> NameMatch {
        if let Some(inner) = &self.inner {
            return self.fit_inner(inner, declared).unwrap_or(NameMatch::Different);
        }
        let expected = self.expected_name(declared.declaring_type, declared.name);
        let words = expected.matches(' ').count() + 1;
        let printed = normalise(last_words(&self.name, words));
        let lacks_outer_types = may_lack_outer_types
            && printed.contains('.')
            && expected.strip_suffix(&printed).is_some_and(|outer| outer.ends_with('.'));
        let name = if lacks_outer_types { NameMatch::Loose } else { compare(&printed, &expected) };
        if self.parameters.is_none() || name < NameMatch::Loose {
            return name;
        }
        name.min(self.parameters_fit(&declared.parameters))
    }

    /// An explicit implementation has generic arguments in its name, which a respelled name has lost.
    fn expected_name(&self, declaring_type: &str, method: &str) -> String {
        let name = [declaring_type, ".", method].concat();
        normalise(&if self.original.is_some() { with_arities(&name) } else { name })
    }

    /// C# names a lambda `<Outer>b__0`, and a local function `<Outer>g__Name|0_0`.
    fn fit_inner(&self, inner: &InnerFunction, declared: &DeclaredMethod<'_>) -> Option<NameMatch> {
        let generated = declared.name.strip_prefix('<')?;
        let (outer, _) = match inner {
            InnerFunction::Lambda => generated.rsplit_once(">b__")?,
            InnerFunction::Local(name) => generated.rsplit_once(&format!(">g__{name}|"))?,
        };
        let declaring_type = without_closures(declared.declaring_type);
        let printed = normalise(last_words(&self.name, 1));
        // A lambda in a constructor is printed as `new Cart()+() => { }`, without `.ctor`.
        let is_constructor = outer == ".ctor"
            && without_arities(&printed) == without_arities(&normalise(declaring_type));
        if !is_constructor && printed != self.expected_name(declaring_type, outer) {
            return None;
        }
        // A local function gets its closure as a parameter, which is not printed.
        let is_printed = |(ty, _): &&(Cow<'_, str>, &str)| !ty.contains("<>c__DisplayClass");
        let parameters: Vec<_> = declared.parameters.iter().filter(is_printed).cloned().collect();
        Some(if self.parameters.is_some() {
            self.parameters_fit(&parameters)
        } else {
            NameMatch::Exact
        })
    }

    fn parameters_fit(&self, declared: &[(Cow<'_, str>, &str)]) -> NameMatch {
        let list = self.parameters.as_deref().unwrap_or_default();
        let fit = if self.split_parameters().count() == declared.len() {
            let pairs = self.split_parameters().zip(declared);
            let fits = pairs.map(|(printed, (ty, name))| self.parameter_fit(printed, ty, name));
            fits.min().unwrap_or(NameMatch::Exact)
        } else {
            NameMatch::Different
        };
        let has_extra_spaces = |parameter: &str| words_backwards(parameter).count() > 2;
        let is_mangled =
            || has_signs_of_damage(list) || self.split_parameters().any(has_extra_spaces);
        if fit == NameMatch::Different && is_mangled() { NameMatch::Mangled } else { fit }
    }

    fn parameter_fit(&self, printed: &str, declared_type: &str, declared_name: &str) -> NameMatch {
        let last_word = words_backwards(printed).next().unwrap_or_default();
        let (printed_type, printed_name) = match printed.split_once(' ') {
            Some(_) if last_word.len() == printed.len() => (printed, ""),
            Some(split) if declared_name.contains(' ') => split,
            Some(_) => (&printed[..printed.len() - last_word.len() - 1], last_word),
            None => (printed, ""),
        };
        let is_damaged = || {
            has_signs_of_damage(printed_name) || printed_name.eq_ignore_ascii_case(declared_name)
        };
        let name = match compare(printed_name, declared_name) {
            _ if printed_name.is_empty() || declared_name.is_empty() => NameMatch::Exact,
            // A privacy filter may have replaced the name with a placeholder such as `[Filtered]`.
            NameMatch::Different if printed_name.starts_with('[') => NameMatch::Mangled,
            // `compare` takes `id` for the end of a cut `userid`. Here it is another parameter.
            NameMatch::Mangled if !is_damaged() => NameMatch::Different,
            fit => fit,
        };
        name.min(self.type_fit(printed_type, declared_type))
    }

    fn type_fit(&self, printed: &str, declared: &str) -> NameMatch {
        // Each runtime prints function pointers differently, so they are not compared.
        if declared.starts_with("delegate*") {
            return NameMatch::Exact;
        }
        // .NET prints a parameter's type without its namespace, while Mono prints the full name.
        let (printed, declared) = (normalise(printed), normalise(declared));
        let tails = std::iter::once(0).chain(declared.match_indices('.').map(|(dot, _)| dot + 1));
        let best = tails.map(|start| compare(&printed, &declared[start..])).max();
        // MonoVM prints the type argument in place of a generic parameter, such as `Int32` for `T`.
        let may_be_generic_parameter = !declared.contains('.') && self.name.contains('[');
        // Some tools give a nested type the generic arguments of the type around it.
        let differs_only_in_arity = || {
            let declared = without_arities(&declared);
            self.original.is_some()
                && declared.rsplit('.').next() == Some(&without_arities(&printed))
        };
        match best.unwrap_or(NameMatch::Different) {
            NameMatch::Exact => NameMatch::Exact,
            _ if may_be_generic_parameter || differs_only_in_arity() => NameMatch::Loose,
            NameMatch::Mangled if declared.ends_with(&printed) => NameMatch::Different,
            fit => fit,
        }
    }
}

/// Reduces each runtime's spelling of a name to a common one: no generic arguments, no backslashes,
/// and dots between nested types. Array brackets, such as `[]` and `[,]`, are kept.
fn normalise(name: &str) -> String {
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
    plain
}

fn without_arities(name: &str) -> String {
    let mut parts = name.split('`');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |plain, part| plain + part.trim_start_matches(|c: char| c.is_ascii_digit()))
}

/// Compares two normalised names.
fn compare(printed: &str, expected: &str) -> NameMatch {
    if printed == expected {
        return NameMatch::Exact;
    }
    // Rendered Markdown loses backticks, `_` and `*`. A wrong code page garbles non-ASCII letters.
    let lost_letters = printed.contains(['\u{fffd}', '?', 'Ã']);
    let is_kept =
        |c: &char| !matches!(c, '`' | '_' | '*') && (!lost_letters || c.is_ascii() && *c != '?');
    let [printed_core, expected_core] =
        [printed, expected].map(|name| name.chars().filter(is_kept).collect::<String>());
    if printed_core == expected_core
        && printed.matches(['`', '_', '*']).count() <= expected.matches(['`', '_', '*']).count()
    {
        return NameMatch::Loose;
    }
    let [printed_core, expected_core] =
        [printed_core, expected_core].map(|name| name.to_lowercase());
    // A wrapped line leaves only the end of a name, and HTML drops `<Add>` as if it were a tag.
    let is_mangled = has_signs_of_damage(printed)
        || expected_core.ends_with(&printed_core)
        || printed_core.matches('<').count() < expected_core.matches('<').count()
            && without_tags(&printed_core) == without_tags(&expected_core);
    if is_mangled { NameMatch::Mangled } else { NameMatch::Different }
}

/// Whether the text has signs of cutting, masking or escaping, which no compiler puts in a name.
fn has_signs_of_damage(text: &str) -> bool {
    text.contains(['…', '\u{fffd}', '?', '%', ';', '\x1b', '█', '"', '(', ')'])
        || text.contains("...")
        || text.contains("***")
}

fn without_tags(name: &str) -> String {
    let mut depth = 0_usize;
    let is_outside = |&c: &char| {
        let was_outside = depth == 0;
        depth = (depth + usize::from(c == '<')).saturating_sub(usize::from(c == '>'));
        was_outside && depth == 0
    };
    name.chars().filter(is_outside).collect()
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

    #[test]
    fn only_a_whole_name_of_another_method_is_different() {
        let parameters =
            vec![("System.Collections.Generic.List`1[T]".into(), "items"), ("T".into(), "größe")];
        let declared =
            DeclaredMethod { declaring_type: "Shop.Cart`1+<>c", name: "<AddAll>b__0", parameters };
        for (fit, printed) in [
            (NameMatch::Exact, "[x at Shop.Cart`1.<>c.<AddAll>b__0(List`1 items, T größe)"),
            (
                NameMatch::Loose,
                "at Shop.Cart`1.<>c[[A.B, A, Version=1.0]].<AddAll>b__0(List`1 items, B größe)",
            ),
            (NameMatch::Loose, "at Shop.Cart1.<>c.<AddAll>b0(List1 items, T gr??e)"),
            (NameMatch::Mangled, "at Shop.Cart`1.<>c.b__0(List`1 items, T größe)"),
            (NameMatch::Mangled, "art`1.<>c.<AddAll>b__0(List`1 items, T größe)"),
            (NameMatch::Mangled, "at Shop.Cart`1.<>c.<AddAll>b__0(List`1 it…)"),
            (NameMatch::Mangled, "at Shop.Cart`1.%3C%3Ec.%3CAddAll%3Eb__0(List`1 items, T größe)"),
            (NameMatch::Different, "at Shop.Cart`1.<>c.<Add>b__0(List`1 items, T größe)"),
            (NameMatch::Different, "at Shop.Cart`1.<>c.<AddAll>b__0(IList`1 items, T größe)"),
            (NameMatch::Different, "at Shop.Cart`1.<>c.<AddAll>b__0(List`1 items)"),
        ] {
            let name = PrintedName::ending(printed.as_bytes()).unwrap();
            assert_eq!(name.fit(&declared, false), fit, "{printed}");
        }
    }
}
