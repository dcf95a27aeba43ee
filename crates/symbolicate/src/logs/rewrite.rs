//! Writing a batch's lines with their frames resolved.

use std::io::{self, Write};

use ilsym_files::printable;
use ilsym_trace::{Batch, Edit, Notice};
use memchr::{memchr, memrchr};

use super::judge::{Answer, Verdict};
use crate::context::{Paint, write_context};
use crate::{StreamOptions, Symbolicator};

/// `verdicts` are in order, each with its frame's index. Returns the position of the first
/// location that is beyond ASCII.
pub(super) fn rewrite(
    batch: &Batch<'_>,
    verdicts: &[(usize, Verdict)],
    symbolicator: &Symbolicator,
    options: &StreamOptions,
    notices: &mut Vec<(usize, Notice)>,
    out: &mut dyn Write,
) -> io::Result<Option<usize>> {
    let location = |(index, verdict): &(usize, Verdict)| {
        let answer = verdict.outcome.as_ref().ok()?.answer();
        let form = batch.frames()[*index].site.form;
        let path = printable(answer.document().path());
        Some(match answer {
            Answer::Exact(at) => (*index, form.location(&path, at.line())),
            Answer::Inferred(_, lines) => {
                (*index, form.inferred_location(&path, &lines.to_string()))
            }
        })
    };
    let edits = batch.edits(verdicts.iter().filter_map(location).collect(), notices);
    let mut writer = Writer { batch, symbolicator, options, copied: batch.fresh.start, out };
    for edit in &edits {
        writer.apply(edit)?;
        if let Some(index) = edit.frame.filter(|_| options.context_lines.is_some())
            && let Ok(found) = verdicts.binary_search_by_key(&index, |(index, _)| *index)
        {
            writer.add_context(index, &verdicts[found].1)?;
        }
    }
    writer.copy_to(batch.fresh.end)?;
    let is_utf8 = |edit: &&Edit| !edit.bytes.is_ascii() && str::from_utf8(&edit.bytes).is_ok();
    Ok(edits.iter().find(is_utf8).map(|edit| edit.range.start))
}

struct Writer<'w> {
    batch: &'w Batch<'w>,
    symbolicator: &'w Symbolicator,
    options: &'w StreamOptions,
    /// The batch's text before this has been written.
    copied: usize,
    out: &'w mut dyn Write,
}

impl Writer<'_> {
    fn copy_to(&mut self, end: usize) -> io::Result<()> {
        let start = std::mem::replace(&mut self.copied, end);
        self.out.write_all(&self.batch.text[start..end])
    }

    fn apply(&mut self, edit: &Edit) -> io::Result<()> {
        if edit.range.start < self.copied || edit.range.end > self.batch.fresh.end {
            return Ok(());
        }
        self.copy_to(edit.range.start)?;
        self.copied = edit.range.end;
        if self.options.color && edit.frame.is_some() {
            Paint::write_added(self.out, &edit.bytes, &self.batch.text[..edit.range.start])
        } else {
            self.out.write_all(&edit.bytes)
        }
    }

    /// More lines would break a wrapping, and would not sit under a flattened frame.
    fn add_context(&mut self, index: usize, verdict: &Verdict) -> io::Result<()> {
        let (text, frames) = (self.batch.text, self.batch.frames());
        let position = frames[index].position();
        let previous = index.checked_sub(1).map(|previous| frames[previous].position());
        let next = frames.get(index + 1).map(|next| next.position());
        let is_alone = previous.is_none_or(|it| memrchr(b'\n', &text[it..position]).is_some())
            && next.is_none_or(|it| memchr(b'\n', &text[position..it]).is_some());
        let (Ok(found), Some(radius), true) = (
            &verdict.outcome,
            self.options.context_lines,
            is_alone && self.batch.is_plain(&frames[index]),
        ) else {
            return Ok(());
        };
        let answer = found.answer();
        let source = self.symbolicator.source_text(&found.method.symbols, answer.document());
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
        write_context(self.out, lines, line.into(), ending, Paint { in_color: self.options.color })
    }
}
