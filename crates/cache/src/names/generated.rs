//! Reading the names that the C#, Visual Basic and F# compilers make up.

/// What stands for a lambda, which has no name.
pub(super) const LAMBDA: &str = "{lambda}";

/// Generated names nest two or three deep. A longer chain is left as it is.
const MAX_NESTING: usize = 8;

/// Splits C#'s `<Parent>rest`, where the parent may have brackets of its own.
fn split_parent(name: &str) -> Option<(&str, &str)> {
    let inner = name.strip_prefix('<')?;
    let mut depth = 1_usize;
    let close = inner.find(|c| {
        depth += usize::from(c == '<');
        depth -= usize::from(c == '>');
        depth == 0
    })?;
    Some((&inner[..close], &inner[close + 1..]))
}

/// Whether the type only carries captured variables, and so means nothing to the author.
pub(super) fn is_closure(type_name: &str) -> bool {
    type_name.starts_with("<>c") || type_name.starts_with("_Closure$")
}

/// Whether it is a Visual Basic lambda, whose name does not say which method it is in.
fn is_unnamed_lambda(method_name: &str) -> bool {
    method_name.starts_with("_Lambda$")
}

/// The name of the method whose body a state machine type holds.
pub(super) fn state_machine_method(type_name: &str) -> Option<String> {
    if let Some(numbered) = type_name.strip_prefix("VB$StateMachine_") {
        let name = numbered.trim_start_matches(|c: char| c.is_ascii_digit());
        return Some(name.strip_prefix('_').unwrap_or(name).to_owned());
    }
    let (parent, rest) = split_parent(type_name)?;
    // A type's name cannot hold the dots of an explicit interface method, so they became dashes.
    (rest.starts_with(['d', 'c']) && !parent.is_empty()).then(|| parent.replace('-', "."))
}

/// The function that an F# closure class such as `total@42-1` was made for.
pub(super) fn fsharp_closure_parent(type_name: &str) -> Option<&str> {
    let (parent, line) = type_name.rsplit_once('@')?;
    (!parent.is_empty() && line.starts_with(|c: char| c.is_ascii_digit())).then_some(parent)
}

/// The functions that a method's name stands for, outermost first: `<Total>g__Add|0_0` is
/// `Total`, then `Add`.
pub(super) fn functions(method_name: &str) -> Vec<&str> {
    let mut innermost_first = Vec::new();
    let mut name = method_name;
    for _ in 0..MAX_NESTING {
        let Some((parent, rest)) = split_parent(name).filter(|(parent, _)| !parent.is_empty())
        else {
            break;
        };
        match rest.strip_prefix("g__") {
            Some(local) => innermost_first.push(local.split('|').next().unwrap_or(local)),
            None if rest.starts_with("b__") || rest.starts_with("m__") => {
                innermost_first.push(LAMBDA)
            }
            None if rest == "$" => {}
            None => break,
        }
        name = parent;
    }
    innermost_first.push(if is_unnamed_lambda(name) { LAMBDA } else { name });
    innermost_first.reverse();
    innermost_first
}

/// Removes the `<Cart>F<64 hex digits>__` that makes a `file` type's name unique.
pub(super) fn without_file_prefixes(mut text: String) -> String {
    const CHECKSUM_DIGITS: usize = 64;
    let mut searched = 0;
    while let Some(found) = text[searched..].find(">F") {
        let close = searched + found;
        let digits = close + ">F".len();
        let is_prefix = text.as_bytes()[digits..].split_at_checked(CHECKSUM_DIGITS).is_some_and(
            |(hex, rest)| hex.iter().all(u8::is_ascii_hexdigit) && rest.starts_with(b"__"),
        );
        match text[searched..close].rfind('<').filter(|_| is_prefix) {
            Some(open) => {
                searched += open;
                text.replace_range(searched..digits + CHECKSUM_DIGITS + "__".len(), "");
            }
            None => searched = digits,
        }
    }
    text
}
