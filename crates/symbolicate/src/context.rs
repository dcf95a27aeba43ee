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
