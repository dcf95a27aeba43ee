//! Compares a printed name with a method of an assembly.

use std::borrow::Cow;

use super::spelling::with_arities;
use super::{
    InnerFunction, PrintedName, has_signs_of_damage, last_words, normalise, without_closures,
    words_backwards,
};
use crate::text::contains;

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

impl PrintedName {
    /// Whether this could be a method called `method_name`, judging by the last few letters. This
    /// is a cheap filter before [`Self::fit`], which needs the declared parameters as text.
    pub fn may_match(&self, method_name: &str) -> bool {
        fn last_letters(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().rev().filter(u8::is_ascii_alphanumeric).take(4)
        }
        if self.inner.is_some() {
            return method_name.starts_with('<');
        }
        let mut own = last_letters(&self.name);
        self.name.ends_with(']')
            || last_letters(method_name).all(|letter| own.next() == Some(letter))
    }

    /// Compares this name with a declared method. If `may_lack_outer_types` is set, a nested type
    /// may be printed without its enclosing types.
    pub fn fit(&self, declared: &DeclaredMethod<'_>, may_lack_outer_types: bool) -> NameMatch {
        if let Some(inner) = &self.inner {
            return self.fit_inner(inner, declared).unwrap_or(NameMatch::Different);
        }
        let expected = self.expected_name(declared.declaring_type, declared.name);
        let words = memchr::memchr_iter(b' ', expected.as_bytes()).count() + 1;
        let printed = normalise(last_words(&self.name, words));
        let lacks_outer_types = may_lack_outer_types
            && printed.contains('.')
            && expected.strip_suffix(&*printed).is_some_and(|outer| outer.ends_with('.'));
        let name = if lacks_outer_types { NameMatch::Loose } else { compare(&printed, &expected) };
        if self.parameters.is_none() || name < NameMatch::Loose {
            return name;
        }
        name.min(self.parameters_fit(&declared.parameters))
    }

    /// An explicit implementation has generic arguments in its name, which a respelled name has lost.
    fn expected_name(&self, declaring_type: &str, method: &str) -> String {
        let name = [declaring_type, ".", method].concat();
        let name = if self.original.is_some() { with_arities(&name) } else { name };
        match normalise(&name) {
            Cow::Owned(changed) => changed,
            Cow::Borrowed(_) => name,
        }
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
        if declared
            .strip_suffix(&*printed)
            .is_some_and(|outer| outer.is_empty() || outer.ends_with('.'))
        {
            return NameMatch::Exact;
        }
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
            _ if may_be_generic_parameter || differs_only_in_arity() => NameMatch::Loose,
            NameMatch::Mangled if declared.ends_with(&*printed) => NameMatch::Different,
            fit => fit,
        }
    }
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
    let lost_letters = contains(printed.as_bytes(), "?")
        || !printed.is_ascii() && printed.contains(['\u{fffd}', 'Ã']);
    let is_kept =
        |c: &char| !matches!(c, '`' | '_' | '*') && (!lost_letters || c.is_ascii() && *c != '?');
    // Names differ most at their ends, so they are read backwards.
    let [printed_core, expected_core] =
        [printed, expected].map(|name| name.chars().rev().filter(is_kept));
    if printed_core.clone().eq(expected_core.clone())
        && printed.matches(['`', '_', '*']).count() <= expected.matches(['`', '_', '*']).count()
    {
        return NameMatch::Loose;
    }
    let [printed_core, expected_core] =
        [printed_core, expected_core].map(|core| core.flat_map(|c| c.to_lowercase().rev()));
    // A wrapped line leaves only the end of a name, and HTML drops `<Add>` as if it were a tag.
    let mut expected_end = expected_core.clone();
    let tag_count = |name: &str| memchr::memchr_iter(b'<', name.as_bytes()).count();
    let is_mangled = has_signs_of_damage(printed)
        || printed_core.clone().all(|c| expected_end.next() == Some(c))
        || tag_count(printed) < tag_count(expected)
            && without_tags(printed_core.rev()).eq(without_tags(expected_core.rev()));
    if is_mangled { NameMatch::Mangled } else { NameMatch::Different }
}

fn without_tags(name: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    let mut depth = 0_usize;
    let is_outside = move |&c: &char| {
        let was_outside = depth == 0;
        depth = (depth + usize::from(c == '<')).saturating_sub(usize::from(c == '>'));
        was_outside && depth == 0
    };
    name.filter(is_outside)
}

#[cfg(test)]
mod tests {
    use super::*;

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
