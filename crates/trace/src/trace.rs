//! What the frames of one trace say about each other.

use std::cell::OnceCell;
use std::ops::Range;

use memchr::memmem::find;

use crate::boundary::{Boundary, names_exception};
use crate::frame::{Form, Frame, Given, ModuleRef};
use crate::text::{contains, contains_any, tail};
use crate::text_above::{TextAbove, TypeNames};

/// The frames of one trace, inner exceptions included. They share a build.
#[derive(Debug)]
pub struct Trace<'b> {
    /// The frames in the log's order. The first few may be from an earlier batch.
    pub frames: &'b [Frame],
    /// The index of the first of them among the batch's frames.
    pub first: usize,
    text: &'b [u8],
    /// The whole batch's. A stray line can split a stack into two traces.
    all_frames: &'b [Frame],
    order: OnceCell<Option<Order>>,
}

/// A run of frames that the runtime printed in one go.
#[derive(Debug, Clone)]
pub struct Section {
    /// Indexes of the trace's frames.
    pub frames: Range<usize>,
    /// Whether its offsets can be believed.
    pub zeros: Zeros,
}

/// Old Mono, and MonoVM for a stack that was never thrown, print 0 for every offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Zeros {
    /// Some offset is not 0, or the frames are too few to tell anything.
    NotThroughout,
    /// All are 0, and an exception was thrown. Every call may well be in a first statement.
    Plausible,
    /// All are 0, and nothing says that the stack was thrown.
    Suspect,
    /// All are 0, from a runtime or a call that prints no other offset.
    Meaningless,
}

/// An async method is in a stack twice, under one name and token, if it has not yet awaited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AsyncRole {
    /// The offset is in its state machine's `MoveNext`.
    Body,
    /// The offset is in the generated stub that calls the builder's `Start`.
    Stub,
    /// The trace does not show which way round it is.
    Unknown,
}

/// What a trace shows directly above a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Above<'b> {
    /// Nothing that is understood.
    Unknown,
    /// The previous frame.
    Frame,
    /// The previous frame, whose exception was kept and thrown again.
    Rethrow,
    /// An exception whose type has one of these names, without a namespace.
    Exception(&'b [String]),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Order {
    /// As the runtime prints a stack.
    InnermostFirst,
    OutermostFirst,
}

/// How far from a frame the text about its neighbours is read.
const MAX_NEIGHBOUR_DISTANCE: usize = 2048;

impl<'b> Trace<'b> {
    pub(crate) fn new(text: &'b [u8], all_frames: &'b [Frame], range: Range<usize>) -> Self {
        let (first, frames) = (range.start, &all_frames[range]);
        Self { frames, first, text, all_frames, order: OnceCell::new() }
    }

    /// Its sections, in order.
    pub fn sections(&self) -> impl Iterator<Item = Section> {
        let mut start = 0;
        self.frames.chunk_by(|_, next| next.boundary != Boundary::NewSection).map(move |frames| {
            let section = start..start + frames.len();
            start = section.end;
            Section { zeros: self.zeros(frames), frames: section }
        })
    }

    /// What is above each of its frames.
    pub fn above_each(&self) -> Vec<Above<'b>> {
        let mut exceptions: &'b [TypeNames] = &[];
        let above = |(index, frame): (usize, &'b Frame)| {
            match &frame.text_above {
                TextAbove::Nothing if index > 0 => return Above::Frame,
                TextAbove::Rethrow if index > 0 => return Above::Rethrow,
                TextAbove::Heading(heading) => exceptions = heading,
                TextAbove::EndOfInner(count) => {
                    exceptions = &exceptions[..exceptions.len().saturating_sub(*count)]
                }
                // The text that is not understood may end an inner exception.
                _ => exceptions = &[],
            }
            exceptions.last().map_or(Above::Unknown, |names| Above::Exception(names))
        };
        self.frames.iter().enumerate().map(above).collect()
    }

    /// Where the batch's previous frame ends, or 0 if this trace is the first.
    fn previous_trace_end(&self) -> usize {
        self.all_frames[..self.first].last().map_or(0, |frame| frame.replaced.end)
    }

    fn zeros(&self, frames: &[Frame]) -> Zeros {
        /// A heading is this close, unless its message is very long.
        const MAX_HEADING_DISTANCE: usize = 1024;
        if !frames.iter().all(|frame| frame.il_offset == 0) {
            return Zeros::NotThroughout;
        }
        let frames: Vec<&Frame> =
            frames.iter().filter(|frame| frame.given == Given::Offset).collect();
        if frames.is_empty() || !frames.iter().all(|frame| frame.site.form.renames_frames()) {
            return Zeros::NotThroughout;
        }
        let is_old_mono =
            |frame: &&Frame| frame.site.form == Form::Mono && frame.site.module == ModuleRef::Any;
        let takes_stack = |frame: &&Frame| name_of(frame).ends_with("Environment.get_StackTrace");
        if frames.iter().all(is_old_mono) || frames.len() > 1 && frames.iter().any(takes_stack) {
            return Zeros::Meaningless;
        }
        // .NET prints 0 for any call in a first statement, so it takes more zeros to be odd there.
        let enough = if frames[0].site.form == Form::DotNet { 3 } else { 2 };
        let methods = frames.chunk_by(|a, b| a.site == b.site).count();
        let gap = &self.text[self.previous_trace_end()..self.frames[0].position()];
        let heading = tail(gap, MAX_HEADING_DISTANCE);
        match methods {
            1 => Zeros::NotThroughout,
            _ if methods < enough || names_exception(heading) => Zeros::Plausible,
            _ => Zeros::Suspect,
        }
    }

    /// Which of the two a frame is, given that it names an async method.
    ///
    /// Between the two lies the builder's `Start`, with the stub on its outer side.
    pub fn async_role(&self, index: usize) -> AsyncRole {
        let index = self.first + index;
        let frame = &self.all_frames[index];
        let is_near =
            |other: &&Frame| other.position().abs_diff(frame.position()) <= MAX_NEIGHBOUR_DISTANCE;
        // The tail of a wrapped line may be the builder's frame, without the name that shows it.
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
            // If the body is not there, this may be the caller of a stub that was inlined.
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

    /// From where the frames are that only ever come at one end of a stack.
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
        // An async `Main` is on both sides of its own builder.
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

/// A terminal may have broken any word.
fn without_line_breaks(text: &[u8]) -> Vec<u8> {
    let mut joined = Vec::with_capacity(text.len());
    let mut start = 0;
    for end in memchr::memchr2_iter(b'\r', b'\n', text).chain([text.len()]) {
        joined.extend_from_slice(&text[start..end]);
        start = end + 1;
    }
    joined
}

fn has_builder_start(text: &[u8]) -> bool {
    // No frame of a builder is shorter.
    const MIN_FRAME_BYTES: usize = 60;
    if text.len() < MIN_FRAME_BYTES {
        return false;
    }
    let text = without_line_breaks(text);
    find(&text, BUILDER_START).is_some_and(|start| contains(&text[start..], "tateMachine"))
}

/// A stub only copies `this` and each parameter into the state machine, and then calls `Start`.
fn may_be_stub(frame: &Frame) -> bool {
    const FIXED_BYTES: usize = 0x30;
    const BYTES_PER_PARAMETER: usize = 9;
    let count = frame.site.printed.as_ref().map(|printed| printed.split_parameters().count());
    let parameters = count.unwrap_or(u8::MAX.into());
    frame.il_offset as usize <= FIXED_BYTES + BYTES_PER_PARAMETER * parameters
}
