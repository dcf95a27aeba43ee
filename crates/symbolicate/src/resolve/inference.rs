//! Giving lines to the frames of a trace that have no usable offset, from their neighbours.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use ilsym_cache::{Cache, Location};
use ilsym_infer::{Code, Evidence, ExceptionFacts, Frame, Located, Module as _, Stack, StackFrame};
use ilsym_pdb::MethodRow;
use ilsym_trace::{Above, Exception, Headings};

use super::answer::Answer;
use super::clues::Clues;
use crate::builds::{Builds, Method, MethodResult};
use crate::frame_error::FrameError;
use crate::supply::Symbols;

/// A build of a module, as `ilsym-infer` needs it.
#[derive(Clone)]
struct Module<'m> {
    symbols: Arc<Symbols>,
    builds: &'m Builds<'m>,
}

impl ilsym_infer::Module for Module<'_> {
    fn cache(&self) -> &Cache<'_> {
        self.symbols.cache()
    }

    fn code(&self) -> Option<Arc<Code>> {
        self.builds.supply().code(&self.symbols)
    }

    fn referenced(&self, assembly: &str) -> Option<Self> {
        Some(Self { symbols: self.builds.referenced(assembly)?, builds: self.builds })
    }
}

/// Where a frame can be in each of the overloads that print alike. `None` is the whole method.
type Locations = Vec<(MethodRow, Option<Located>)>;

/// The locations of every frame, if the trace is read in one direction.
type Reading = Vec<Locations>;

#[derive(Debug, Clone, Copy)]
enum HeadingPlace {
    /// The heading is above the frame with this index.
    Above(usize),
    Below,
}

impl HeadingPlace {
    fn among<'h>(self, headings: &'h Headings<'_>) -> Option<&'h Exception> {
        match self {
            Self::Above(index) => headings.above[index],
            Self::Below => headings.below.as_ref(),
        }
    }
}

/// What inference took from one of a trace's headings.
pub(super) struct HeadingUse(HeadingPlace, ExceptionFacts);

impl HeadingUse {
    pub(super) fn holds_for(&self, headings: &Headings<'_>) -> bool {
        self.0
            .among(headings)
            .is_some_and(|heading| self.1.hold_for(&heading.type_names, &heading.message))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + self.1.heap_bytes()
    }
}

pub(super) struct Inference<'i> {
    frames: &'i [ilsym_trace::Frame],
    clues: &'i [Clues],
    headings: &'i Headings<'i>,
    used_headings: RefCell<Vec<HeadingUse>>,
    builds: &'i Builds<'i>,
    /// For each frame, the method that it names.
    named: &'i [MethodResult],
    /// For each frame, the method whose code it is in, such as a state machine's `MoveNext`.
    bodies: &'i [MethodResult],
    /// Some tools list frames in reverse, so there are two readings if the order is not known.
    readings: OnceCell<Vec<Reading>>,
}

impl<'i> Inference<'i> {
    pub(super) fn new(
        (frames, clues, headings): (&'i [ilsym_trace::Frame], &'i [Clues], &'i Headings<'i>),
        builds: &'i Builds<'i>,
        named: &'i [MethodResult],
        bodies: &'i [MethodResult],
    ) -> Self {
        let (used_headings, readings) = Default::default();
        Self { frames, clues, headings, used_headings, builds, named, bodies, readings }
    }

    pub(super) fn into_used_headings(self) -> Vec<HeadingUse> {
        self.used_headings.into_inner()
    }

    fn module(&self, method: &Method) -> Module<'i> {
        Module { symbols: method.symbols.clone(), builds: self.builds }
    }

    /// The lines of the frame at `index`, whose code is in `body`.
    pub(super) fn infer(&self, index: usize, body: &Method) -> Result<Answer, FrameError> {
        let cache = body.symbols.cache();
        let mut locations: Vec<Location<'_>> = Vec::new();
        let mut evidence = Evidence::Call;
        let readings = self.readings.get_or_init(|| self.likely_readings());
        for (row, located) in readings.iter().flat_map(|reading| &reading[index]) {
            let Some(located) = located else {
                evidence = evidence.min(Evidence::Method);
                locations.extend(cache.method_points(row.0).map(|point| point.location));
                continue;
            };
            evidence = evidence.min(located.evidence);
            locations
                .extend(located.offsets.iter().filter_map(|&offset| cache.lookup(row.0, offset)));
        }
        Answer::inferred_at(body, &locations, evidence, self.module(body).code().is_none())
    }

    /// Guesses the order by counting, for each direction, the methods that call their neighbour.
    fn likely_readings(&self) -> Vec<Reading> {
        let above = self.clues.iter().map(|clues| clues.above);
        let has_heading = self.clues[0].above == Above::Exception;
        let as_printed = self.read(above.enumerate(), HeadingPlace::Above);
        let as_printed_calls = count_direct_calls(&as_printed);
        if has_heading && 2 * as_printed_calls + 1 >= self.bodies.iter().flatten().count() {
            return vec![as_printed];
        }
        let below = |index: usize| match self.clues.get(index + 1).map(|next| next.above) {
            Some(link @ (Above::Frame | Above::Rethrow)) => (index, link),
            None if self.headings.below.is_some() => (index, Above::Exception),
            _ => (index, Above::Unknown),
        };
        let reversed = self.read((0..self.clues.len()).rev().map(below), |_| HeadingPlace::Below);
        let reversed_calls = count_direct_calls(&reversed);
        // In a log that is newest first, the heading above a trace is that of the one before it.
        let lead = if has_heading { 2 } else { 1 };
        if as_printed_calls > reversed_calls || as_printed_calls == reversed_calls && has_heading {
            vec![as_printed]
        } else if reversed_calls >= as_printed_calls + lead {
            vec![reversed]
        } else {
            vec![as_printed, reversed]
        }
    }

    /// The offsets of the calls in one frame that lead to the frame printed above it.
    pub(super) fn calls_of_frame_above(&self, index: usize) -> Option<Vec<u32>> {
        let mut stack = Stack::new(&[], "");
        stack.push(self.stack_frame(index.checked_sub(1)?, false)?);
        let own = stack.push(self.stack_frame(index, false)?);
        let (_, located) = stack.locate_in_each(own).pop()?;
        located.filter(|located| located.is_direct).map(|located| located.offsets)
    }

    /// `frames` has each frame's index and what precedes it, from the innermost frame outwards.
    /// `place_of` says where the heading is that precedes a frame.
    fn read(
        &self,
        frames: impl Iterator<Item = (usize, Above)>,
        place_of: fn(usize) -> HeadingPlace,
    ) -> Reading {
        // The index of each stack that has a heading, and that heading's place.
        let mut thrown: Vec<(usize, HeadingPlace)> = Vec::new();
        let mut stacks: Vec<Stack<Module<'i>>> = Vec::new();
        // For each frame, the index of its stack and its index in that stack.
        let mut positions: Vec<Option<(usize, usize)>> = vec![None; self.bodies.len()];
        let mut follows_frame = false;
        for (index, above) in frames {
            match above {
                Above::Exception => {
                    let heading = place_of(index).among(self.headings).expect("the clues found it");
                    thrown.push((stacks.len(), place_of(index)));
                    stacks.push(Stack::new(&heading.type_names, &heading.message));
                }
                Above::Frame | Above::Rethrow if follows_frame => {}
                Above::Cycle(last) => {
                    let mut stack = Stack::new(&[], "");
                    self.stack_frame(last, false).map(|callee| stack.push(callee));
                    stacks.push(stack);
                }
                _ => stacks.push(Stack::new(&[], "")),
            }
            let frame = self.stack_frame(index, above == Above::Rethrow);
            follows_frame = frame.is_some();
            let last = stacks.len() - 1;
            positions[index] = frame.map(|frame| (last, stacks[last].push(frame)));
        }
        stacks.iter_mut().for_each(Stack::narrow_overloads);
        let locations = |(body, position): (&MethodResult, Option<(usize, usize)>)| match position {
            Some((stack, index)) => stacks[stack].locate_in_each(index),
            None => body.iter().flat_map(Method::rows).map(|row| (row, None)).collect(),
        };
        let reading = self.bodies.iter().zip(positions).map(locations).collect();
        let used = |(stack, place): (usize, _)| HeadingUse(place, stacks[stack].exception_facts());
        self.used_headings.borrow_mut().extend(thrown.into_iter().map(used));
        reading
    }

    fn methods(&self, method: &MethodResult) -> Vec<(Module<'i>, MethodRow)> {
        method
            .iter()
            .flat_map(|method| method.rows().map(|row| (self.module(method), row)))
            .collect()
    }

    fn stack_frame(&self, index: usize, follows_rethrow: bool) -> Option<StackFrame<Module<'i>>> {
        let printed = self.frames[index].site.printed.as_ref()?;
        let (name, bodies) = (printed.plain_name(), self.methods(&self.bodies[index]));
        let (name, methods) = match &printed.suffix {
            // An iterator's caller calls the state machine's method, not the iterator.
            Some(method) => (Frame::new(&format!("{name}.{method}"), Some(&[])), bodies.clone()),
            // Demystifier merges consecutive overloads into one frame, so the one called may not be printed.
            None if printed.is_folded => (Frame::new(&name, None), Vec::new()),
            None => {
                let parameters = printed.parameter_types();
                (Frame::new(&name, parameters.as_deref()), self.methods(&self.named[index]))
            }
        };
        Some(StackFrame { name, methods, bodies, follows_rethrow })
    }
}

fn count_direct_calls(reading: &Reading) -> usize {
    let is_direct_call =
        |located: &Located| located.is_direct && located.evidence == Evidence::Call;
    let calls_neighbour = |locations: &&Locations| {
        locations.iter().any(|(_, located)| located.as_ref().is_some_and(is_direct_call))
    };
    reading.iter().filter(calls_neighbour).count()
}
