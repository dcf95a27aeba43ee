//! Output for people: colours, and the lines of source under a frame.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use ilsym_files::printable;

use crate::supply::snip;

/// The styles of the output. The default ones are empty, and write no terminal codes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Styles {
    pub(super) strong: Style,
    pub(super) faint: Style,
    pub(super) location: Style,
    pub(super) inferred_location: Style,
}

impl Styles {
    pub(super) fn new(in_color: bool) -> Self {
        let plain = Style::new();
        let colored = Self {
            strong: plain.bold(),
            faint: plain.dimmed(),
            location: AnsiColor::Cyan.on_default(),
            inferred_location: AnsiColor::Yellow.on_default().italic(),
        };
        if in_color { colored } else { Self::default() }
    }

    /// Writes a location that is added to a log after the text `before`. If that line has a colour
    /// of its own, the colour is restored.
    pub(super) fn write_location(
        self,
        out: &mut dyn Write,
        location: &[u8],
        is_inferred: bool,
        before: &[u8],
    ) -> io::Result<()> {
        const SEARCHED_BYTES: usize = 1024;
        let near = &before[before.len().saturating_sub(SEARCHED_BYTES)..];
        let line = near.rsplit(|&byte| byte == b'\n').next().unwrap_or(near);
        let own_code = memchr::memrchr(0x1b, line).and_then(|start| {
            let digits = line[start..].strip_prefix(b"\x1b[")?;
            let length = digits.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b';'))?;
            (digits[length] == b'm').then(|| &line[start..start + length + 3])
        });
        let style = if is_inferred { self.inferred_location } else { self.location };
        style.write_to(out)?;
        out.write_all(location)?;
        style.write_reset_to(out)?;
        out.write_all(own_code.unwrap_or_default())
    }

    /// Writes numbered lines of source, and marks those that the frame may be on.
    pub(super) fn write_context<'l>(
        self,
        out: &mut dyn Write,
        lines: impl Iterator<Item = (u64, &'l str)>,
        is_marked: impl Fn(u64) -> bool,
        line_ending: &str,
    ) -> io::Result<()> {
        for (number, text) in lines {
            let (marker, style) =
                if is_marked(number) { ('>', self.strong) } else { (' ', self.faint) };
            let text = snip(text).replace('\t', "    ");
            let line = format!("     {marker} {number:>5} | {}", printable(&text));
            write!(out, "{style}{}{style:#}{line_ending}", line.trim_end())?;
        }
        Ok(())
    }
}
