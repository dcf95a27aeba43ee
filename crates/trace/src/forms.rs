//! Recognising frames by their machine-readable part. The words around it may be in any language.
//!
//! Each recogniser gets a line, starting after any earlier frame, and the anchor's index in it.

use memchr::memmem::find;
use memchr::{memchr, memrchr};

use crate::anchor::AnchorKind;
use crate::frame::{Form, Frame, MethodRef, ModuleRef};
use crate::inline_string::InlineString;
use crate::name::PrintedName;
use crate::text::{head, lossy, parse_guid, parse_hex, rfind, split_last_word};

/// A frame is read at most this far on each side of its anchor, which bounds the work per anchor.
pub(crate) const MAX_FRAME_BYTES: usize = 8 << 10;

pub(crate) fn recognise(kind: AnchorKind, text: &[u8], at: usize) -> Option<Frame> {
    match (kind, text[..at].last()) {
        (AnchorKind::Token, Some(b' ')) => dotnet(text, at),
        (AnchorKind::Token, Some(b'!')) => production_stack_trace(text, at),
        (AnchorKind::Token, Some(b'=')) => crash_report(text, at),
        (AnchorKind::MonoOffset, _) => mono(text, at),
        (AnchorKind::UnityOffset, _) => unity(text, at),
        (AnchorKind::AndroidOffset, _) => android(text, at),
        _ => None,
    }
}

/// Reads the number whose `0x` starts `text`.
fn parse_number(text: &[u8]) -> Option<(u32, &[u8])> {
    parse_hex(text.strip_prefix(b"0x")?)
}

/// `… in Shop.dll:token 0x600004b+0x1f6`, and Tizen's `Shop.dll: token`.
fn dotnet(text: &[u8], at: usize) -> Option<Frame> {
    let (token, rest) = parse_number(&text[at..])?;
    let (il_offset, rest) = parse_number(rest.strip_prefix(b"+")?)?;
    let before = &text[..at - 1];
    let colon = memrchr(b':', before)
        .filter(|&colon| !before[colon + 1..].trim_ascii_start().contains(&b' '))?;
    // A module's name may have spaces, so it starts one word after the method's end.
    let after_method = rfind(&text[..colon], ") ")
        .and_then(|close| Some((close, close + 3 + memchr(b' ', &text[close + 2..colon])?)));
    let (printed, module) = match after_method {
        Some((close, module)) => (PrintedName::ending(&text[..=close]), module),
        None => (None, split_last_word(&text[..colon]).0.len()),
    };
    let name = ModuleRef::Name(InlineString::lossy(&text[module..colon]), None);
    let site = MethodRef::new(Form::DotNet, name, Some(token), printed);
    Some(Frame::new(site, il_offset, module..text.len() - rest.len()))
}

/// Reads the `<mvid>` or `<mvid#aotid>` of a Mono frame, without the brackets. IL2CPP prints an
/// MVID of zeros and meaningless offsets, so that MVID gives `None`.
pub(crate) fn mono_module(ids: &[u8]) -> Option<ModuleRef> {
    if ids == b"filename unknown" {
        return Some(ModuleRef::Unnamed);
    }
    let mvid = parse_guid(ids.split(|&byte| byte == b'#').next()?)?;
    (mvid != 0).then_some(ModuleRef::Mvid(mvid))
}

/// `… [0x001f6] in <mvid>:0`
fn mono(text: &[u8], at: usize) -> Option<Frame> {
    let (il_offset, rest) = parse_number(&text[at..])?;
    let after_word = rest.strip_prefix(b"] ")?;
    let location = &after_word[memchr(b' ', after_word)? + 1..];
    let close = memchr(b'>', location)?;
    let module = mono_module(location[..close].strip_prefix(b"<")?)?;
    let rest = location[close..].strip_prefix(b">:0")?;
    let printed = PrintedName::ending(text[..at].strip_suffix(b" [")?)?;
    let site = MethodRef::new(Form::Mono, module, None, Some(printed));
    Some(Frame::new(site, il_offset, text.len() - location.len()..text.len() - rest.len()))
}

/// `… (at <mvid>:IL_01F6)`
fn unity(text: &[u8], at: usize) -> Option<Frame> {
    let (il_offset, rest @ [b')', ..]) = parse_hex(&text[at + ":IL_".len()..])? else {
        return None;
    };
    let open = memrchr(b'<', &text[..at])?;
    let module = mono_module(text[open + 1..at].strip_suffix(b">")?)?;
    let printed = PrintedName::ending(&text[..rfind(&text[..open], " (")?])?;
    let site = MethodRef::new(Form::Unity, module, None, Some(printed));
    Some(Frame::new(site, il_offset, open..text.len() - rest.len()))
}

/// `Shop.Cart.Add + 0x1f6(Unknown Source)`. Crash services print other placeholders, or none.
fn android(text: &[u8], at: usize) -> Option<Frame> {
    const MAX_PLACEHOLDER_BYTES: usize = 32;
    let (il_offset, rest) = parse_number(&text[at..])?;
    let inside = rest.strip_prefix(b"(")?;
    let placeholder = &inside[..memchr(b')', head(inside, MAX_PLACEHOLDER_BYTES))?];
    let file = placeholder.split(|&byte| byte == b':').next()?;
    if !matches!(file, b"" | b"Unknown Source" | b"SourceFile") {
        return None;
    }
    let printed = PrintedName::without_parameters(text[..at].strip_suffix(b" + ")?);
    let site = MethodRef::new(Form::Android, ModuleRef::Unnamed, None, Some(printed));
    let start = text.len() - inside.len();
    Some(Frame::new(site, il_offset, start..start + placeholder.len()))
}

/// `Shop!0x0600004b!Shop.Cart.Add(Item item) +0x1f6`
fn production_stack_trace(text: &[u8], at: usize) -> Option<Frame> {
    let (token, rest) = parse_number(&text[at..])?;
    let rest = rest.strip_prefix(b"!")?;
    // A frame without an offset must not take the next frame's.
    let this_frame = &rest[..memchr(b'!', rest).unwrap_or(rest.len())];
    let (method, offset) = rest.split_at(find(this_frame, b") +0x")? + 1);
    let (il_offset, rest) = parse_number(&offset[" +".len()..])?;
    let module = ModuleRef::TableLabel(lossy(split_last_word(&text[..at - 1]).1));
    let printed = PrintedName::ending(method);
    let site = MethodRef::new(Form::ProductionStackTrace, module, Some(token), printed);
    Some(Frame::new(site, il_offset, text.len() - offset.len()..text.len() - rest.len()))
}

/// `#00 [1] Shop.Cart.Add + 0x1f6 (token=0x600004b)`, or `#00 (in Shop.dll) …`.
fn crash_report(text: &[u8], at: usize) -> Option<Frame> {
    let (token, rest) = parse_number(&text[at..])?;
    let rest = rest.strip_prefix(b")").filter(|rest| !rest.starts_with(b" in "))?;
    let (method, offset) = split_last_word(text[..at].strip_suffix(b" (token=")?);
    let (il_offset, []) = parse_number(offset)? else { return None };
    let numbered = method.strip_suffix(b" + ")?;
    let numbered = &numbered[memrchr(b'#', numbered)?..];
    let (module, name) = match &numbered[memchr(b' ', numbered)? + 1..] {
        [b'(', b'i', b'n', b' ', rest @ ..] => {
            let close = find(rest, b") ")?;
            (ModuleRef::Name(InlineString::lossy(&rest[..close]), None), &rest[close + 2..])
        }
        rest @ [b'[', ..] => {
            let close = find(rest, b"] ")?;
            (ModuleRef::TableLabel(lossy(&rest[..=close])), &rest[close + 2..])
        }
        _ => return None,
    };
    let printed = Some(PrintedName::without_parameters(name));
    let site = MethodRef::new(Form::CrashReport, module, Some(token), printed);
    let end = text.len() - rest.len();
    let is_return_address = !numbered.starts_with(b"#00 ") && !numbered.starts_with(b"#0 ");
    Some(Frame { is_return_address, ..Frame::new(site, il_offset, end..end) })
}
