//! Reads the ways in which tools spell a method, and rewrites each in the runtime's own spelling.
//!
//! | Source | Spelling |
//! | --- | --- |
//! | The runtime | ``Shop.Cart`1.Add[T](List`1 items, Int32& count)`` |
//! | Demystifier, ASP.NET Core's developer page | `void Shop.Cart<K>.Add<T>(List<T> items, out int count)` |
//! | The event log, `FailFast` | ``Shop.Cart`1[[…]].Add[[…]](System.List`1<Int32>, Int32 ByRef)`` |

use std::borrow::Cow;

use super::{InnerFunction, PrintedName};
use crate::text::{count_leading, is_word, lossy};

const KEYWORDS: [(&str, &str); 19] = [
    ("bool", "Boolean"),
    ("byte", "Byte"),
    ("char", "Char"),
    ("decimal", "Decimal"),
    ("double", "Double"),
    ("dynamic", "Object"),
    ("float", "Single"),
    ("int", "Int32"),
    ("long", "Int64"),
    ("nint", "IntPtr"),
    ("nuint", "UIntPtr"),
    ("object", "Object"),
    ("sbyte", "SByte"),
    ("short", "Int16"),
    ("string", "String"),
    ("uint", "UInt32"),
    ("ulong", "UInt64"),
    ("ushort", "UInt16"),
    ("void", "Void"),
];

/// A method that was read from a line.
pub(crate) struct Spelled {
    pub(crate) name: PrintedName,
    /// The index after the method's last part.
    pub(crate) end: usize,
    /// Whether the runtime's own traces could have spelled it so.
    pub(crate) is_runtime_spelling: bool,
}

/// Reads the method whose name is `text[start..open]`, and whose parameters open at `open`.
pub(crate) fn read(text: &[u8], start: usize, open: usize) -> Option<Spelled> {
    let mut end = closing_parenthesis(text, open)? + 1;
    let mut list = lossy(&text[open + 1..end - 1]);
    let (mut inner, mut suffix) = (None, None);
    while let Some((name, parameters, length)) = added_function(&text[end..]) {
        end += length;
        let name =
            split_generic_arguments(&name).map_or(name.as_str(), |(name, _)| name).to_owned();
        if name == "MoveNext" || name.contains(['.', '<']) {
            suffix = Some(name);
        } else {
            let is_lambda = name.is_empty();
            inner =
                Some(if is_lambda { InnerFunction::Lambda } else { InnerFunction::Local(name) });
            end += if is_lambda { lambda_body_length(&text[end..]) } else { 0 };
            list = parameters;
        }
    }
    let repeats = text[end..].strip_prefix(b" x ").map_or(0, leading_digits);
    end += if repeats > 0 { " x ".len() + repeats } else { 0 };

    let (before, printed) = (lossy(&text[..start]), lossy(text[start..open].trim_ascii_end()));
    let method = respell_method(&printed, &before);
    let parameters: Vec<Cow<'_, str>> = split_list(&list).map(respell_parameter).collect();
    let is_respelled = parameters.iter().any(|parameter| matches!(parameter, Cow::Owned(_)));
    let is_runtime_spelling = !is_respelled && inner.is_none() && repeats == 0;
    let lacks_names = split_list(&list).any(|parameter| !parameter.contains([' ', '&']));
    let name = PrintedName {
        // Demystifier prints `(?)` if it cannot find the method of a state machine.
        parameters: (list != "?").then(|| {
            if is_respelled { parameters.join(", ").as_str().into() } else { list.as_str().into() }
        }),
        suffix,
        inner,
        is_folded: repeats > 0,
        original: (!is_runtime_spelling || method != printed).then(|| lossy(&text[start..end])),
        ..PrintedName::without_parameters([before, method].concat().as_bytes())
    };
    Some(Spelled { name, end, is_runtime_spelling: is_runtime_spelling && !lacks_names })
}

fn leading_digits(text: &[u8]) -> usize {
    count_leading(text, |byte| byte.is_ascii_digit())
}

fn closing_parenthesis(text: &[u8], open: usize) -> Option<usize> {
    let mut depth = 0_usize;
    let mut parentheses = memchr::memchr2_iter(b'(', b')', &text[open..]).map(|at| open + at);
    parentheses.find(|&at| {
        depth = if text[at] == b'(' { depth + 1 } else { depth.saturating_sub(1) };
        depth == 0
    })
}

/// Reads `+Name(parameters)`, and gives its length too. A lambda's name is empty.
fn added_function(text: &[u8]) -> Option<(String, String, usize)> {
    let rest = text.strip_prefix(b"+")?;
    let open = count_leading(rest, |byte| is_word(byte) || b".<>,".contains(&byte));
    let close = closing_parenthesis(rest, open).filter(|_| rest.get(open) == Some(&b'('))?;
    Some((lossy(&rest[..open]), lossy(&rest[open + 1..close]), close + "+)".len()))
}

/// The length of ` => { }`, with any number such as ` [1]` after it.
fn lambda_body_length(text: &[u8]) -> usize {
    let bodies = [" => { }", "=>{}"].into_iter();
    let body = bodies.filter(|body| text.starts_with(body.as_bytes())).map(str::len).sum();
    let number = text[body..].strip_prefix(b" [").unwrap_or_default();
    match leading_digits(number) {
        digits @ 1.. if number.get(digits) == Some(&b']') => body + " []".len() + digits,
        _ => body,
    }
}

/// `before` is the line before the method's name, where C# notation marks a constructor.
fn respell_method(name: &str, before: &str) -> String {
    let (owner, rest) = name.split_at(name.find('.').unwrap_or(name.len()));
    let owner = keyword_type(owner).map_or(owner.to_owned(), |ty| format!("System.{ty}"));
    let name = owner + rest;
    match before.trim_end().rsplit(' ').next() {
        Some("new") => with_arities(&name) + "..ctor",
        Some("static") => with_arities(&name) + "..cctor",
        _ => match split_generic_arguments(&name) {
            Some((method, arguments)) => format!("{}[{arguments}]", with_arities(method)),
            None => with_arities(&name),
        },
    }
}

/// The result is borrowed only if the parameter is in the runtime's spelling already.
fn respell_parameter(parameter: &str) -> Cow<'_, str> {
    let mut words: Vec<&str> = split_outside_brackets(parameter, ' ').collect();
    let mut is_reference = words.pop_if(|last| *last == "ByRef").is_some();
    let is_modifier =
        |word: &&&str| ["ref", "out", "in", "readonly", "params", "this"].contains(word);
    let modifiers = words.iter().take_while(is_modifier).count().min(words.len().saturating_sub(1));
    is_reference |= words.drain(..modifiers).any(|word| !matches!(word, "params" | "this"));
    let Some((ty, name)) = words.split_first() else { return parameter.into() };
    let ty = respell_type(ty) + if is_reference { "&" } else { "" };
    let respelled = [&[ty.as_str()], name].concat().join(" ");
    if respelled == parameter { parameter.into() } else { respelled.into() }
}

fn respell_type(name: &str) -> String {
    let is_array = |brackets: &str| brackets.bytes().all(|byte| byte == b',');
    let mut element = name.trim_end_matches(['&', '*']);
    while let Some((rest, brackets)) =
        element.strip_suffix(']').and_then(|open| open.rsplit_once('['))
        && is_array(brackets)
    {
        element = rest.trim_end_matches('*');
    }
    let respelled = if element.len() > 1 && element.ends_with('?') {
        "Nullable`1".to_owned()
    } else if let Some(items) = element.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        // `ValueTuple` nests the items after the seventh in its eighth argument.
        format!("ValueTuple`{}", split_list(items).count().min(8))
    } else {
        keyword_type(element).map_or_else(|| with_arities(element), str::to_owned)
    };
    respelled + &name[element.len()..]
}

fn keyword_type(name: &str) -> Option<&'static str> {
    KEYWORDS.iter().find(|(keyword, _)| *keyword == name).map(|(_, ty)| *ty)
}

/// Splits `Name<A, B>` into the name and the arguments.
fn split_generic_arguments(name: &str) -> Option<(&str, &str)> {
    let inside = name.strip_suffix('>')?;
    let is_last = |&open: &usize| arguments_length(name, open) == Some(name.len() - open);
    let open = inside.match_indices('<').map(|(open, _)| open).find(is_last)?;
    Some((&name[..open], &inside[open + 1..]))
}

/// The length of the generic arguments that open at `open`. A generated name such as `<Add>d__1` has
/// none, because no identifier comes before its bracket.
fn arguments_length(name: &str, open: usize) -> Option<usize> {
    name.as_bytes()[..open].last().filter(|&&last| is_word(last))?;
    let mut depth = 0_usize;
    let close = name.as_bytes()[open..].iter().position(|&byte| {
        depth = (depth + usize::from(byte == b'<')).saturating_sub(usize::from(byte == b'>'));
        depth == 0
    });
    close.map(|close| close + 1)
}

/// Turns `Dictionary<K, V>` into ``Dictionary`2``.
pub(super) fn with_arities(name: &str) -> String {
    let mut plain = String::with_capacity(name.len());
    let mut copied = 0;
    for (open, _) in name.match_indices('<') {
        if open < copied {
            continue;
        }
        let Some(length) = arguments_length(name, open) else { continue };
        plain += &name[copied..open];
        // The event log prints both the arity and the arguments.
        if !plain.trim_end_matches(|c: char| c.is_ascii_digit()).ends_with('`') {
            plain += &format!("`{}", split_list(&name[open + 1..open + length - 1]).count());
        }
        copied = open + length;
    }
    plain + &name[copied..]
}

fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let items = split_outside_brackets(list, ',').filter(move |_| !list.is_empty());
    items.map(|item| item.strip_prefix(' ').unwrap_or(item))
}

fn split_outside_brackets(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut depth = 0_usize;
    text.split(move |c: char| {
        depth += usize::from(matches!(c, '<' | '(' | '['));
        depth = depth.saturating_sub(usize::from(matches!(c, '>' | ')' | ']')));
        c == separator && depth == 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_are_respelled_as_the_runtime_prints_them() {
        for (printed, expected) in [
            ("out bool deep", "Boolean& deep"),
            ("ref readonly int? age", "Nullable`1& age"),
            ("params object[] args", "Object[] args"),
            ("Dictionary<string, List<int[]>>[] all", "Dictionary`2[] all"),
            ("(int a, (string, bool) b) party", "ValueTuple`2 party"),
            ("byte[,] grid", "Byte[,] grid"),
            ("byte* start", "Byte* start"),
            ("Int32 ByRef", "Int32&"),
            (
                "System.Collections.Generic.List`1<System.String>",
                "System.Collections.Generic.List`1",
            ),
            ("<Step>d__1 ByRef", "<Step>d__1&"),
            ("List`1[T] in", "List`1[T] in"),
        ] {
            assert_eq!(respell_parameter(printed), expected);
        }
    }

    #[test]
    fn a_generic_local_function_is_no_state_machine() {
        let name = read(b"Cart.Add()+Check<T>(T item)", 0, 8).unwrap().name;
        assert_eq!((name.inner, name.suffix), (Some(InnerFunction::Local("Check".into())), None));
    }

    #[test]
    fn names_are_respelled_as_the_runtime_prints_them() {
        for (before, printed, expected) in [
            ("at void ", "Shop.Hold<K, V>+Rack.Load<T, U>", "Shop.Hold`2+Rack.Load[T, U]"),
            ("at new ", "Shop.Hold<T>", "Shop.Hold`1..ctor"),
            ("at void static ", "Program", "Program..cctor"),
            ("at string ", "string.Join", "System.String.Join"),
            ("", "Program+<>c.<<Main>$>b__0_0", "Program+<>c.<<Main>$>b__0_0"),
            ("at ", "Program.<Main>", "Program.<Main>"),
        ] {
            assert_eq!(respell_method(printed, before), expected);
        }
    }
}
