//! Frames that have no IL offset. Only inference looks for them.
//!
//! Such a frame is only a name, so the text around it must show that it is a frame.

use std::ops::Range;

use memchr::memmem::{find, rfind};
use memchr::{memchr, memchr_iter, memrchr};

use crate::boundary::{is_part_of_trace, names_exception};
use crate::forms::mono_module;
use crate::frame::{Form, Frame, Given, ModuleRef, Site};
use crate::name::{Printed, words_backwards};
use crate::text::{head, is_blank, is_word, leading, tail, trailing};

/// The word before a frame, in the languages of .NET Framework. Any word does after an indent.
const AT: [&str; 14] =
    ["at", "bei", "à", "en", "em", "in", "w", "v", "в", "在", "於", "場所", "위치:", "konum:"];

/// The first `(` in the text that may open a frame's parameters, however they are escaped.
pub(crate) fn next(text: &[u8], range: Range<usize>) -> Option<usize> {
    const LONGEST_NAME: usize = 1024;
    memchr_iter(b'(', &text[range.clone()]).map(|at| range.start + at).find(|&open| {
        let before = tail(&text[..open], LONGEST_NAME);
        let before = before.strip_suffix(b" ").unwrap_or(before);
        let name = tail(before, trailing(before, |byte| !byte.is_ascii_whitespace()));
        let ends_name = |&last: &u8| is_word(last) || b"]>$;|'".contains(&last);
        name.last().is_some_and(ends_name) && name.iter().any(|byte| b".:]".contains(byte))
    })
}

/// `text` is a line from after the previous frame, `open` is the index of the anchor in it, and
/// `next_line` follows it.
pub(crate) fn recognise(text: &[u8], open: usize, next_line: &[u8]) -> Option<Frame> {
    let close = open + memchr(b')', &text[open..])?;
    let suffix = text[close + 1..].strip_prefix(b"+").and_then(|rest| {
        let name = leading(rest, |byte| is_word(byte) || b".<>,".contains(&byte));
        rest[name..].starts_with(b"()").then_some("+()".len() + name)
    });
    let end = close + 1 + suffix.unwrap_or(0);
    let inside = &text[open + 1..close];
    if inside.contains(&b'(') || !starts_as_frame(&text[..open], next_line) {
        return None;
    }
    let (form, module, given, replaced) = match android_location(inside) {
        Some(given) => (Form::Android, ModuleRef::Any, given, open + 1..close),
        None => after_name(text, end)?,
    };
    let printed = match form {
        Form::Android => Printed::without_parameters(&text[..open]),
        _ => Printed::ending(&text[..end])?,
    };
    let site = Site::new(form, module, None, Some(printed.without_colon()));
    Some(Frame { given, ..Frame::new(site, 0, replaced) })
}

fn android_location(inside: &[u8]) -> Option<Given> {
    let colon = memrchr(b':', inside);
    match &inside[..colon.unwrap_or(inside.len())] {
        b"Unknown Source" | b"SourceFile" => Some(Given::Nothing),
        _ => colon
            .filter(|&colon| ends_number(inside, colon + 1) == inside.len())
            .map(|_| Given::Line),
    }
}

fn ends_number(text: &[u8], start: usize) -> usize {
    start + leading(&text[start..], |byte| byte.is_ascii_digit())
}

type Ending = (Form, ModuleRef, Given, Range<usize>);

/// Reads what follows the parameters, which end at `end`. A frame with an IL offset gives `None`.
fn after_name(text: &[u8], end: usize) -> Option<Ending> {
    let rest = &text[end..];
    let unnamed = |at: usize| Some((Form::Bare, ModuleRef::Any, Given::Nothing, at..at));
    if rest.starts_with(b" [0x") || rest.starts_with(b" <0x") {
        return after_mono_offset(text, end);
    }
    if let Some(inside) = rest.strip_prefix(b" (at ") {
        let start = text.len() - inside.len();
        let location = &inside[..memchr(b')', inside)?];
        return match location.strip_prefix(b"<").map(|it| it.strip_suffix(b">:0")) {
            Some(ids) => {
                Some((Form::Unity, module_of(ids?), Given::Nothing, start..start + location.len()))
            }
            None => Some((Form::Unity, ModuleRef::Any, Given::Line, end..start + location.len())),
        };
    }
    if rest.starts_with(b" in :line 0") {
        return Some((Form::Bare, ModuleRef::Any, Given::Nothing, end..end + " in :line 0".len()));
    }
    // The native offsets of ASP.NET's error page and of Native AOT.
    let native = rest.strip_prefix(b" + 0x").or(rest.strip_prefix(b" +"));
    let digits = native.map_or(0, |it| leading(it, |byte| byte.is_ascii_hexdigit()));
    let end = native.filter(|_| digits > 0).map_or(end, |it| text.len() - it.len() + digits);
    if ends_frame(&text[end..]) {
        return unnamed(end);
    }
    let located = end + dotnet_location(&text[end..])?;
    Some((Form::Bare, ModuleRef::Any, Given::Line, end..located))
}

fn module_of(ids: &[u8]) -> ModuleRef {
    mono_module(ids).unwrap_or(ModuleRef::Any)
}

/// IL2CPP prints an offset of 0 with an MVID of zeros, and Mono's AOT code a native offset.
fn after_mono_offset(text: &[u8], end: usize) -> Option<Ending> {
    let rest = &text[end..];
    let is_native = rest.starts_with(b" <");
    let close = memchr(if is_native { b'>' } else { b']' }, rest)?;
    let Some(location) = rest[close + 1..].strip_prefix(b" in ") else {
        let at = end + close + 1;
        return ends_frame(&text[at..]).then_some((
            Form::Bare,
            ModuleRef::Any,
            Given::Nothing,
            at..at,
        ));
    };
    let start = text.len() - location.len();
    let Some(ids) = location.strip_prefix(b"<") else {
        let colon =
            memchr_iter(b':', location).find(|&it| ends_number(location, it + 1) > it + 1)?;
        return Some((
            Form::Mono,
            ModuleRef::Any,
            Given::Line,
            start..ends_number(text, start + colon + 1),
        ));
    };
    let ids = &ids[..find(ids, b">:0")?];
    let has_offset = !is_native && mono_module(ids).is_some();
    let replaced = start..start + ids.len() + "<>:0".len();
    (!has_offset).then(|| (Form::Mono, module_of(ids), Given::Nothing, replaced))
}

/// The length of ` in /src/Shop.cs:line 29`, in any language, or of the `token 0x0+0x0` of a method
/// that the runtime generated.
fn dotnet_location(rest: &[u8]) -> Option<usize> {
    const LONGEST_WORD: usize = 16;
    rest.strip_prefix(b" ")?;
    let end = memchr_iter(b':', rest).find_map(|colon| {
        let space = colon + memchr(b' ', head(&rest[colon..], LONGEST_WORD))?;
        let is_word = rest[colon + 1..space].iter().all(|&byte| is_word(byte));
        (is_word && ends_number(rest, space + 1) > space + 1).then_some(space + 1)
    })?;
    match &rest[end..] {
        generated if generated.starts_with(b"0x0+0x0") => Some(end + "0x0+0x0".len()),
        [b'0', b'x', ..] => None,
        _ => Some(ends_number(rest, end)),
    }
}

/// Whether the line ends here, or goes on as a trace does that was put on one line.
fn ends_frame(rest: &[u8]) -> bool {
    const SEPARATORS: [&str; 9] = ["\r", "\n", "  ", "\t", " ---", "<---", "#0", "\\n", "\\r"];
    let word = rest.trim_ascii_start();
    let word = &word[..leading(word, |byte| !is_blank(byte))];
    rest.trim_ascii().is_empty()
        || SEPARATORS.iter().any(|it| rest.starts_with(it.as_bytes()))
        || matches!(word, b"|" | b"at")
}

/// Splits off the name that ends the text.
fn split_name(before: &[u8]) -> (&[u8], &[u8]) {
    let before = before.trim_ascii_end();
    let length = match str::from_utf8(before) {
        Ok(text) => words_backwards(text).next().map_or(0, str::len),
        Err(_) => trailing(before, |byte| !is_blank(byte)),
    };
    before.split_at(before.len() - length)
}

/// Whether the text before a `(` is as before a frame's, and not as in a sentence about a method.
fn starts_as_frame(before: &[u8], next_line: &[u8]) -> bool {
    let (lead, name) = split_name(before);
    if !name.iter().any(|byte| b".:".contains(byte)) {
        return false;
    }
    // Unity and ASP.NET print no word.
    if lead.trim_ascii().is_empty() {
        return true;
    }
    // F# allows spaces in names.
    if rfind(lead, b"   at ").is_some() {
        return true;
    }
    let lead = lead.trim_ascii_end();
    let (prefix, word) = lead.split_at(lead.len() - trailing(lead, |byte| !is_blank(byte)));
    let is_indented = prefix.ends_with(b"  ") || prefix.ends_with(b"\t");
    let is_at = AT.iter().any(|at| word == at.as_bytes());
    let ends_heading = names_exception(prefix) && is_part_of_trace(next_line.trim_ascii());
    is_indented && word.iter().all(|&byte| is_word(byte) || byte == b':') || is_at && !ends_heading
}

/// Where a frame's text starts, given its line up to its location: at the word before its name.
pub(crate) fn start_of(line: &[u8]) -> usize {
    let method = rfind(line, b")+").map_or(line, |close| &line[..close]);
    let method = rfind(method, b" (at ").map_or(method, |open| &method[..open]);
    let method = method
        .strip_suffix(b"(")
        .unwrap_or(&method[..memrchr(b'(', method).unwrap_or(method.len())]);
    let method = rfind(method, b" + 0x").map_or(method, |plus| &method[..plus]);
    let lead = split_name(method).0;
    let word = lead.trim_ascii_end();
    let word = word.len() - trailing(word, |byte| !is_blank(byte));
    rfind(lead, b"   at ").unwrap_or(word)
}
