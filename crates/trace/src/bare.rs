//! Recognises frames that have no IL offset, such as `at Shop.Cart.Add(Item item)`, for inference.
//!
//! Prose can mention a method in the same way, so the text around the name must look like a trace.

use std::ops::Range;

use memchr::memmem::find;
use memchr::{memchr, memchr_iter, memrchr};

use crate::app_insights;
use crate::boundary::{is_part_of_trace, names_exception};
use crate::forms::mono_module;
use crate::frame::{Form, Frame, LocationKind, MethodRef, ModuleRef};
use crate::name::{PrintedName, spelling};
use crate::text::{
    count_leading, head, is_blank, is_word, last_line, rfind, split_last_word, tail,
};

/// The translations of "at" that .NET Framework prints. After an indent, any word is accepted.
const AT_WORDS: [&str; 14] =
    ["at", "bei", "à", "en", "em", "in", "w", "v", "в", "在", "於", "場所", "위치:", "konum:"];

/// The index of the first `(` in `range` that may open a frame's parameters, even in escaped text.
pub(crate) fn next(text: &[u8], range: Range<usize>) -> Option<usize> {
    const MAX_NAME_BYTES: usize = 1024;
    const CLOSING_ANGLES: [&str; 4] = [">", "&gt;", "\\u003e", "\\u003E"];
    memchr_iter(b'(', &text[range.clone()]).map(|at| range.start + at).find(|&open| {
        let before = tail(&text[..open], MAX_NAME_BYTES);
        let (_, name) = split_last_word(before.strip_suffix(b" ").unwrap_or(before));
        let ends_name = |&last: &u8| is_word(last) || b"]>$;|'".contains(&last);
        // F#'s `Cart.Add item` and C#'s `Cart.Add<K, V>` have a space, so the last word is not the whole name.
        let has_type = || {
            name.iter().any(|byte| b".:]".contains(byte))
                || CLOSING_ANGLES.iter().any(|bracket| name.ends_with(bracket.as_bytes()))
                || distant_at(last_line(before)).is_some()
        };
        name.last().is_some_and(ends_name) && has_type()
    })
}

/// Reads the frame whose parameters open at index `open`. `text` is the frame's line, starting
/// after any earlier frame on that line.
pub(crate) fn recognise(text: &[u8], open: usize, next_line: &[u8]) -> Option<Frame> {
    let start = FrameStart::of(&text[..open], next_line)?;
    let frame = read(text, open, start)?;
    Some(Frame { length: Some((frame.position() - start.frame) as u32), ..frame })
}

fn read(text: &[u8], open: usize, start: FrameStart) -> Option<Frame> {
    if let Some(frame) = app_insights::in_text(text, open) {
        return Some(frame);
    }
    let close = open + memchr(b')', &text[open..])?;
    if let Some(location_kind) = android_location(&text[open + 1..close]) {
        let printed = PrintedName::without_parameters(&text[..open]).without_colon();
        let site = MethodRef::new(Form::Android, ModuleRef::Unnamed, None, Some(printed));
        return Some(Frame { location_kind, ..Frame::new(site, 0, open + 1..close) });
    }
    let is_source_code =
        text[start.name..].starts_with(b"this.") || text[open..close].contains(&b'"');
    if is_source_code && !start.has_at {
        return None;
    }
    let spelled = spelling::read(text, start.name, open)?;
    let (form, module, location_kind, replaced) = read_location(text, spelled.end, start.has_at)?;
    let could_have_offset = form == Form::Bare
        && start.has_at
        && !start.has_return_type
        && spelled.is_runtime_spelling
        && replaced.start == spelled.end;
    let site = MethodRef::new(form, module, None, Some(spelled.name.without_colon()));
    Some(Frame { location_kind, could_have_offset, ..Frame::new(site, 0, replaced) })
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
fn read_location(text: &[u8], end: usize, has_at: bool) -> Option<Location> {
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
    // Without an `at`, a call before one of these is more likely source code.
    let is_enclosed = text.get(end).is_some_and(|next| b"`;{}[]()<>\"'*".contains(next));
    if ends_frame(&text[end..]) || has_at && is_enclosed {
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
    let word = &word[..count_leading(word, |byte| !byte.is_ascii_whitespace())];
    rest.trim_ascii().is_empty()
        || SEPARATORS.iter().any(|separator| rest.starts_with(separator.as_bytes()))
        || matches!(word, b"|" | b"at" | b"\\\\")
        // MSBuild names the project after each line of an error.
        || rest.starts_with(b" [") && rest.trim_ascii_end().ends_with(b"proj]")
}

/// Where the parts of a frame start in its line.
#[derive(Clone, Copy)]
struct FrameStart {
    /// The index of its `at`, or of its name if it has none.
    frame: usize,
    /// The index of the last word of its name.
    name: usize,
    has_at: bool,
    has_return_type: bool,
}

impl FrameStart {
    /// Returns `None` if the text before a `(` looks like a sentence, rather than a frame.
    fn of(before: &[u8], next_line: &[u8]) -> Option<Self> {
        let (before_name, last_word) = split_word(before);
        let name = before_name.len();
        let with_at = |frame: usize, has_return_type: bool| Self {
            frame,
            name,
            has_at: true,
            has_return_type,
        };
        let has_type = last_word.iter().any(|byte| b".:".contains(byte));
        let (prefix, word) = split_word(before_name);
        // In `IOException: failed at Shop.Load()`, followed by a frame, the name is in the message.
        let ends_heading = || names_exception(prefix) && is_part_of_trace(next_line.trim_ascii());
        let is_indented = prefix.ends_with(b"  ") || prefix.ends_with(b"\t");
        if has_type && word.is_empty() && prefix.is_empty() {
            // Unity and ASP.NET print no "at".
            return Some(Self { frame: name, name, has_at: false, has_return_type: false });
        }
        if has_type && AT_WORDS.iter().any(|at| word == at.as_bytes()) {
            return (is_indented || !ends_heading()).then(|| with_at(prefix.len(), false));
        }
        if let Some(at) =
            at_before_return_type(before_name).filter(|_| has_type || is_constructor(word))
        {
            return Some(with_at(at, true));
        }
        // In F#, a name may have spaces, so the `at` may be far back.
        if let Some(at) = distant_at(before_name) {
            let first_word = before[at..].split(|&byte| byte == b' ').nth(1).unwrap_or_default();
            return (has_type || first_word.contains(&b'.')).then(|| with_at(at, false));
        }
        let may_be_at = is_indented && word.iter().all(|&byte| is_word(byte) || byte == b':');
        (has_type && may_be_at).then(|| with_at(prefix.len(), false))
    }
}

/// The index of an `at` that is indented or starts the line, as after a chat has dropped the indent.
fn distant_at(line: &[u8]) -> Option<usize> {
    let indented = rfind(line, "   at ").map(|blanks| blanks + "   ".len());
    let indent = count_leading(line, is_blank);
    let starts_name = matches!(line[indent..], [b'a', b't', b' ', first, ..] if is_word(first));
    indented.or(starts_name.then_some(indent))
}

fn is_constructor(word_before_name: &[u8]) -> bool {
    matches!(word_before_name, b"new" | b"static")
}

/// The index of the `at` in a text that ends like C#'s `at async Task<int> `.
fn at_before_return_type(mut text: &[u8]) -> Option<usize> {
    let mut types = 0;
    loop {
        let (before, word) = split_word(text);
        match word {
            b"at" => return Some(before.len()),
            // Mono's `(wrapper delegate-invoke)` is no tuple.
            [b'(', ..] if !word.contains(&b',') => return None,
            b"async" | b"ref" | b"readonly" | b"new" | b"static" => {}
            // A word with a dot is the start of an F# name. C# notation prints no namespace here.
            [b'A'..=b'Z' | b'a'..=b'z' | b'(', ..] if types == 0 && !word.contains(&b'.') => {
                types += 1
            }
            _ => return None,
        }
        text = before;
    }
}

/// Splits off the last word, and drops the blanks after it. Blanks within brackets do not end a
/// word. MSBuild joins lines with semicolons, so one of those does.
fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii_end();
    let mut depth = 0_usize;
    let mut ends_word = |at: usize| {
        match text[at] {
            b']' | b'>' | b')' => depth += 1,
            b'[' | b'<' | b'(' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && (is_blank(text[at]) || text[at] == b';' && text[at + 1..].starts_with(b"at"))
    };
    let start = (0..text.len()).rev().find(|&at| ends_word(at));
    // A bracket that is never opened, as in the prompt `>`, encloses nothing.
    let start =
        start.or_else(|| text.iter().rposition(|&byte| is_blank(byte)).filter(|_| depth > 0));
    text.split_at(start.map_or(0, |separator| separator + 1))
}

/// The index of the `at` of a frame with an offset. `line` ends at the frame's location.
pub(crate) fn frame_start(line: &[u8]) -> usize {
    let method = rfind(line, ")+").map_or(line, |close| &line[..close]);
    let method = rfind(method, " (at ").map_or(method, |open| &method[..open]);
    let method = memrchr(b'(', method).map_or(method, |open| &method[..open]);
    let method = rfind(method, " + 0x").map_or(method, |plus| &method[..plus]);
    let (before_name, _) = split_word(method);
    let (prefix, _) = split_word(before_name);
    rfind(before_name, "   at ").map_or(prefix.len(), |blanks| blanks + "   ".len())
}
