//! Application Insights' frames, which name a method and its assembly, but no parameters or offset.
//!
//! As text: `at Shop.Cart.Add (Shop, Version=1.0.0.0, Culture=neutral, PublicKeyToken=null)`.
//! In JSON, each element of `parsedStack` has a `level`, a `method`, an `assembly` and a `line`.

use std::ops::Range;

use memchr::memmem::find;

use crate::above::{TextAbove, exception_in_fields};
use crate::frame::{Form, Frame, LocationKind, MethodRef, ModuleRef};
use crate::json::{self, Object};
use crate::name::PrintedName;
use crate::text::{contains, lossy, tail};
use crate::wrapping::escape_json;

const LAST_PART_OF_ASSEMBLY: &str = "PublicKeyToken=";

/// Finds the next possible `assembly` value of a frame in JSON.
pub(crate) fn next_assembly(text: &[u8], from: usize) -> Option<usize> {
    const MAX_NAME_BYTES: usize = 300;
    let found = memchr::memmem::find_iter(&text[from..], LAST_PART_OF_ASSEMBLY);
    found.map(|at| from + at).find(|&at| contains(tail(&text[..at], MAX_NAME_BYTES), "assembly"))
}

fn method_ref(form: Form, method: &[u8], assembly: &[u8]) -> Option<MethodRef> {
    let module = format!("{}.dll", lossy(&assembly[..find(assembly, b", Version=")?]));
    let name = PrintedName::without_parameters(method);
    Some(MethodRef::new(form, ModuleRef::Name(module.as_str().into(), None), None, Some(name)))
}

/// Reads the text form, whose assembly follows the parenthesis at `open`.
pub(crate) fn in_text(text: &[u8], open: usize) -> Option<Frame> {
    let inside = &text[open + 1..];
    let last_part = find(inside, LAST_PART_OF_ASSEMBLY.as_bytes())?;
    let end = last_part + memchr::memchr2(b')', b':', &inside[last_part..])?;
    if inside[..last_part].iter().any(|byte| b"()[".contains(byte)) {
        return None;
    }
    let site = method_ref(Form::AppInsights, text[..open].strip_suffix(b" ")?, inside)?;
    let location_kind =
        if inside[end] == b')' { LocationKind::Missing } else { LocationKind::Line };
    let at = open + 1 + end;
    let length = if inside[end] == b')' { 0 } else { memchr::memchr(b')', &text[at..])? };
    Some(Frame { location_kind, ..Frame::new(site, 0, at..at + length) })
}

/// A frame of `parsedStack`.
pub(crate) struct JsonFrame {
    pub(crate) frame: Frame,
    /// Its number in its stack. A long stack has frames left out in the middle.
    pub(crate) level: Option<u32>,
    pub(crate) object_end: usize,
}

/// The object that has the string at `content` as its `assembly`.
pub(crate) fn object_of<'t>(text: &'t [u8], content: &Range<usize>) -> Option<Object<'t>> {
    let (key, key_start) = json::key_before(text[..content.start].strip_suffix(b"\"")?)?;
    Object::around(text, key_start).filter(|_| key == b"assembly")
}

pub(crate) fn in_json(text: &[u8], object: &Object<'_>) -> Option<JsonFrame> {
    let (method, assembly) = (object.get("method")?.string()?, object.get("assembly")?.string()?);
    let site = method_ref(Form::AppInsightsJson, method.as_bytes(), assembly.as_bytes())?;
    let site = MethodRef { lacks_offset: true, ..site };
    let (line, file) = (object.get("line"), object.get("fileName"));
    let mut old: Vec<Range<usize>> =
        line.iter().chain(&file).map(|member| member.range.clone()).collect();
    old.sort_by_key(|range| range.start);
    let last_end = object.members.last()?.range.end;
    let (replaced, kept) = match &old[..] {
        [first, second] => (first.start..second.end, first.end..second.start),
        [only] => (only.clone(), only.end..only.end),
        _ => (last_end..last_end, last_end..last_end),
    };
    let opens_object = replaced.start == object.start + 1;
    let has_line = line.and_then(|line| line.number()).is_some_and(|line| line > 0);
    let is_done = has_line || object.get("inferred").is_some();
    let location_kind = if is_done { LocationKind::Line } else { LocationKind::Missing };
    let level = object.get("level").and_then(|level| level.number());
    let heading = heading(text, object).filter(|_| level == Some(0));
    let text_above = heading.unwrap_or(TextAbove::Unknown);
    let frame = Frame {
        location_kind,
        text_above,
        kept: [kept].into(),
        opens_object,
        ..Frame::new(site, 0, replaced)
    };
    Some(JsonFrame { frame, level, object_end: object.end? })
}

/// The exception whose `parsedStack` starts with this frame.
fn heading(text: &[u8], frame: &Object<'_>) -> Option<TextAbove> {
    let (_, key_start) =
        json::key_before(text[..frame.start].trim_ascii_end().strip_suffix(b"[")?)?;
    Some(TextAbove::Heading(vec![exception_in_fields(&Object::around(text, key_start)?)?]))
}

/// The members that take the place of a frame's `fileName` and `line`.
pub(crate) fn json_members(path: &str, lines: &[u32]) -> String {
    let path = escape_json(path);
    match lines {
        [line] => format!(r#","fileName":"{path}","line":{line},"inferred":true"#),
        _ => format!(
            r#","line":0,"inferred":true,"inferredFileName":"{path}","inferredLines":{lines:?}"#
        ),
    }
}
