//! Source lines under a frame, and the colours of output for people.

use std::io::{self, Write};

use ilsym_files::printable;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Paint {
    pub(crate) in_color: bool,
}

impl Paint {
    fn with(self, code: u8, text: &str) -> String {
        if self.in_color { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
    }

    pub(crate) fn strong(self, text: &str) -> String {
        self.with(1, text)
    }

    pub(crate) fn faint(self, text: &str) -> String {
        self.with(2, text)
    }

    pub(crate) fn location(self, text: &str) -> String {
        self.with(36, text)
    }

    /// Colours text that is added to a log after `before`, and restores that line's own colour.
    pub(crate) fn write_added(out: &mut dyn Write, added: &[u8], before: &[u8]) -> io::Result<()> {
        const NEAR: usize = 1024;
        let near = &before[before.len().saturating_sub(NEAR)..];
        let line = near.rsplit(|&byte| byte == b'\n').next().unwrap_or(near);
        let own_code = memchr::memrchr(0x1b, line).and_then(|start| {
            let digits = line[start..].strip_prefix(b"\x1b[")?;
            let length = digits.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b';'))?;
            (digits[length] == b'm').then(|| &line[start..start + length + 3])
        });
        [b"\x1b[36m", added, b"\x1b[0m", own_code.unwrap_or_default()]
            .iter()
            .try_for_each(|part| out.write_all(part))
    }
}

pub(crate) fn write_context<'l>(
    out: &mut dyn Write,
    lines: impl Iterator<Item = (u64, &'l str)>,
    own: u64,
    ending: &str,
    paint: Paint,
) -> io::Result<()> {
    for (number, line) in lines {
        let marker = if number == own { '>' } else { ' ' };
        let line = format!(
            "     {marker} {number:>5} | {}",
            printable(&crate::source_text::snip(line).replace('\t', "    "))
        );
        let line = line.trim_end();
        write!(
            out,
            "{}{ending}",
            if number == own { paint.strong(line) } else { paint.faint(line) }
        )?;
    }
    Ok(())
}
