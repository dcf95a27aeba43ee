//! Writing a log, batch by batch, while counting its lines and frames.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};

use ilsym_files::internal::printable_json;
use ilsym_trace::{BareFrames, Batch, Lookalike, Notice, find_bare_frames, find_unknown_forms};

use super::frame::Frame;
use super::judged::{JudgedTrace, frames_to_write};
use super::rewrite::rewrite;
use super::summary::StreamSummary;
use crate::supply::Supply;
use crate::{Output, StreamOptions};

pub(crate) struct LogWriter<'s> {
    supply: &'s Supply,
    options: &'s StreamOptions,
    /// Every frame is added to this, if the caller wants them as values.
    frames: Option<&'s mut Vec<Frame>>,
    pub(crate) summary: StreamSummary,
    /// The number of the first line that has not been written.
    line_number: u64,
    /// Whether some frames came with line numbers already.
    saw_line_numbers: bool,
    /// Each kind of notice is reported only once.
    reported: BTreeSet<Notice>,
    /// The sets of releases whose names have been written.
    listed_sets: BTreeSet<usize>,
    /// The first line that got a path in UTF-8. It gets a warning if the log is in a code page.
    first_utf8_line: Option<u64>,
}

/// Gives the line numbers of positions in a batch, which must be asked for in ascending order.
struct LineNumbers<'b> {
    text: &'b [u8],
    position: usize,
    number: u64,
}

impl LineNumbers<'_> {
    fn at(&mut self, position: usize) -> u64 {
        let position = position.max(self.position);
        self.number += count_lines(&self.text[self.position..position]);
        self.position = position;
        self.number
    }
}

fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

impl<'s> LogWriter<'s> {
    pub(crate) fn new(
        supply: &'s Supply,
        options: &'s StreamOptions,
        frames: Option<&'s mut Vec<Frame>>,
    ) -> Self {
        Self {
            supply,
            options,
            frames,
            summary: StreamSummary::default(),
            line_number: 1,
            saw_line_numbers: false,
            reported: BTreeSet::new(),
            listed_sets: BTreeSet::new(),
            first_utf8_line: None,
        }
    }

    pub(crate) fn write(
        &mut self,
        batch: &Batch<'_>,
        traces: &[JudgedTrace],
        out: &mut impl Write,
    ) -> io::Result<()> {
        let (supply, options, number) = (self.supply, self.options, self.line_number);
        let numbers =
            || LineNumbers { text: batch.text, position: batch.output_range.start, number };
        let is_list = options.output == Output::FrameList;
        let mut frame_lines = numbers();
        for frame in frames_to_write(batch, traces) {
            self.summary.traces.count(&frame.logged.site, &frame.verdict.outcome, supply.config());
            if options.context_lines.is_some()
                && !self.summary.found_source
                && let Ok(answer) = &frame.verdict.outcome
            {
                let source = supply.source_text(&answer.method.symbols, answer.document());
                self.summary.found_source = source.is_some();
            }
            if !is_list && self.frames.is_none() {
                continue;
            }
            let line = frame_lines.at(frame.logged.position());
            let release_set = frame.trace.release_set.filter(|_| options.releases_once);
            let mut frame = Frame::new(line, &frame, supply, options.context_lines);
            if let Some(set) = release_set {
                frame.number_releases(set, self.listed_sets.insert(set));
            }
            if is_list {
                out.write_all(printable_json(&serde_json::to_string(&frame)?).as_bytes())?;
                out.write_all(b"\n")?;
            }
            if let Some(frames) = &mut self.frames {
                frames.push(frame);
            }
        }
        let mut notices = batch.notices.clone();
        if !is_list {
            let utf8_at = rewrite(batch, traces, supply, options, &mut notices, out)?;
            self.first_utf8_line = self.first_utf8_line.or_else(|| Some(numbers().at(utf8_at?)));
        }
        for (position, notice) in notices {
            self.summary.unread += u64::from(matches!(notice, Notice::TooDeep(_)));
            if !self.reported.contains(&notice) {
                self.report(numbers().at(position), notice);
            }
        }
        let mut lookalikes = batch.lookalikes.clone();
        self.watch_for_bare_frames(batch, &mut lookalikes);
        let mut numbers = numbers();
        for (position, kind) in lookalikes {
            self.summary.traces.count_lookalike(numbers.at(position), kind == Lookalike::Broken);
        }
        self.line_number = numbers.at(batch.output_range.end);
        Ok(())
    }

    /// Counts the lines of input that is not a part of the log, such as an event.
    pub(crate) fn skip(&mut self, text: &[u8]) {
        self.line_number += count_lines(text);
    }

    /// Warns about the next line. All earlier lines must have been written or skipped.
    pub(crate) fn warn(&self, message: impl Display) {
        self.warn_at(self.line_number, message);
    }

    fn warn_at(&self, line: u64, message: impl Display) {
        if !self.options.quiet {
            self.supply.config().warn(format_args!("line {line}: {message}"));
        }
    }

    fn report(&mut self, line: u64, notice: Notice) {
        let message = match notice {
            Notice::TooDeep(limit) => format!(
                "a trace is nested in more than {limit} formats, such as JSON or CSV, so it is passed on unchanged"
            ),
            Notice::TooLong(limit) => format!(
                "a trace, with the record that holds it, is longer than {limit} bytes, so its parts \
                 are resolved separately"
            ),
            Notice::UnknownEncoding => "the log is not UTF-8 and its code page is not certain, so \
                 a path is written in UTF-8"
                .to_owned(),
        };
        if self.reported.insert(notice) {
            self.warn_at(line, message);
        }
    }

    /// Notices a log whose traces have no offsets, so that the user can be told what to do.
    fn watch_for_bare_frames(
        &mut self,
        batch: &Batch<'_>,
        lookalikes: &mut Vec<(usize, Lookalike)>,
    ) {
        let traces = &mut self.summary.traces;
        if traces.frames > 0 || self.saw_line_numbers || self.options.infer {
            return;
        }
        let (start, text) = (batch.output_range.start, &batch.text[batch.output_range.clone()]);
        // If some frames have lines, the app has its PDBs, and the bare frames are the framework's.
        self.saw_line_numbers = memchr::memmem::find(text, b":line ").is_some();
        if self.saw_line_numbers {
            traces.lacks_offsets = false;
        } else if !traces.lacks_offsets
            && let Some(source) = find_bare_frames(text)
        {
            traces.lacks_offsets = true;
            traces.cannot_have_offsets = source == BareFrames::FromElsewhere;
        }
        lookalikes
            .extend(find_unknown_forms(text).into_iter().map(|at| (start + at, Lookalike::Broken)));
        lookalikes.sort_by_key(|(at, _)| *at);
    }

    /// `is_legacy` says whether the log turned out to be in a legacy code page.
    pub(crate) fn finish(mut self, is_legacy: bool) -> StreamSummary {
        if let Some(line) = self.first_utf8_line.filter(|_| is_legacy) {
            self.report(line, Notice::UnknownEncoding);
        }
        StreamSummary { traces: self.summary.traces.finish(), ..self.summary }
    }
}
