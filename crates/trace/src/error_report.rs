//! Reads a `CLR20r3` report of Windows Error Reporting, which describes one frame: P4 is the
//! assembly, P6 its timestamp, P7 the method's row and P8 the IL offset.

use std::ops::Range;

use memchr::memchr;
use memchr::memmem::find;

use crate::frame::{Form, Frame, MethodRef, ModuleRef};
use crate::text::{count_leading, head, is_blank, lossy, parse_hex};

/// How far after `CLR20r3` the parameters may be. `Report.wer` files have the longest distance.
pub(crate) const MAX_REPORT_BYTES: usize = 8 << 10;

/// The parameters of a report that have been read so far.
#[derive(Debug, Default)]
pub(crate) struct ErrorReport {
    assembly: Option<String>,
    timestamp: Option<u32>,
    method_row: Option<u32>,
}

pub(crate) struct Parameter {
    number: u8,
    value: Range<usize>,
}

impl Parameter {
    pub(crate) fn is_last(&self) -> bool {
        self.number == 8
    }
}

impl ErrorReport {
    /// Records a parameter, and returns the frame if the report is now complete.
    pub(crate) fn add(&mut self, text: &[u8], parameter: &Parameter) -> Option<Frame> {
        let value = &text[parameter.value.clone()];
        let hex_value =
            parse_hex(value).filter(|(_, rest)| rest.is_empty()).map(|(number, _)| number);
        match parameter.number {
            4 => self.assembly = Some(lossy(value)),
            6 => self.timestamp = hex_value,
            7 => self.method_row = hex_value.filter(|row| row >> 24 == 0),
            _ => {}
        }
        let end = parameter.value.end;
        if !parameter.is_last() || text[end..].starts_with(b" in ") {
            return None;
        }
        let module = ModuleRef::Name(self.assembly.take()?.as_str().into(), self.timestamp);
        let token = Some(0x0600_0000 | self.method_row?);
        let site = MethodRef::new(Form::WindowsErrorReport, module, token, None);
        Some(Frame::new(site, hex_value?, end..end))
    }
}

/// The parameter that starts at this index: `P7: 4b`, `P7 4b,`, `Problem Signature 07: 4b` or
/// `Sig[6].Value=4b`.
pub(crate) fn parameter_at(text: &[u8], at: usize) -> Option<Parameter> {
    const MAX_VALUE_BYTES: usize = 255;
    // A parameter cannot start in the middle of a word, but the `n` of an escaped `\n` is no word.
    if matches!(text[..at], [.., before, last] if last.is_ascii_alphanumeric() && before != b'\\') {
        return None;
    }
    let follows_space = text[..at].ends_with(b" ");
    let (number, rest) = match &text[at..] {
        [b'P', digit @ b'1'..=b'9', b':' | b' ', rest @ ..] => (digit - b'0', rest),
        // The blank after the colon distinguishes `Signature 07: 4b` from a time such as `07:45`.
        [b'0', digit @ b'1'..=b'9', b':', b' ' | b'\t' | b'\\', rest @ ..] if follows_space => {
            (digit - b'0', rest)
        }
        [b'S', b'i', b'g', b'[', digit @ b'0'..=b'8', rest @ ..] => {
            (digit - b'0' + 1, rest.strip_prefix(b"].Value=")?)
        }
        _ => return None,
    };
    let start = text.len() - rest.len() + count_leading(rest, is_blank);
    let is_value = |byte: u8| !byte.is_ascii_whitespace() && byte != b',';
    let length = count_leading(head(&text[start..], MAX_VALUE_BYTES), is_value);
    Some(Parameter { number, value: start..start + length })
}

/// Reads a report in the Event Viewer's XML, where each parameter is a `<Data>` element. `name_end`
/// is the position just after `CLR20r3`.
pub(crate) fn in_event_xml(text: &[u8], name_end: usize) -> Option<Frame> {
    /// Except in old reports, a response and a cabinet id come between the event's name and P1.
    const MAX_BEFORE_P1: usize = 2;
    let end = text.len().min(name_end + MAX_REPORT_BYTES);
    let mut values: Vec<Range<usize>> = Vec::new();
    let mut at = name_end;
    while values.len() < MAX_BEFORE_P1 + 8 {
        let Some(open) = find(&text[at..end], b"<Data") else { break };
        let start = at + open + memchr(b'>', &text[at + open..end])? + 1;
        let is_empty = text[..start].ends_with(b"/>");
        at = if is_empty { start } else { start + memchr(b'<', &text[start..end])? };
        values.push(start..at);
    }
    let is_version = |value: &Range<usize>| {
        let value = &text[value.clone()];
        value.contains(&b'.') && value.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.')
    };
    // P5 is the assembly's version, so its position shows which element is P1.
    let p1 =
        [MAX_BEFORE_P1, 0].into_iter().find(|p1| values.get(p1 + 4).is_some_and(is_version))?;
    let mut report = ErrorReport::default();
    let mut parameters = (1..=8).zip(values.drain(p1..));
    parameters.find_map(|(number, value)| report.add(text, &Parameter { number, value }))
}
