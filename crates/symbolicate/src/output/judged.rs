//! The frames of a batch that are to be written, each with its verdict.

use std::rc::Rc;
use std::sync::Arc;

use ilsym_files::printable;
use ilsym_trace::{Batch, Location, LocationKind};

use crate::resolve::{Answer, Lines, Verdict};

pub(crate) struct JudgedTrace {
    /// The index of its first frame in its batch.
    pub(crate) first: usize,
    pub(crate) verdicts: Rc<[Verdict]>,
    /// The releases that fit the trace, unless its release was named.
    pub(crate) releases: Option<Arc<[String]>>,
    /// The index of those releases in the summary's list.
    pub(crate) release_set: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct JudgedFrame<'b> {
    /// Its index in its batch.
    pub(super) index: usize,
    pub(super) logged: &'b ilsym_trace::Frame,
    pub(super) verdict: &'b Verdict,
    pub(super) trace: &'b JudgedTrace,
}

/// Leaves out the frames that were only read to explain their neighbours.
pub(super) fn frames_to_write<'b>(
    batch: &'b Batch<'_>,
    traces: &'b [JudgedTrace],
) -> impl Iterator<Item = JudgedFrame<'b>> {
    let frames_of = |trace: &'b JudgedTrace| {
        let frames = (trace.first..).zip(&batch.frames()[trace.first..]).zip(&*trace.verdicts);
        frames.map(move |((index, logged), verdict)| JudgedFrame { index, logged, verdict, trace })
    };
    traces.iter().flat_map(frames_of).filter(|JudgedFrame { logged, .. }| {
        batch.is_in_output(logged) && logged.location_kind != LocationKind::Line
    })
}

/// The answer for the frame that has this index in its batch.
pub(super) fn answer_of(traces: &[JudgedTrace], frame: usize) -> Option<&Answer> {
    let trace = traces[..traces.partition_point(|trace| trace.first <= frame)].last()?;
    trace.verdicts.get(frame - trace.first)?.outcome.as_ref().ok()
}

impl<'b> JudgedFrame<'b> {
    pub(super) fn answer(&self) -> Option<&'b Answer> {
        self.verdict.outcome.as_ref().ok()
    }

    /// The text that takes the place of the frame's offset, if the frame has a line.
    pub(super) fn location(&self) -> Option<&'b Location> {
        let answer = self.answer()?;
        Some(self.verdict.location.get_or_init(|| {
            let (form, path) = (self.logged.site.form, printable(answer.document().path()));
            match &answer.lines {
                Lines::Exact { line, .. } => Location::exact(form, &path, *line),
                Lines::Inferred(lines) => {
                    Location::inferred(form, &path, &lines.to_string(), &lines.lines)
                }
            }
        }))
    }
}
