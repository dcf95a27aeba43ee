//! Comparing a name that a runtime printed with one in a cache.

use std::borrow::Cow;

use crate::frame::Printed;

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
    pub fn has_name(&self, declaring_type: &str, name: &str) -> bool {
        let expected = normalise(&[declaring_type, ".", name].concat());
        // Only the name's own words are normalised: a log's prefix may have stray brackets.
        let words = expected.matches(' ').count() + 1;
        let start =
            self.name.rmatch_indices([' ', '\t']).nth(words - 1).map_or(0, |(space, _)| space + 1);
        normalise(&self.name[start..]) == expected
    }

    pub fn has_parameters<'a>(
        &self,
        declared: impl FnOnce() -> Vec<(Cow<'a, str>, &'a str)>,
    ) -> bool {
        let same = |(printed, (ty, name)): (&str, (Cow<'_, str>, &str))| {
            let (printed_type, printed_name) = printed.split_once(' ').unwrap_or((printed, ""));
            same_type(printed_type, &ty)
                && (printed_name == name || printed_name.is_empty() || name.is_empty())
        };
        self.parameters.as_deref().is_none_or(|list| {
            let declared = declared();
            split_parameters(list).count() == declared.len()
                && split_parameters(list).zip(declared).all(same)
        })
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
