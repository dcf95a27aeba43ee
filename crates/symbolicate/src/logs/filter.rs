//! A log's lines in; the same lines with locations, or a list of their frames, out.

use std::collections::BTreeSet;
use std::io::{self, Write};

use ilsym_trace::{Batch, Flow, Given, Lookalike, Notice, Reader, has_bare_frame};

use super::any_release::AnyRelease;
use super::catalog::Releases;
use super::frame_list;
use super::judge::{Verdict, judge_as_resolved};
use super::resolver::Resolver;
use super::rewrite::rewrite;
use super::summary::TraceSummary;
use crate::{Output, StreamOptions, Symbolicator};

pub(crate) struct TraceFilter<'s> {
    reader: Reader,
    writer: BatchWriter<'s>,
}

struct BatchWriter<'s> {
    symbolicator: &'s Symbolicator,
    options: &'s StreamOptions,
    releases: Releases,
    /// Made for the first frame, since it scans every source on disk.
    resolver: Option<(Resolver<'s>, AnyRelease)>,
    /// The number of the first line that has not been written.
    line_number: u64,
    saw_line_numbers: bool,
    /// Each limit is reported once.
    reported: BTreeSet<Notice>,
    /// The first line that got UTF-8, while the log still seemed to be in that.
    first_utf8_line: Option<u64>,
    summary: TraceSummary,
}

/// Numbers the lines of a batch at positions that never go back.
struct LineNumbers<'b> {
    text: &'b [u8],
    position: usize,
    number: u64,
}

impl LineNumbers<'_> {
    fn at(&mut self, position: usize) -> u64 {
        let position = position.max(self.position);
        self.number +=
            memchr::memchr_iter(b'\n', &self.text[self.position..position]).count() as u64;
        self.position = position;
        self.number
    }
}

impl<'s> TraceFilter<'s> {
    pub(crate) fn new(
        symbolicator: &'s Symbolicator,
        releases: Releases,
        options: &'s StreamOptions,
        is_unicode: bool,
    ) -> Self {
        let writer = BatchWriter {
            symbolicator,
            options,
            releases,
            resolver: None,
            line_number: 1,
            saw_line_numbers: false,
            reported: BTreeSet::new(),
            first_utf8_line: None,
            summary: TraceSummary::default(),
        };
        let mut reader = if is_unicode { Reader::of_unicode() } else { Reader::default() };
        if options.infer {
            reader.seek_all_frames();
        }
        Self { reader, writer }
    }

    /// Takes whole lines. [`Self::write_ready`] writes them.
    pub(crate) fn push(&mut self, lines: &[u8]) {
        self.reader.push(lines);
    }

    pub(crate) fn write_ready(&mut self, flow: Flow, out: &mut dyn Write) -> io::Result<()> {
        self.reader.take(flow).map_or(Ok(()), |batch| self.writer.write(&batch, out))
    }

    /// The number of the next line. It is right only while nothing is held back.
    pub(crate) fn line_number(&self) -> u64 {
        self.writer.line_number
    }

    /// Counts lines that went past the filter.
    pub(crate) fn skip(&mut self, text: &[u8]) {
        self.writer.line_number += memchr::memchr_iter(b'\n', text).count() as u64;
    }

    pub(crate) fn finish(mut self) -> TraceSummary {
        if let Some(line) = self.writer.first_utf8_line.filter(|_| self.reader.is_legacy()) {
            self.writer.report(line, Notice::UnknownEncoding);
        }
        self.writer.summary.finish()
    }
}

impl BatchWriter<'_> {
    fn write(&mut self, batch: &Batch<'_>, out: &mut dyn Write) -> io::Result<()> {
        let first_line = self.line_number;
        let numbers =
            || LineNumbers { text: batch.text, position: batch.fresh.start, number: first_line };
        let verdicts = self.judge_traces(batch);
        let mut notices = batch.notices.clone();
        if self.options.output == Output::FrameList {
            let mut numbers = numbers();
            for (index, verdict) in &verdicts {
                let frame = &batch.frames()[*index];
                frame_list::write(
                    numbers.at(frame.position()),
                    frame,
                    verdict,
                    self.symbolicator,
                    self.options.context_lines,
                    out,
                )?;
            }
        } else {
            let utf8_at =
                rewrite(batch, &verdicts, self.symbolicator, self.options, &mut notices, out)?;
            self.first_utf8_line = self.first_utf8_line.or_else(|| Some(numbers().at(utf8_at?)));
        }

        for (position, notice) in notices {
            if !self.reported.contains(&notice) {
                self.report(numbers().at(position), notice);
            }
        }
        let mut numbers = numbers();
        for &(position, kind) in &batch.lookalikes {
            self.summary.count_lookalike(numbers.at(position), kind == Lookalike::Broken);
        }
        self.line_number = numbers.at(batch.fresh.end);
        self.watch_for_bare_frames(&batch.text[batch.fresh.clone()]);
        Ok(())
    }

    /// The verdict on each fresh frame, with the frame's index.
    fn judge_traces(&mut self, batch: &Batch<'_>) -> Vec<(usize, Verdict)> {
        let mut verdicts = Vec::with_capacity(batch.frames().len());
        if batch.traces().next().is_none() {
            return verdicts;
        }
        self.resolver.take_if(|(resolver, _)| resolver.is_outdated());
        let (resolver, any_release) = self.resolver.get_or_insert_with(|| {
            (Resolver::new(self.symbolicator, &self.releases, self.options), AnyRelease::default())
        });
        for trace in batch.traces() {
            let outcomes = match &self.releases {
                Releases::Any(releases) => any_release.judge(&trace, resolver, releases),
                _ => judge_as_resolved(&trace, resolver),
            };
            self.summary.count_fitting(outcomes.first().and_then(|it| it.releases.as_ref()));
            for ((index, frame), verdict) in (trace.first..).zip(trace.frames).zip(outcomes) {
                if batch.is_fresh(frame) && frame.given != Given::Line {
                    self.summary.count(&frame.site, &verdict.outcome);
                    verdicts.push((index, verdict));
                }
            }
        }
        verdicts
    }

    fn report(&mut self, line: u64, notice: Notice) {
        let message = match notice {
            Notice::TooDeep(limit) => {
                format!("a trace is inside more than {limit} wrappings, so it is passed on unchanged")
            }
            Notice::TooLong(limit) => format!(
                "a trace and its wrapping go on past the {limit} bytes that are held back, so it is judged in parts"
            ),
            Notice::UnknownEncoding => {
                "the log is not UTF-8 and its code page is not certain, so a path is written in UTF-8".to_owned()
            }
        };
        if self.reported.insert(notice) {
            self.options.warn(self.symbolicator.config(), line, message);
        }
    }

    /// Looks for a trace without offsets, until it is known whether the log has any.
    fn watch_for_bare_frames(&mut self, text: &[u8]) {
        if self.summary.frames > 0 || self.saw_line_numbers || self.options.infer {
            return;
        }
        // With lines on some frames, the bare ones are only the framework's.
        self.saw_line_numbers = memchr::memmem::find(text, b":line ").is_some();
        self.summary.lacks_offsets =
            !self.saw_line_numbers && (self.summary.lacks_offsets || has_bare_frame(text));
    }
}
