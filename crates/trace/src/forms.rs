//! Recognising frames by their machine-readable part. The words around it may be in any language.

use std::sync::LazyLock;

use aho_corasick::{AhoCorasick, MatchKind};
use memchr::memmem::rfind;

use crate::frame::{Form, Frame, ModuleRef, Printed};

/// Reads the frame whose anchor starts at an index. The text starts after the previous frame.
type Recogniser = fn(&[u8], usize) -> Option<Frame>;

pub(crate) const FORMS: [(&str, Recogniser); 6] = [
    (" 0x6", dotnet),
    (" 0x06", dotnet),
    (" [0x", mono),
    (":IL_", unity),
    ("(Unknown Source)", android),
    ("!0x06", production_stack_trace),
];

pub(crate) fn searcher<'p>(patterns: impl IntoIterator<Item = &'p str>) -> AhoCorasick {
    AhoCorasick::builder()
        .match_kind(MatchKind::LeftmostFirst)
        .build(patterns)
        .expect("a few short patterns")
}

static ANCHORS: LazyLock<AhoCorasick> = LazyLock::new(|| searcher(FORMS.map(|(anchor, _)| anchor)));

/// No frame is longer, so no anchor causes more work than this.
const LONGEST_FRAME: usize = 8 << 10;

/// Async methods print this frame between their body and their stub.
pub(crate) const BUILDER_START: &[u8] = b".Start[TStateMachine]";

/// The frames of one line, which has several if a trace was flattened.
pub(crate) fn frames_in(line: &[u8], previous_line_is_start: bool) -> Vec<Frame> {
    let mut frames = Vec::new();
    let (mut unread, mut last_was_start) = (0, previous_line_is_start);
    for anchor in ANCHORS.find_iter(line) {
        if anchor.start() < unread {
            continue;
        }
        let start = unread.max(anchor.start().saturating_sub(LONGEST_FRAME));
        let text = &line[start..line.len().min(anchor.start() + LONGEST_FRAME)];
        let Some(mut frame) = FORMS[anchor.pattern()].1(text, anchor.start() - start) else {
            continue;
        };
        let is_start = frame
            .printed
            .as_ref()
            .is_some_and(|printed| printed.name.as_bytes().ends_with(BUILDER_START));
        frame.follows_start =
            last_was_start || !is_start && ends_with_start_frame(&text[..frame.replaced.start]);
        frame.replaced = start + frame.replaced.start..start + frame.replaced.end;
        (unread, last_was_start) = (frame.replaced.end, is_start);
        frames.push(frame);
    }
    frames
}

/// Whether, in a flattened trace, the frame before the last is a `Start` without an offset.
fn ends_with_start_frame(text: &[u8]) -> bool {
    let frames_after =
        |at: usize| text[at..].windows(2).filter(|pair| pair[0] == b')' && pair[1] != b'+').count();
    rfind(text, BUILDER_START).is_some_and(|at| frames_after(at) <= 2)
}

/// Reads up to eight hex digits, which nothing that could be more of them may follow.
pub(crate) fn hex(text: &[u8]) -> Option<(u32, &[u8])> {
    let (digits, rest) =
        text.split_at(text.iter().take(9).take_while(|byte| byte.is_ascii_alphanumeric()).count());
    Some((
        u32::from_str_radix(str::from_utf8(digits).ok().filter(|digits| digits.len() <= 8)?, 16)
            .ok()?,
        rest,
    ))
}

/// Reads 32 hex digits, with or without hyphens.
pub(crate) fn guid(text: &str) -> Option<u128> {
    let digits = text.replace('-', "");
    u128::from_str_radix(&digits, 16).ok().filter(|_| digits.len() == 32)
}

fn method_token(text: &[u8]) -> Option<(u32, &[u8])> {
    hex(text).filter(|(token, _)| token >> 24 == 0x06)
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Splits off the last run of bytes that has no white space.
fn split_last_word(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().rposition(u8::is_ascii_whitespace).map_or(0, |space| space + 1))
}

/// Reads `Type.Method(parameters)+Suffix()` backwards from its end.
fn printed_method(text: &[u8]) -> Option<Printed> {
    let suffix = split_last_word(text)
        .1
        .strip_suffix(b"()")
        .and_then(|word| Some(&word[rfind(word, b")+")? + 2..]));
    let text = &text[..text.len() - suffix.map_or(0, |suffix| suffix.len() + "+()".len())];
    let open = memchr::memrchr(b'(', text)?;
    let parameters = text[open + 1..].strip_suffix(b")")?;
    Some(Printed {
        name: lossy(text[..open].trim_ascii_end()),
        parameters: Some(lossy(parameters)),
        suffix: suffix.map(lossy),
    })
}

/// `… in Shop.dll:token 0x600004b+0x1f6`, and Tizen's `Shop.dll: token`.
fn dotnet(text: &[u8], at: usize) -> Option<Frame> {
    let (token, rest) = method_token(&text[at + " 0x".len()..])?;
    let (il_offset, rest) = hex(rest.strip_prefix(b"+0x")?)?;
    let colon = memchr::memrchr(b':', &text[..at])
        .filter(|&colon| !text[colon + 1..at].trim_ascii_start().contains(&b' '))?;
    // A module's name may have spaces, so it starts one word after the method's end.
    let after_method = rfind(&text[..colon], b") ").and_then(|close| {
        Some((close, close + 3 + memchr::memchr(b' ', &text[close + 2..colon])?))
    });
    let (printed, module) = match after_method {
        Some((close, module)) => (printed_method(&text[..=close]), module),
        None => (None, split_last_word(&text[..colon]).0.len()),
    };
    let frame = Frame::new(
        Form::DotNet,
        ModuleRef::Name(lossy(&text[module..colon]), None),
        il_offset,
        module..text.len() - rest.len(),
    );
    Some(Frame { token: Some(token), printed, ..frame })
}

/// What Mono prints between angle brackets. Zeros are IL2CPP's, whose offsets mean nothing.
fn mono_module(id: &[u8]) -> Option<ModuleRef> {
    match str::from_utf8(id).ok()? {
        "filename unknown" => Some(ModuleRef::Any),
        ids => ids.split('#').next().and_then(guid).filter(|&mvid| mvid != 0).map(ModuleRef::Mvid),
    }
}

/// `… [0x001f6] in <mvid>:0`
fn mono(text: &[u8], at: usize) -> Option<Frame> {
    let (il_offset, rest) = hex(&text[at + " [0x".len()..])?;
    let after_word = rest.strip_prefix(b"] ")?;
    let location = &after_word[memchr::memchr(b' ', after_word)? + 1..];
    let close = memchr::memchr(b'>', location)?;
    let module = mono_module(location[..close].strip_prefix(b"<")?)?;
    let rest = location[close..].strip_prefix(b">:0")?;
    let frame = Frame::new(
        Form::Mono,
        module,
        il_offset,
        text.len() - location.len()..text.len() - rest.len(),
    );
    Some(Frame { printed: Some(printed_method(&text[..at])?), ..frame })
}

/// `… (at <mvid>:IL_01F6)`
fn unity(text: &[u8], at: usize) -> Option<Frame> {
    let (il_offset, rest) = hex(&text[at + ":IL_".len()..])?;
    let open = memchr::memrchr(b'<', &text[..at])?;
    let module = mono_module(text[open + 1..at].strip_suffix(b">")?)?;
    let method_end = rfind(&text[..open], b" (")?;
    let frame = Frame::new(Form::Unity, module, il_offset, open..text.len() - rest.len());
    Some(Frame { printed: Some(printed_method(&text[..method_end])?), ..frame })
}

/// `Shop.Cart.Add + 0x1f6(Unknown Source)`
fn android(text: &[u8], at: usize) -> Option<Frame> {
    let (before, offset) = split_last_word(&text[..at]);
    let (il_offset, []) = hex(offset.strip_prefix(b"0x")?)? else {
        return None;
    };
    let printed = Printed { name: lossy(before.strip_suffix(b" + ")?), ..Printed::default() };
    Some(Frame {
        printed: Some(printed),
        ..Frame::new(Form::Android, ModuleRef::Any, il_offset, at + 1..at + "(Unknown Source".len())
    })
}

/// `Shop!0x0600004b!Shop.Cart.Add(Item item) +0x1f6`
fn production_stack_trace(text: &[u8], at: usize) -> Option<Frame> {
    let (token, rest) = method_token(&text[at + "!0x".len()..])?;
    let rest = rest.strip_prefix(b"!")?;
    // A frame without an offset must not take the next frame's.
    let own = &rest[..memchr::memchr(b'!', rest).unwrap_or(rest.len())];
    let (method, offset) = rest.split_at(memchr::memmem::find(own, b") +0x")? + 1);
    let (il_offset, rest) = hex(&offset[" +0x".len()..])?;
    let module = ModuleRef::Listed(lossy(split_last_word(&text[..at]).1));
    let frame = Frame::new(
        Form::ProductionStackTrace,
        module,
        il_offset,
        text.len() - offset.len()..text.len() - rest.len(),
    );
    Some(Frame { token: Some(token), printed: printed_method(method), ..frame })
}

/// Whether the text has a .NET or Unity frame with neither a line nor an offset.
pub fn has_bare_frame(text: &[u8]) -> bool {
    let mut unread = 0;
    memchr::memchr_iter(b')', text).any(|close| {
        let is_last_on_line =
            matches!(text[close + 1..], [] | [b'\r' | b'\n' | b'\\' | b'"', ..] | [b' ', b' ', ..]);
        let since_last = &text[std::mem::replace(&mut unread, close + 1)..=close];
        is_last_on_line
            && ends_with_bare_frame(&since_last[memchr::memrchr(b'\n', since_last).unwrap_or(0)..])
    })
}

fn ends_with_bare_frame(text: &[u8]) -> bool {
    if text.ends_with(b">:0)") {
        return true;
    }
    let Some(Printed { name, parameters: Some(parameters), .. }) = printed_method(text) else {
        return false;
    };
    let (before, method) = split_last_word(name.as_bytes());
    let (indent, word) = split_last_word(before.strip_suffix(b" ").unwrap_or_default());
    method.contains(&b'.')
        && !word.is_empty()
        && indent.ends_with(b"  ")
        && !parameters.contains([':', '.'])
}
