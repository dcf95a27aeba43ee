//! Comparing a name that a runtime printed with one in a cache.

use std::borrow::Cow;
use std::collections::HashMap;

use ilsym_cache::{MethodName, Names};

use super::frame::Printed;

/// Reduces the runtimes' spellings to one: no generic arguments, no escapes, dots for nesting.
/// The brackets of arrays, which hold at most commas, stay.
fn normalise(name: &str) -> String {
    let mut plain = String::with_capacity(name.len());
    let (mut depth, mut group_start, mut is_array) = (0_usize, 0, true);
    for c in name.chars() {
        match c {
            '\\' => continue,
            '[' if depth == 0 => (group_start, is_array) = (plain.len(), true),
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

fn full_name(method: &MethodName<'_>) -> String {
    normalise(&[method.declaring_type(), ".", method.name()].concat())
}

/// Splits `A a, B[K,V] b` at the commas between parameters.
fn split_parameters(list: &str) -> impl Iterator<Item = &str> {
    list.split(", ").filter(move |_| !list.is_empty())
}

fn same_type(printed: &str, declared: &str) -> bool {
    // Each runtime has its own way to print a function pointer.
    if declared.starts_with("delegate*") {
        return true;
    }
    // .NET prints only the last part of a type's name, and Mono all of it.
    let (printed, declared) = (normalise(printed), normalise(declared));
    declared.strip_suffix(&printed).is_some_and(|before| before.is_empty() || before.ends_with('.'))
}

impl Printed {
    /// Whether this is the method's name. Whatever precedes the name on its line is ignored.
    pub(super) fn names(&self, method: &MethodName<'_>) -> bool {
        let expected = full_name(method);
        // Only the name's own words are normalised: a log's prefix may have stray brackets.
        let words = expected.matches(' ').count() + 1;
        let start =
            self.name.rmatch_indices([' ', '\t']).nth(words - 1).map_or(0, |(space, _)| space + 1);
        normalise(&self.name[start..]) == expected && self.has_parameters_of(method)
    }

    fn has_parameters_of(&self, method: &MethodName<'_>) -> bool {
        let same = |(printed, (ty, name)): (&str, (Cow<'_, str>, &str))| {
            let (printed_type, printed_name) = printed.split_once(' ').unwrap_or((printed, ""));
            same_type(printed_type, &ty)
                && (printed_name == name || printed_name.is_empty() || name.is_empty())
        };
        self.parameters.as_deref().is_none_or(|list| {
            let declared = method.format_parameters();
            split_parameters(list).count() == declared.len()
                && split_parameters(list).zip(declared).all(same)
        })
    }
}

/// The rows of a module's methods by name, for the forms that have no token.
pub(super) struct NameIndex(HashMap<String, Vec<u32>>);

/// Names with spaces, which F# allows, are filed under their last word.
fn last_word(name: &str) -> &str {
    name.rsplit([' ', '\t']).next().unwrap_or(name)
}

impl NameIndex {
    pub(super) fn new(names: &Names<'_>) -> Self {
        let mut rows: HashMap<String, Vec<u32>> = HashMap::new();
        for (row, method) in
            (1..=names.method_count()).filter_map(|row| Some((row, names.method(row)?)))
        {
            rows.entry(last_word(&full_name(&method)).to_owned()).or_default().push(row);
        }
        Self(rows)
    }

    pub(super) fn fitting(&self, printed: &Printed, names: &Names<'_>) -> Vec<u32> {
        let namesakes =
            self.0.get(&normalise(last_word(&printed.name))).into_iter().flatten().copied();
        namesakes
            .filter(|&row| names.method(row).is_some_and(|method| printed.names(&method)))
            .collect()
    }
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
