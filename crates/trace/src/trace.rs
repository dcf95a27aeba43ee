//! What only a whole trace can show: what is above each frame, and whether offsets of 0 are real.

use std::cell::OnceCell;
use std::ops::Range;

use crate::above::{Exception, TextAbove, heading_in_first_line};
use crate::async_stub::Order;
use crate::batch::Batch;
use crate::boundary::{Boundary, names_exception};
use crate::builder_start::BuilderStarts;
use crate::frame::{Form, Frame, LocationKind, ModuleRef};
use crate::text::{head, line_end, tail};

/// The frames of one exception and its inner exceptions. They all come from the same release.
#[derive(Debug)]
pub struct Trace<'b> {
    /// The frames in the log's order. The first few may be from an earlier batch.
    pub frames: &'b [Frame],
    /// The index of `frames[0]` among the batch's frames.
    pub first: usize,
    pub(crate) text: &'b [u8],
    /// All the batch's frames. A stray line can split a stack, so neighbouring traces matter too.
    pub(crate) all_frames: &'b [Frame],
    /// This is shared by the batch's traces, and filled in when the first async frame needs it.
    builder_starts: &'b OnceCell<BuilderStarts>,
    pub(crate) order: OnceCell<Option<Order>>,
    pub(crate) order_around_start: OnceCell<Option<Order>>,
    pub(crate) was_thrown: OnceCell<bool>,
    pub(crate) has_move_next: OnceCell<bool>,
}

/// A run of frames between separators such as `--- End of inner exception stack trace ---`.
#[derive(Debug, Clone)]
pub struct Section {
    /// Indexes of the trace's frames.
    pub frames: Range<usize>,
    /// Whether the section's offsets can be trusted.
    pub zeros: ZeroOffsets,
}

/// Whether a section's offsets are all 0, and whether that is believable. Old Mono prints 0 for
/// every offset, and so does MonoVM for a stack that was never thrown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ZeroOffsets {
    /// Some offset is not 0, there is only one method, or the form never has false zeros.
    NotAllZero,
    /// All are 0, but the stack was thrown or is short, so each call may be in a first statement.
    Plausible,
    /// All are 0, and no exception heading shows that the stack was thrown.
    Suspect,
    /// All are 0, and come from old Mono or `Environment.StackTrace`, which may print nothing else.
    Meaningless,
}

/// What a trace shows directly above a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Above {
    /// Text that is not understood.
    Unknown,
    /// The previous frame.
    Frame,
    /// The previous frame, whose exception was captured and rethrown, as `await` does.
    Rethrow,
    /// The heading of an exception. [`Headings::above`] has what it says.
    Exception,
    /// The frame starts a cycle of calls that is printed once. It calls the frame with this index.
    Cycle(usize),
}

/// The exceptions that are named around a trace.
#[derive(Debug, Default)]
pub struct Headings<'b> {
    /// For each frame, the exception of which it is the first frame.
    pub above: Vec<Option<&'b Exception>>,
    /// The exception that is named directly below the last frame, as in a log that is newest first.
    pub below: Option<Exception>,
}

impl<'b> Trace<'b> {
    pub(crate) fn new(batch: &'b Batch<'_>, range: Range<usize>) -> Self {
        Self {
            first: range.start,
            frames: &batch.frames[range],
            text: batch.text,
            all_frames: batch.frames,
            builder_starts: &batch.builder_starts,
            order: OnceCell::new(),
            order_around_start: OnceCell::new(),
            was_thrown: OnceCell::new(),
            has_move_next: OnceCell::new(),
        }
    }

    pub(crate) fn builder_starts(&self) -> &BuilderStarts {
        self.builder_starts.get_or_init(|| BuilderStarts::near(self.all_frames, self.text))
    }

    /// The trace's sections, in order.
    pub fn sections(&self) -> impl Iterator<Item = Section> {
        let mut start = 0;
        self.frames.chunk_by(|_, next| next.boundary != Boundary::NewSection).map(move |frames| {
            let section = start..start + frames.len();
            start = section.end;
            Section { zeros: self.zeros(frames), frames: section }
        })
    }

    /// What is directly above each frame, in the order of the frames.
    pub fn above_each(&self) -> (Vec<Above>, Headings<'b>) {
        let mut headings =
            Headings { above: vec![None; self.frames.len()], below: self.heading_below() };
        let mut exceptions: &'b [Exception] = &[];
        let above = |(index, frame): (usize, &'b Frame)| {
            match &frame.text_above {
                TextAbove::Nothing | TextAbove::EndOfCycle if index > 0 => return Above::Frame,
                TextAbove::StartOfCycle => {
                    let mut rest = self.frames[index + 1..].iter();
                    let length = rest.position(|frame| frame.text_above == TextAbove::EndOfCycle);
                    return length.map_or(Above::Unknown, |length| Above::Cycle(index + length));
                }
                TextAbove::Rethrow if index > 0 => return Above::Rethrow,
                TextAbove::Heading(heading) => exceptions = heading,
                TextAbove::EndOfInner(count) => {
                    exceptions = &exceptions[..exceptions.len().saturating_sub(*count)]
                }
                // Text that is not understood may end an inner exception, so forget the heading.
                _ => exceptions = &[],
            }
            headings.above[index] = exceptions.last();
            if exceptions.is_empty() { Above::Unknown } else { Above::Exception }
        };
        (self.frames.iter().enumerate().map(above).collect(), headings)
    }

    fn heading_below(&self) -> Option<Exception> {
        const MAX_BYTES: usize = 4096;
        let rest = head(&self.text[self.frames.last()?.replaced.end..], MAX_BYTES);
        heading_in_first_line(&rest[line_end(rest, 0)..])
    }

    /// Whether the text before the trace names an exception.
    pub(crate) fn has_heading(&self) -> bool {
        /// An exception's heading is within this many bytes, unless its message is very long.
        const MAX_HEADING_DISTANCE: usize = 1024;
        let gap = &self.text[self.previous_trace_end()..self.frames[0].position()];
        names_exception(tail(gap, MAX_HEADING_DISTANCE))
    }

    /// Where the batch's previous frame ends, or 0 if this trace is the first.
    pub(crate) fn previous_trace_end(&self) -> usize {
        self.all_frames[..self.first].last().map_or(0, |frame| frame.replaced.end)
    }

    fn zeros(&self, frames: &[Frame]) -> ZeroOffsets {
        if !frames.iter().all(|frame| frame.il_offset == 0) {
            return ZeroOffsets::NotAllZero;
        }
        let frames: Vec<&Frame> =
            frames.iter().filter(|frame| frame.location_kind == LocationKind::Offset).collect();
        if frames.is_empty() || !frames.iter().all(|frame| frame.site.form.hides_state_machines()) {
            return ZeroOffsets::NotAllZero;
        }
        let is_old_mono = |frame: &&Frame| {
            frame.site.form == Form::Mono && frame.site.module == ModuleRef::Unnamed
        };
        let takes_stack = |frame: &&Frame| name_of(frame).ends_with("Environment.get_StackTrace");
        if frames.iter().all(is_old_mono) || frames.len() > 1 && frames.iter().any(takes_stack) {
            return ZeroOffsets::Meaningless;
        }
        // .NET prints 0 for any call in a first statement, so more zeros are needed for suspicion.
        let enough = if frames[0].site.form == Form::DotNet { 3 } else { 2 };
        let methods = frames.chunk_by(|a, b| a.site == b.site).count();
        match methods {
            1 => ZeroOffsets::NotAllZero,
            _ if methods < enough || self.has_heading() => ZeroOffsets::Plausible,
            _ => ZeroOffsets::Suspect,
        }
    }
}

pub(crate) fn name_of(frame: &Frame) -> &str {
    frame.site.printed.as_ref().map_or("", |printed| &printed.name)
}
