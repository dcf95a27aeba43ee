//! The two forms that spread over several lines: a table of modules, and a `CLR20r3` report.

use memchr::memmem::find_iter;

use crate::forms::{guid, hex};
use crate::frame::{Form, Frame, ModuleRef};

pub(crate) const MODULE_ANCHOR: &str = "MODULE: ";
pub(crate) const REPORT_ANCHORS: [&str; 2] = ["CLR20r3", "clr20r3"];

/// Reads each `MODULE: Shop => Shop, Version=…; G:<guid>; A:1; F:Other.pdb`, with its position.
pub(crate) fn listed_modules(line: &[u8]) -> impl Iterator<Item = (usize, ModuleRef)> {
    const LONGEST_ENTRY: usize = 1024;
    find_iter(line, MODULE_ANCHOR).filter_map(|at| {
        let entry = String::from_utf8_lossy(
            &line[at + MODULE_ANCHOR.len()..line.len().min(at + LONGEST_ENTRY)],
        );
        let (name, rest) = entry.split(MODULE_ANCHOR).next()?.split_once(" => ")?;
        let field = |key: &str| {
            rest.split(';').find_map(|field| field.trim_start().strip_prefix(key)).map(str::trim)
        };
        let guid = guid(field("G:")?.get(..32)?)?;
        let assembly = rest.split([',', ';']).next()?;
        let file = field("F:").map_or_else(|| format!("{assembly}.pdb"), str::to_owned);
        Some((at, ModuleRef::Pdb(name.to_owned(), guid, file)))
    })
}

/// Collects the parameters of a `CLR20r3` report until P8 completes its one frame.
#[derive(Debug, Default)]
pub(crate) struct ErrorReport {
    lines_left: u32,
    assembly: Option<String>,
    timestamp: Option<u32>,
    method_row: Option<u32>,
}

impl ErrorReport {
    /// `Report.wer` files put the most lines between the event's name and its parameters.
    const LONGEST: u32 = 64;

    pub(crate) fn is_open(&self) -> bool {
        self.lines_left > 0
    }

    pub(crate) fn read_line(&mut self, line: &[u8], frames: &mut Vec<Frame>) {
        if REPORT_ANCHORS
            .iter()
            .any(|anchor| memchr::memmem::find(line, anchor.as_bytes()).is_some())
        {
            *self = Self { lines_left: Self::LONGEST, ..Self::default() };
        }
        if !self.is_open() {
            return;
        }
        self.lines_left -= 1;
        for (number, value) in (0..line.len()).filter_map(|at| parameter_at(line, at)) {
            let text = &line[value.clone()];
            let number_in_hex =
                hex(text).filter(|(_, rest)| rest.is_empty()).map(|(number, _)| number);
            match number {
                4 => self.assembly = Some(String::from_utf8_lossy(text).into_owned()),
                6 => self.timestamp = number_in_hex,
                7 => self.method_row = number_in_hex.filter(|row| row >> 24 == 0),
                8 => {
                    let report = std::mem::take(self);
                    let is_annotated = line[value.end..].starts_with(b" in ");
                    if let (Some(assembly), Some(row), Some(il_offset), false) =
                        (report.assembly, report.method_row, number_in_hex, is_annotated)
                    {
                        let frame = Frame::new(
                            Form::WindowsErrorReport,
                            ModuleRef::Name(assembly, report.timestamp),
                            il_offset,
                            value.end..value.end,
                        );
                        frames.push(Frame { token: Some(0x0600_0000 | row), ..frame });
                    }
                }
                _ => {}
            }
        }
    }
}

/// A parameter's number and the range of its value, if one starts at this index: `P7: 4b`,
/// `P7 4b,`, `Problem Signature 07: 4b` or `Sig[6].Value=4b`.
fn parameter_at(line: &[u8], at: usize) -> Option<(u8, std::ops::Range<usize>)> {
    const LONGEST_VALUE: usize = 255;
    if at > 0 && line[at - 1].is_ascii_alphanumeric() {
        return None;
    }
    let (number, rest) = match &line[at..] {
        [b'P', digit @ b'1'..=b'9', b':' | b' ', rest @ ..] => (digit - b'0', rest),
        // The blank tells a parameter from a time of day.
        [b'0', digit @ b'1'..=b'9', b':', b' ' | b'\t', rest @ ..]
            if line[..at].ends_with(b" ") =>
        {
            (digit - b'0', rest)
        }
        [b'S', b'i', b'g', b'[', digit @ b'0'..=b'8', rest @ ..] => {
            (digit - b'0' + 1, rest.strip_prefix(b"].Value=")?)
        }
        _ => return None,
    };
    let value = rest.trim_ascii_start();
    let length = value
        .iter()
        .take(LONGEST_VALUE)
        .take_while(|&&byte| !byte.is_ascii_whitespace() && byte != b',')
        .count();
    Some((number, line.len() - value.len()..line.len() - value.len() + length))
}
