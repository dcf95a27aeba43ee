//! Writing a batch of lines with a location in each resolved frame.

use std::collections::BTreeMap;
use std::io::{self, Write};

use ilsym_trace::{Batch, Edit, Notice};
use memchr::memchr;

use super::judged::{JudgedTrace, answer_of, frames_to_write};
use super::style::Styles;
use crate::StreamOptions;
use crate::resolve::Answer;
use crate::supply::Supply;

/// Writes a batch. Returns the position of the first location that is not ASCII and was written in UTF-8.
pub(super) fn rewrite(
    batch: &Batch<'_>,
    traces: &[JudgedTrace],
    supply: &Supply,
    options: &StreamOptions,
    notices: &mut Vec<(usize, Notice)>,
    out: &mut impl Write,
) -> io::Result<Option<usize>> {
    let frames = frames_to_write(batch, traces);
    let locations = frames.filter_map(|frame| Some((frame.index, frame.location()?)));
    let edits = batch.edits(locations, notices);
    let mut writer =
        Writer { batch, supply, in_color: options.color, copied: batch.output_range.start, out };
    for edit in &edits {
        let with_answer = |frame: usize| Some((frame, answer_of(traces, frame)?));
        let needs_answer = options.color || options.context_lines.is_some();
        let answer = edit.frame.filter(|_| needs_answer).and_then(with_answer);
        writer.apply(edit, answer.map(|(_, answer)| answer))?;
        if let Some(((frame, answer), radius)) = answer.zip(options.context_lines) {
            writer.add_context(frame, answer, radius)?;
        }
    }
    writer.copy_to(batch.output_range.end)?;
    Ok(edits.iter().find(|edit| edit.has_utf8).map(|edit| edit.range.start))
}

struct Writer<'w, W> {
    batch: &'w Batch<'w>,
    supply: &'w Supply,
    in_color: bool,
    /// The batch's text before this position has been written.
    copied: usize,
    out: &'w mut W,
}

impl<W: Write> Writer<'_, W> {
    fn copy_to(&mut self, end: usize) -> io::Result<()> {
        let start = std::mem::replace(&mut self.copied, end);
        self.out.write_all(&self.batch.text[start..end])
    }

    /// `answer` is needed only for colour.
    fn apply(&mut self, edit: &Edit<'_>, answer: Option<&Answer>) -> io::Result<()> {
        if edit.range.start < self.copied || edit.range.end > self.batch.output_range.end {
            return Ok(());
        }
        self.copy_to(edit.range.start)?;
        self.copied = edit.range.end;
        if let Some(answer) = answer.filter(|_| self.in_color) {
            let before = &self.batch.text[..edit.range.start];
            Styles::new(true).write_location(
                self.out,
                &edit.bytes,
                answer.inferred().is_some(),
                before,
            )
        } else {
            self.out.write_all(&edit.bytes)
        }
    }

    /// Adds lines of source under a frame. A frame in a wrapping gets none, since they would break
    /// the wrapping, and neither does one that shares its line with other frames.
    fn add_context(&mut self, index: usize, answer: &Answer, radius: u32) -> io::Result<()> {
        /// More than this would bury the trace under a whole method.
        const MAX_CANDIDATES: usize = 40;
        let (text, frames) = (self.batch.text, self.batch.frames());
        let position = frames[index].position();
        let previous = frames[..index].last().map(|previous| &text[previous.position()..position]);
        let next = frames.get(index + 1).map(|next| &text[position..next.position()]);
        let is_alone = previous.into_iter().chain(next).all(|between| between.contains(&b'\n'));
        if !is_alone || !self.batch.allows_extra_lines(&frames[index]) {
            return Ok(());
        }
        let source = self.supply.source_text(&answer.method.symbols, answer.document());
        let candidates = answer.possible_lines();
        let Some(source) = source.filter(|_| candidates.len() <= MAX_CANDIDATES) else {
            return Ok(());
        };
        let line_end = memchr(b'\n', &text[self.copied..]).map(|newline| self.copied + newline + 1);
        self.copy_to(line_end.unwrap_or(text.len()))?;
        if line_end.is_none() {
            self.out.write_all(b"\n")?;
        }
        let ending = if text[..self.copied].ends_with(b"\r\n") { "\r\n" } else { "\n" };
        let lines = candidates.iter().flat_map(|&line| source.around(line, radius));
        let lines: BTreeMap<u64, &str> =
            lines.map(|(number, text)| (number.into(), text)).collect();
        let is_marked = |number: u64| candidates.iter().any(|&line| u64::from(line) == number);
        Styles::new(self.in_color).write_context(self.out, lines.into_iter(), is_marked, ending)
    }
}
