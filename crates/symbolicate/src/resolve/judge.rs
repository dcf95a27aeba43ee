//! Judging a trace as a whole. Its frames share their builds, so each can show that another's line
//! would be wrong. A frame that is in doubt gets no line.
//!
//! - An async method that has not yet awaited is in the stack twice. Its stub gets no line, as in
//!   the runtime. Some log viewers list frames in reverse, and .NET 10 may omit the frame that
//!   marks the stub. If the two copies cannot be told apart, neither gets a line. A thrown trace
//!   has no stubs.
//! - Old Mono prints 0 for every offset, and so does MonoVM for a stack that was never thrown. The
//!   zeros are taken as false if the trace is old Mono's, comes from `Environment.StackTrace`, or
//!   has an async method or an iterator. They are also false if the trace has no exception's
//!   heading and at least three methods, or two in Mono's form.
//! - A frame gets no line if a terminal may have broken it within its offset or its module's name.
//! - A frame gets no line if its offset is followed by `...`, `[truncated]` or a pager's `>`, or
//!   ends a partial record of Docker or Kubernetes.

use ilsym_trace::{AsyncRole, Frame, Headings, LocationKind, MethodRef, PrintedName, ZeroOffsets};

use super::answer::Answer;
use super::clues::Clues;
use super::inference::{HeadingUse, Inference};
use super::return_address;
use crate::builds::{Choice, Chosen, Method, MethodResult, sibling};
use crate::frame_error::{FrameError, Unresolved};

pub(crate) type Outcome = Result<Answer, FrameError>;

/// The outcome for each frame, and what inference took from the headings. A frame gets a line only if
/// all the alternatives agree on it.
pub(super) fn judge_trace(
    frames: &[Frame],
    clues: &[Clues],
    headings: &Headings<'_>,
    chosen: &Chosen<'_>,
    infers: bool,
) -> (Vec<Outcome>, Vec<HeadingUse>) {
    let Choice { alternatives, disagreement, .. } = &chosen.choice;
    let mut used = Vec::new();
    let mut judged = alternatives.iter().map(|found| {
        // Only one alternative's symbols are open at a time, since there may be thousands.
        let mut named: Vec<MethodResult> = found.iter().map(|it| chosen.builds.open(it)).collect();
        reject_cut_frames(frames, &mut named);
        let body = |(index, method): (usize, &MethodResult)| {
            bodies_of(method.clone()?, &frames[index].site, clues[index].async_role)
        };
        let bodies: Vec<MethodResult> = named.iter().enumerate().map(body).collect();
        let inference = Inference::new((frames, clues, headings), &chosen.builds, &named, &bodies);
        let outcomes = locate(clues, &bodies, &inference, infers);
        used.extend(inference.into_used_headings());
        outcomes
    });
    let mut agreed = judged.next().unwrap_or_default();
    for outcomes in judged.take_while(|_| !chosen.builds.must_stop()) {
        for (agreed, outcome) in agreed.iter_mut().zip(&outcomes) {
            if printed_location(agreed) != printed_location(outcome) {
                *agreed = Err(disagreement.clone());
            }
        }
    }
    (agreed, used)
}

/// The path, the lines, and whether they are inferred.
fn printed_location(outcome: &Outcome) -> Option<(&str, &[u32], bool)> {
    let answer = outcome.as_ref().ok()?;
    Some((answer.document().path(), answer.possible_lines(), answer.inferred().is_some()))
}

/// `bodies` has the method whose code each frame is in, in one set of builds.
fn locate(
    clues: &[Clues],
    bodies: &[MethodResult],
    inference: &Inference<'_>,
    infers: bool,
) -> Vec<Outcome> {
    let kinds = without_false_offsets(clues, bodies);
    let outcome = |(index, body): (usize, &MethodResult)| {
        let (frame, body) = (&clues[index], body.as_ref().map_err(FrameError::clone)?);
        match kinds[index] {
            LocationKind::Offset if frame.is_return_address => {
                return_address::resolve(body, frame.il_offset, || {
                    inference.calls_of_frame_above(index)
                })
            }
            LocationKind::Offset => Answer::at_offset(body.clone(), frame.il_offset),
            LocationKind::Missing if infers => inference.infer(index, body),
            _ => Err(FrameError::FalseZeroOffsets),
        }
    };
    bodies.iter().enumerate().map(outcome).collect()
}

fn reject_cut_frames(frames: &[Frame], named: &mut [MethodResult]) {
    let lacks_symbols = |error: &FrameError| error.status() == Unresolved::NoSymbols;
    for (frame, method) in frames.iter().zip(named) {
        let looks_mangled = || frame.site.printed.as_ref().is_some_and(PrintedName::looks_mangled);
        let is_unmatched =
            matches!(method, Err(FrameError::NoModuleHasMethod | FrameError::NoSuchMethod));
        if is_unmatched && (frame.may_be_cut || looks_mangled()) {
            *method = Err(FrameError::UnreadName);
        } else if frame.may_be_cut && !method.as_ref().is_err_and(lacks_symbols) {
            *method = Err(FrameError::WrappedLocation);
        }
    }
}

/// As [`body_of`], for each of the overloads that a frame may mean.
fn bodies_of(mut named: Method, site: &MethodRef, role: Option<AsyncRole>) -> MethodResult {
    if named.overloads.is_empty() {
        return body_of(named, site, role);
    }
    let others = std::mem::take(&mut named.overloads).into_iter();
    let mut others =
        others.filter_map(|row| body_of(Method { row, ..named.clone() }, site, role).ok());
    let first = body_of(named.clone(), site, role).or_else(|error| others.next().ok_or(error))?;
    Ok(Method { overloads: others.map(|method| method.row).collect(), ..first })
}

/// The method whose code a frame is in. For an async method or an iterator, runtimes print the
/// declared name and token, but the offset is into a method of its state machine. That method is
/// `MoveNext`, unless the frame has a suffix such as `+<>m__Finally1()`.
fn body_of(named: Method, site: &MethodRef, role: Option<AsyncRole>) -> MethodResult {
    let suffix = site.printed.as_ref().and_then(|printed| printed.suffix.as_deref());
    let role = role.filter(|_| site.form.hides_state_machines());
    let move_next = role.and_then(|_| named.symbols.cache().move_next_of(named.row));
    let Some((role, move_next)) = role.zip(move_next) else {
        return if suffix.is_none() { Ok(named) } else { Err(FrameError::NoStateMachine) };
    };
    if !named.is_confirmed && !site.has_whole_name() {
        return Err(FrameError::UnnamedStateMachineMethod);
    }
    let row = match suffix {
        Some("MoveNext") => move_next,
        Some(other) => sibling(&named.symbols, move_next, other)?,
        None => match role {
            AsyncRole::Body => move_next,
            AsyncRole::Stub => named.row,
            AsyncRole::Unknown => return Err(FrameError::MayBeAsyncStub),
        },
    };
    Ok(Method { row, ..named })
}

/// The kind of location that each frame has. An offset counts as absent if the runtime printed a
/// false 0, or if it is not known which overload the offset is in.
fn without_false_offsets(clues: &[Clues], bodies: &[MethodResult]) -> Vec<LocationKind> {
    let mut kinds: Vec<LocationKind> = clues.iter().map(|frame| frame.location_kind).collect();
    let mut end = 0;
    for section in clues.chunk_by(|_, next| next.section_zeros.is_none()) {
        end += section.len();
        let has_offset = |&index: &usize| clues[index].location_kind == LocationKind::Offset;
        let with_offsets = (end - section.len()..end).filter(has_offset);
        let are_false = section[0].section_zeros.is_some_and(|zeros| {
            are_zeros_false(zeros, with_offsets.clone().flat_map(|index| &bodies[index]))
        });
        for index in with_offsets {
            if are_false || bodies[index].as_ref().is_ok_and(|body| !body.overloads.is_empty()) {
                kinds[index] = LocationKind::Missing;
            }
        }
    }
    kinds
}

fn are_zeros_false<'m>(zeros: ZeroOffsets, mut bodies: impl Iterator<Item = &'m Method>) -> bool {
    // A state machine starts by choosing its state, so it makes no call at offset 0.
    let is_state_machine =
        |method: &Method| method.symbols.cache().kickoff_of(method.row).is_some();
    let has_several_lines = |method: &Method| {
        let points = method.symbols.cache().method_points(method.row);
        let mut lines = points.map(|point| point.location.line());
        lines.next().is_some_and(|first| lines.any(|line| line != first))
    };
    match zeros {
        ZeroOffsets::NotAllZero => false,
        ZeroOffsets::Plausible => bodies.any(is_state_machine),
        // If every method has a single line, that line is right whatever the offsets were.
        ZeroOffsets::Suspect => {
            bodies.any(|body| is_state_machine(body) || has_several_lines(body))
        }
        ZeroOffsets::Meaningless => true,
    }
}
