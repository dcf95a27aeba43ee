//! Writing a batch of lines with a location in each resolved frame.

use std::io::{self, Write};
use std::sync::Arc;

use ilsym_files::printable;
use ilsym_trace::{Batch, Edit, Notice};
use memchr::memchr;

use super::style::Styles;
use crate::StreamOptions;
use crate::resolve::{Answer, Lines, Outcome};
use crate::supply::Supply;

/// What became of one frame of a batch.
pub(crate) struct Verdict {
    /// The frame's index in its batch.
    pub(crate) frame: usize,
    pub(crate) outcome: Outcome,
    /// The releases that fit the frame's trace, unless its release was named.
    pub(crate) releases: Option<Arc<[String]>>,
}

/// Writes a batch. The `verdicts` are in the order of their frames. Returns the position of the
/// first location that was written in UTF-8 and is not ASCII.
pub(super) fn rewrite(
    batch: &Batch<'_>,
    verdicts: &[Verdict],
    supply: &Supply,
    options: &StreamOptions,
    notices: &mut Vec<(usize, Notice)>,
    out: &mut dyn Write,
) -> io::Result<Option<usize>> {
    let location = |verdict: &Verdict| {
        let answer = verdict.outcome.as_ref().ok()?;
        let form = batch.frames()[verdict.frame].site.form;
        let path = printable(answer.document().path());
        let text = match &answer.lines {
            Lines::Exact { line, .. } => form.location(&path, *line),
            Lines::Inferred(lines) => form.inferred_location(&path, &lines.to_string()),
        };
        Some((verdict.frame, text))
    };
    let edits = batch.edits(verdicts.iter().filter_map(location).collect(), notices);
    let mut writer =
        Writer { batch, supply, in_color: options.color, copied: batch.output_range.start, out };
    for edit in &edits {
        writer.apply(edit)?;
        if let Some((frame, radius)) = edit.frame.zip(options.context_lines)
            && let Ok(index) = verdicts.binary_search_by_key(&frame, |verdict| verdict.frame)
            && let Ok(answer) = &verdicts[index].outcome
        {
            writer.add_context(frame, answer, radius)?;
        }
    }
    writer.copy_to(batch.output_range.end)?;
    let is_utf8 = |edit: &&Edit| !edit.bytes.is_ascii() && str::from_utf8(&edit.bytes).is_ok();
    Ok(edits.iter().find(is_utf8).map(|edit| edit.range.start))
}

struct Writer<'w> {
    batch: &'w Batch<'w>,
    supply: &'w Supply,
    in_color: bool,
    /// The batch's text before this position has been written.
    copied: usize,
    out: &'w mut dyn Write,
}

impl Writer<'_> {
    fn copy_to(&mut self, end: usize) -> io::Result<()> {
        let start = std::mem::replace(&mut self.copied, end);
        self.out.write_all(&self.batch.text[start..end])
    }

    fn apply(&mut self, edit: &Edit) -> io::Result<()> {
        if edit.range.start < self.copied || edit.range.end > self.batch.output_range.end {
            return Ok(());
        }
        self.copy_to(edit.range.start)?;
        self.copied = edit.range.end;
        if self.in_color && edit.frame.is_some() {
            let before = &self.batch.text[..edit.range.start];
            Styles::new(true).write_location(self.out, &edit.bytes, before)
        } else {
            self.out.write_all(&edit.bytes)
        }
    }

    /// Adds lines of source under a frame. A frame in a wrapping gets none, since they would break
    /// the wrapping, and neither does one that shares its line with other frames.
    fn add_context(&mut self, index: usize, answer: &Answer, radius: u32) -> io::Result<()> {
        let (text, frames) = (self.batch.text, self.batch.frames());
        let position = frames[index].position();
        let previous = frames[..index].last().map(|previous| &text[previous.position()..position]);
        let next = frames.get(index + 1).map(|next| &text[position..next.position()]);
        let is_alone = previous.into_iter().chain(next).all(|between| between.contains(&b'\n'));
        if !is_alone || !self.batch.allows_extra_lines(&frames[index]) {
            return Ok(());
        }
        let source = self.supply.source_text(&answer.method.symbols, answer.document());
        let Some((source, line)) = source.zip(answer.line()) else {
            return Ok(());
        };
        let line_end = memchr(b'\n', &text[self.copied..]).map(|newline| self.copied + newline + 1);
        self.copy_to(line_end.unwrap_or(text.len()))?;
        if line_end.is_none() {
            self.out.write_all(b"\n")?;
        }
        let ending = if text[..self.copied].ends_with(b"\r\n") { "\r\n" } else { "\n" };
        let lines = source.around(line, radius).map(|(number, text)| (number.into(), text));
        Styles::new(self.in_color).write_context(self.out, lines, line.into(), ending)
    }
}
