//! Recognises frames that have no IL offset, such as `at Shop.Cart.Add(Item item)`, for inference.
//!
//! Prose can mention a method in the same way, so the text around the name must look like a trace.

use std::ops::Range;

use memchr::memmem::{find, rfind};
use memchr::{memchr, memchr_iter, memrchr};

use crate::boundary::{is_part_of_trace, names_exception};
use crate::forms::mono_module;
use crate::frame::{Form, Frame, LocationKind, MethodRef, ModuleRef};
use crate::name::{PrintedName, words_backwards};
use crate::text::{
    contains, count_leading, count_trailing, head, is_blank, is_word, split_last_word, tail,
};

/// The translations of "at" that .NET Framework prints. After an indent, any word is accepted.
const AT_WORDS: [&str; 14] =
    ["at", "bei", "à", "en", "em", "in", "w", "v", "в", "在", "於", "場所", "위치:", "konum:"];

/// The index of the first `(` in `range` that may open a frame's parameters, even in escaped text.
pub(crate) fn next(text: &[u8], range: Range<usize>) -> Option<usize> {
    const MAX_NAME_BYTES: usize = 1024;
    memchr_iter(b'(', &text[range.clone()]).map(|at| range.start + at).find(|&open| {
        let before = tail(&text[..open], MAX_NAME_BYTES);
        let (_, name) = split_last_word(before.strip_suffix(b" ").unwrap_or(before));
        let ends_name = |&last: &u8| is_word(last) || b"]>$;|'".contains(&last);
        name.last().is_some_and(ends_name) && name.iter().any(|byte| b".:]".contains(byte))
    })
}

/// Reads the frame whose parameters open at index `open`. `text` is the frame's line, starting
/// after any earlier frame on that line.
pub(crate) fn recognise(text: &[u8], open: usize, next_line: &[u8]) -> Option<Frame> {
    let close = open + memchr(b')', &text[open..])?;
    let suffix = text[close + 1..].strip_prefix(b"+").and_then(|rest| {
        let name = count_leading(rest, |byte| is_word(byte) || b".<>,".contains(&byte));
        rest[name..].starts_with(b"()").then_some("+()".len() + name)
    });
    let end = close + 1 + suffix.unwrap_or(0);
    let inside = &text[open + 1..close];
    if inside.contains(&b'(') || !starts_as_frame(&text[..open], next_line) {
        return None;
    }
    let (form, module, location_kind, replaced) = match android_location(inside) {
        Some(kind) => (Form::Android, ModuleRef::Unnamed, kind, open + 1..close),
        None => read_location(text, end)?,
    };
    let printed = match form {
        Form::Android => PrintedName::without_parameters(&text[..open]),
        _ => PrintedName::ending(&text[..end])?,
    };
    let site = MethodRef::new(form, module, None, Some(printed.without_colon()));
    Some(Frame { location_kind, ..Frame::new(site, 0, replaced) })
}

/// Reads what Android prints in place of parameters: `Unknown Source` or `Shop.cs:29`.
fn android_location(inside: &[u8]) -> Option<LocationKind> {
    let colon = memrchr(b':', inside);
    if matches!(&inside[..colon.unwrap_or(inside.len())], b"Unknown Source" | b"SourceFile") {
        return Some(LocationKind::Missing);
    }
    inside[colon? + 1..].iter().all(u8::is_ascii_digit).then_some(LocationKind::Line)
}

fn digits_end(text: &[u8], start: usize) -> usize {
    start + count_leading(&text[start..], |byte| byte.is_ascii_digit())
}

/// What the text after a frame's name says, and the bytes that a new location would replace.
type Location = (Form, ModuleRef, LocationKind, Range<usize>);

/// Reads the text after the parameters, which end at `end`. Returns `None` if it has an IL offset.
fn read_location(text: &[u8], end: usize) -> Option<Location> {
    let rest = &text[end..];
    if rest.starts_with(b" [0x") || rest.starts_with(b" <0x") {
        return read_mono_location(text, end);
    }
    if let Some(inside) = rest.strip_prefix(b" (at ") {
        let start = text.len() - inside.len();
        let location = &inside[..memchr(b')', inside)?];
        let close = start + location.len();
        let Some(ids) = location.strip_prefix(b"<") else {
            return Some((Form::Unity, ModuleRef::Unnamed, LocationKind::Line, end..close));
        };
        let module = module_of(ids.strip_suffix(b">:0")?);
        return Some((Form::Unity, module, LocationKind::Missing, start..close));
    }
    if rest.starts_with(b" in :line 0") {
        let replaced = end..end + " in :line 0".len();
        return Some((Form::Bare, ModuleRef::Unnamed, LocationKind::Missing, replaced));
    }
    // Skip a native offset: ASP.NET's error page prints ` +42`, and Native AOT prints ` + 0x2a`.
    let native = rest.strip_prefix(b" + 0x").or(rest.strip_prefix(b" +"));
    let native = native.unwrap_or_default();
    let digits = count_leading(native, |byte| byte.is_ascii_hexdigit());
    let end = if digits > 0 { text.len() - native.len() + digits } else { end };
    if ends_frame(&text[end..]) {
        return Some((Form::Bare, ModuleRef::Unnamed, LocationKind::Missing, end..end));
    }
    let located = end + dotnet_location_length(&text[end..])?;
    Some((Form::Bare, ModuleRef::Unnamed, LocationKind::Line, end..located))
}

fn module_of(ids: &[u8]) -> ModuleRef {
    mono_module(ids).unwrap_or(ModuleRef::Unnamed)
}

/// Reads Mono's ` [0x00000] in <mvid>:0` where that has no usable IL offset. IL2CPP prints an MVID
/// of zeros, and Mono's AOT code prints a native offset as `<0x0002a>`.
fn read_mono_location(text: &[u8], end: usize) -> Option<Location> {
    let rest = &text[end..];
    let is_native = rest.starts_with(b" <");
    let close = memchr(if is_native { b'>' } else { b']' }, rest)?;
    let Some(location) = rest[close + 1..].strip_prefix(b" in ") else {
        let at = end + close + 1;
        let missing = (Form::Bare, ModuleRef::Unnamed, LocationKind::Missing, at..at);
        return ends_frame(&text[at..]).then_some(missing);
    };
    let start = text.len() - location.len();
    let Some(ids) = location.strip_prefix(b"<") else {
        let precedes_line =
            |&colon: &usize| location.get(colon + 1).is_some_and(u8::is_ascii_digit);
        let line = start + memchr_iter(b':', location).find(precedes_line)? + 1;
        let replaced = start..digits_end(text, line);
        return Some((Form::Mono, ModuleRef::Unnamed, LocationKind::Line, replaced));
    };
    let ids = &ids[..find(ids, b">:0")?];
    let has_offset = !is_native && mono_module(ids).is_some();
    let replaced = start..start + ids.len() + "<>:0".len();
    (!has_offset).then(|| (Form::Mono, module_of(ids), LocationKind::Missing, replaced))
}

/// The length of ` in /src/Shop.cs:line 29`, in any language, or of the `token 0x0+0x0` of a method
/// that the runtime generated.
fn dotnet_location_length(rest: &[u8]) -> Option<usize> {
    const MAX_WORD_BYTES: usize = 16;
    rest.strip_prefix(b" ")?;
    let end = memchr_iter(b':', rest).find_map(|colon| {
        let space = colon + memchr(b' ', head(&rest[colon..], MAX_WORD_BYTES))?;
        let is_word = rest[colon + 1..space].iter().all(|&byte| is_word(byte));
        (is_word && digits_end(rest, space + 1) > space + 1).then_some(space + 1)
    })?;
    match &rest[end..] {
        generated if generated.starts_with(b"0x0+0x0") => Some(end + "0x0+0x0".len()),
        [b'0', b'x', ..] => None,
        _ => Some(digits_end(rest, end)),
    }
}

/// Whether a frame can end before `rest`: the line ends, or a trace on a single line continues.
fn ends_frame(rest: &[u8]) -> bool {
    const SEPARATORS: [&str; 9] = ["\r", "\n", "  ", "\t", " ---", "<---", "#0", "\\n", "\\r"];
    let word = rest.trim_ascii_start();
    let word = &word[..count_leading(word, |byte| !is_blank(byte))];
    rest.trim_ascii().is_empty()
        || SEPARATORS.iter().any(|separator| rest.starts_with(separator.as_bytes()))
        || matches!(word, b"|" | b"at")
}

fn split_at_last_blank(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.len() - count_trailing(text, |byte| !is_blank(byte)))
}

/// Splits off the name that ends the text.
fn split_name(before: &[u8]) -> (&[u8], &[u8]) {
    let before = before.trim_ascii_end();
    let Ok(text) = str::from_utf8(before) else { return split_at_last_blank(before) };
    before.split_at(before.len() - words_backwards(text).next().map_or(0, str::len))
}

/// Whether the text before a `(` looks like the start of a frame, rather than a sentence.
fn starts_as_frame(before: &[u8], next_line: &[u8]) -> bool {
    let (before_name, name) = split_name(before);
    if !name.iter().any(|byte| b".:".contains(byte)) {
        return false;
    }
    // Unity and ASP.NET print no "at". In F#, a name may have spaces, so `   at ` may be far back.
    if before_name.trim_ascii().is_empty() || contains(before_name, "   at ") {
        return true;
    }
    let (prefix, word) = split_at_last_blank(before_name.trim_ascii_end());
    let is_indented = prefix.ends_with(b"  ") || prefix.ends_with(b"\t");
    let is_at = AT_WORDS.iter().any(|at| word == at.as_bytes());
    // In `IOException: failed at Shop.Load()`, followed by a frame, the name is in the message.
    let ends_heading = names_exception(prefix) && is_part_of_trace(next_line.trim_ascii());
    is_indented && word.iter().all(|&byte| is_word(byte) || byte == b':') || is_at && !ends_heading
}

/// The index of a frame's "at", or the word in its place. `line` ends at the frame's location.
pub(crate) fn frame_start(line: &[u8]) -> usize {
    let method = rfind(line, b")+").map_or(line, |close| &line[..close]);
    let method = rfind(method, b" (at ").map_or(method, |open| &method[..open]);
    let method = memrchr(b'(', method).map_or(method, |open| &method[..open]);
    let method = rfind(method, b" + 0x").map_or(method, |plus| &method[..plus]);
    let before_name = split_name(method).0;
    let (prefix, _) = split_at_last_blank(before_name.trim_ascii_end());
    rfind(before_name, b"   at ").unwrap_or(prefix.len())
}
