//! Stack traces in logs. Only the location in a resolved frame changes.

mod catalog;
mod name_index;
mod refusal;
mod resolver;
mod rewriter;
mod summary;

use std::collections::VecDeque;
use std::io::{self, Write};

use ilsym_trace::{Frame, ModuleRef, Scanner, has_bare_frame};
pub use refusal::Unresolved;
pub use summary::{TraceSummary, UnresolvedFrames};

use crate::{Release, StreamOptions, Symbolicator};
use rewriter::Rewriter;

/// A table of modules follows its trace at once, so a longer wait means that there is none.
const MAX_LINES_WITHOUT_FRAMES: usize = 100;
const MAX_MODULES_IN_LINE: usize = 1000;
const MAX_HELD_BYTES: usize = 1 << 20;

struct HeldLine {
    number: u64,
    text: Vec<u8>,
    frames: Vec<Frame>,
}

fn any_waits(frames: &[Frame]) -> bool {
    frames.iter().any(|frame| matches!(frame.module, ModuleRef::Listed(_)))
}

/// Rewrites a log line by line, holding lines back only while a frame waits for its module's id.
pub(crate) struct TraceFilter<'s> {
    scanner: Scanner,
    rewriter: Rewriter<'s>,
    held: VecDeque<HeldLine>,
    held_bytes: usize,
    lines_without_frames: usize,
    saw_line_numbers: bool,
}

impl<'s> TraceFilter<'s> {
    pub(crate) fn new(
        symbolicator: &'s Symbolicator,
        release: Option<Release>,
        options: &'s StreamOptions,
    ) -> Self {
        Self {
            scanner: Scanner::default(),
            rewriter: Rewriter::new(symbolicator, release, options),
            held: VecDeque::new(),
            held_bytes: 0,
            lines_without_frames: 0,
            saw_line_numbers: false,
        }
    }

    /// Whether the next line must go through [`Self::line`] even if it has no anchor.
    pub(crate) fn needs_every_line(&self) -> bool {
        !self.held.is_empty() || self.scanner.needs_every_line()
    }

    /// Passes on whole lines that have no anchor.
    pub(crate) fn plain_lines(&mut self, lines: &[u8], out: &mut dyn Write) -> io::Result<()> {
        if let Some((_newline, text)) = lines.split_last() {
            self.scanner.skip(&text[memchr::memrchr(b'\n', text).map_or(0, |end| end + 1)..]);
            self.watch_for_bare_frames(lines);
        }
        self.rewriter.copy(lines, out)
    }

    pub(crate) fn line(&mut self, number: u64, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        let mut findings = self.scanner.scan(text);
        self.watch_for_bare_frames(text);
        self.lines_without_frames =
            if findings.frames.is_empty() { self.lines_without_frames + 1 } else { 0 };
        // An entry speaks only for the frames above it: the next trace may be another build's.
        for (frames_before, entry) in findings.modules.iter().take(MAX_MODULES_IN_LINE) {
            let waiting = ModuleRef::Listed(entry.label());
            let earlier = self
                .held
                .iter_mut()
                .flat_map(|line| &mut line.frames)
                .chain(&mut findings.frames[..*frames_before]);
            earlier
                .filter(|frame| frame.module == waiting)
                .for_each(|frame| frame.module = entry.clone());
        }
        if self.held.is_empty() && !any_waits(&findings.frames) {
            return self.rewriter.write(number, text, &findings.frames, out);
        }
        self.held_bytes += text.len();
        self.held.push_back(HeldLine { number, text: text.to_vec(), frames: findings.frames });
        let gives_up = self.lines_without_frames > MAX_LINES_WITHOUT_FRAMES
            || self.held_bytes > MAX_HELD_BYTES;
        self.release_lines(gives_up, out)
    }

    /// Writes the held lines up to the first that still waits or, if `all`, every one.
    pub(crate) fn release_lines(&mut self, all: bool, out: &mut dyn Write) -> io::Result<()> {
        while self.held.front().is_some_and(|line| all || !any_waits(&line.frames))
            && let Some(line) = self.held.pop_front()
        {
            self.held_bytes -= line.text.len();
            self.rewriter.write(line.number, &line.text, &line.frames, out)?;
        }
        Ok(())
    }

    /// Looks for a trace without offsets, until it is known whether the log has any.
    fn watch_for_bare_frames(&mut self, text: &[u8]) {
        let summary = &mut self.rewriter.summary;
        if summary.frames > 0 || self.saw_line_numbers {
            return;
        }
        // With lines on some frames, the bare ones are only the framework's.
        self.saw_line_numbers = memchr::memmem::find(text, b":line ").is_some();
        summary.lacks_offsets =
            !self.saw_line_numbers && (summary.lacks_offsets || has_bare_frame(text));
    }

    pub(crate) fn into_summary(self) -> TraceSummary {
        self.rewriter.summary
    }
}
