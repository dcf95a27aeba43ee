//! What only a whole trace can show: its order, its async stubs, and whether offsets of 0 are real.

use std::cell::OnceCell;
use std::ops::Range;

use memchr::memmem::find;

use crate::boundary::{Boundary, names_exception};
use crate::frame::{Form, Frame, LocationKind, ModuleRef};
use crate::text::{contains, contains_any, tail};
use crate::text_above::{Exception, TextAbove};

/// The frames of one exception and its inner exceptions. They all come from the same release.
#[derive(Debug)]
pub struct Trace<'b> {
    /// The frames in the log's order. The first few may be from an earlier batch.
    pub frames: &'b [Frame],
    /// The index of `frames[0]` among the batch's frames.
    pub first: usize,
    text: &'b [u8],
    /// All the batch's frames. A stray line can split a stack, so neighbouring traces matter too.
    all_frames: &'b [Frame],
    order: OnceCell<Option<Order>>,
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
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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

/// Until an async method first awaits, a stack shows it twice with the same name and token: once
/// for its body and once for its stub. This says which of the two a frame is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AsyncRole {
    /// The offset is in the state machine's `MoveNext`.
    Body,
    /// The offset is in the generated stub that calls the builder's `Start`.
    Stub,
    /// Some log viewers reverse a stack, and this trace does not show which order it is in.
    Unknown,
}

/// What a trace shows directly above a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Above<'b> {
    /// Text that is not understood.
    Unknown,
    /// The previous frame.
    Frame,
    /// The previous frame, whose exception was captured and rethrown, as `await` does.
    Rethrow,
    /// The heading of an exception.
    Exception(&'b Exception),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Order {
    /// The order in which the runtime prints a stack.
    InnermostFirst,
    OutermostFirst,
}

/// How many bytes on each side of a frame are searched for its neighbours.
const MAX_NEIGHBOUR_DISTANCE: usize = 2048;

impl<'b> Trace<'b> {
    pub(crate) fn new(text: &'b [u8], all_frames: &'b [Frame], range: Range<usize>) -> Self {
        let (first, frames) = (range.start, &all_frames[range]);
        Self { frames, first, text, all_frames, order: OnceCell::new() }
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
    pub fn above_each(&self) -> Vec<Above<'b>> {
        let mut exceptions: &'b [Exception] = &[];
        let above = |(index, frame): (usize, &'b Frame)| {
            match &frame.text_above {
                TextAbove::Nothing if index > 0 => return Above::Frame,
                TextAbove::Rethrow if index > 0 => return Above::Rethrow,
                TextAbove::Heading(heading) => exceptions = heading,
                TextAbove::EndOfInner(count) => {
                    exceptions = &exceptions[..exceptions.len().saturating_sub(*count)]
                }
                // Text that is not understood may end an inner exception, so forget the heading.
                _ => exceptions = &[],
            }
            exceptions.last().map_or(Above::Unknown, Above::Exception)
        };
        self.frames.iter().enumerate().map(above).collect()
    }

    /// Where the batch's previous frame ends, or 0 if this trace is the first.
    fn previous_trace_end(&self) -> usize {
        self.all_frames[..self.first].last().map_or(0, |frame| frame.replaced.end)
    }

    fn zeros(&self, frames: &[Frame]) -> ZeroOffsets {
        /// An exception's heading is within this many bytes, unless its message is very long.
        const MAX_HEADING_DISTANCE: usize = 1024;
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
        let gap = &self.text[self.previous_trace_end()..self.frames[0].position()];
        let heading = tail(gap, MAX_HEADING_DISTANCE);
        match methods {
            1 => ZeroOffsets::NotAllZero,
            _ if methods < enough || names_exception(heading) => ZeroOffsets::Plausible,
            _ => ZeroOffsets::Suspect,
        }
    }

    /// Whether the frame at `index`, which must name an async method, is its body or its stub.
    ///
    /// The stub calls the async builder's `Start`, which calls the body. So the answer depends on
    /// which side of the frame `Start` is.
    pub fn async_role(&self, index: usize) -> AsyncRole {
        let index = self.first + index;
        let frame = &self.all_frames[index];
        let is_near =
            |other: &&Frame| other.position().abs_diff(frame.position()) <= MAX_NEIGHBOUR_DISTANCE;
        // Skip frames whose names were lost to line wrapping, since they may be the builder's.
        let is_app_frame = |other: &&Frame| {
            !is_runtime_frame(other)
                && (other.site.has_whole_name() || other.site.token == frame.site.token)
        };
        let earlier = self.all_frames[..index].iter().rev().take_while(is_near).find(is_app_frame);
        let later = self.all_frames[index + 1..].iter().take_while(is_near).find(is_app_frame);
        let from = frame.position().saturating_sub(MAX_NEIGHBOUR_DISTANCE);
        let from = earlier.map_or(from, |other| other.replaced.end);
        let to = self.text.len().min(frame.replaced.end + MAX_NEIGHBOUR_DISTANCE);
        let to = later.map_or(to, Frame::position);
        let start_is_before = has_builder_start(&self.text[from..frame.position()]);
        let start_is_after = has_builder_start(&self.text[frame.replaced.end..to]);
        if !start_is_before && !start_is_after {
            return AsyncRole::Body;
        }

        let role = |has_start_inside: bool, inner: Option<&Frame>| {
            let has_body = inner.is_some_and(|other| other.site == frame.site);
            // Without the body's frame, this frame may instead be the caller of an inlined stub.
            let is_stub = has_start_inside && (has_body || may_be_stub(frame));
            if is_stub { AsyncRole::Stub } else { AsyncRole::Body }
        };
        match self.order.get_or_init(|| self.find_order()) {
            Some(Order::InnermostFirst) => role(start_is_before, earlier),
            Some(Order::OutermostFirst) => role(start_is_after, later),
            None if !may_be_stub(frame) => AsyncRole::Body,
            None => AsyncRole::Unknown,
        }
    }

    /// Infers the order from methods that only appear at one end of a stack, such as `Main`.
    fn find_order(&self) -> Option<Order> {
        const INNERMOST: [&str; 2] = ["Environment.get_StackTrace", "StackTrace..ctor"];
        const OUTERMOST: [&str; 6] = [
            ".Main(",
            ".Main (",
            ".<Main>",
            "ThreadPoolWorkQueue.Dispatch",
            "WorkerThreadStart",
            "StartCallback",
        ];
        const MAX_NAME_BYTES: usize = 200;
        let start = self.frames.first()?.position().saturating_sub(MAX_NAME_BYTES);
        let start = start.max(self.previous_trace_end());
        let text = without_line_breaks(&self.text[start..self.frames.last()?.replaced.end]);
        let builder = find(&text, BUILDER_START)?;
        let (before, after) = text.split_at(builder);
        // An async `Main` appears on both sides of its own builder, so its two votes cancel out.
        let votes =
            |marks| i32::from(contains_any(before, marks)) - i32::from(contains_any(after, marks));
        match (votes(&INNERMOST) - votes(&OUTERMOST)).signum() {
            1 => Some(Order::InnermostFirst),
            -1 => Some(Order::OutermostFirst),
            _ => None,
        }
    }
}

const BUILDER_START: &[u8] = b".Start[";

fn name_of(frame: &Frame) -> &str {
    frame.site.printed.as_ref().map_or("", |printed| &printed.name)
}

fn is_runtime_frame(frame: &Frame) -> bool {
    const NAMESPACES: [&str; 2] = ["System.Runtime.CompilerServices.", "System.Threading."];
    let is_core_library = |name: &str| name.contains("CoreLib") || name.starts_with("mscorlib");
    matches!(&frame.site.module, ModuleRef::Name(name, _) if is_core_library(name))
        || NAMESPACES.iter().any(|namespace| name_of(frame).contains(namespace))
}

/// Joins the lines, because a terminal may have wrapped a line in the middle of any word.
fn without_line_breaks(text: &[u8]) -> Vec<u8> {
    let mut joined = Vec::with_capacity(text.len());
    let mut start = 0;
    for end in memchr::memchr2_iter(b'\r', b'\n', text).chain([text.len()]) {
        joined.extend_from_slice(&text[start..end]);
        start = end + 1;
    }
    joined
}

/// Whether the text has an async builder's frame: `….Start[TStateMachine](…)`.
fn has_builder_start(text: &[u8]) -> bool {
    // Text that is too short for a builder's frame is not worth copying.
    const MIN_FRAME_BYTES: usize = 60;
    if text.len() < MIN_FRAME_BYTES {
        return false;
    }
    let text = without_line_breaks(text);
    find(&text, BUILDER_START).is_some_and(|start| contains(&text[start..], "tateMachine"))
}

/// Whether the frame's offset is small enough to be in an async stub. A stub only copies `this` and
/// each parameter into the state machine, and then calls `Start`.
fn may_be_stub(frame: &Frame) -> bool {
    const FIXED_BYTES: usize = 0x30;
    const BYTES_PER_PARAMETER: usize = 9;
    let count = frame.site.printed.as_ref().map(|printed| printed.split_parameters().count());
    let parameters = count.unwrap_or(u8::MAX.into());
    frame.il_offset as usize <= FIXED_BYTES + BYTES_PER_PARAMETER * parameters
}
