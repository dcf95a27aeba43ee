//! Judging a trace as a whole. Its frames share a build and explain each other. In doubt, refuse.

use std::collections::HashSet;
use std::sync::Arc;

use ilsym_cache::{Document, Location, Miss};
use ilsym_trace::{AsyncRole, Given, ModuleRef, Trace, Zeros};

use super::inference::Inference;
use super::inferred::Inferred;
use super::method::{Method, sibling};
use super::refusal::{Refusal, Unresolved};
use super::resolver::Resolver;
use crate::Remedy;

/// A method that has a line for a frame.
#[derive(Clone)]
pub(super) struct Found {
    pub(super) method: Method,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Offset(u32),
    Inferred(Box<Inferred>),
}

/// Where a frame is, for certain or by inference.
pub(super) enum Answer<'f> {
    Exact(Location<'f>),
    Inferred(Document<'f>, &'f Inferred),
}

impl Found {
    fn at(method: Method, il_offset: u32) -> Result<Self, Refusal> {
        match method.symbols.cache().try_lookup(method.row, il_offset).err() {
            None => Ok(Self { method, place: Place::Offset(il_offset) }),
            Some(miss @ Miss::UnknownMethod) => Err(Unresolved::OtherBuild.because(miss)),
            Some(miss) => Err(Unresolved::NoLine.because(miss)),
        }
    }

    pub(super) fn answer(&self) -> Answer<'_> {
        let cache = self.method.symbols.cache();
        let answer = match &self.place {
            Place::Offset(il_offset) => {
                cache.lookup(self.method.row, *il_offset).map(Answer::Exact)
            }
            Place::Inferred(it) => {
                cache.document(it.document).map(|file| Answer::Inferred(file, it))
            }
        };
        answer.expect("it was looked up before")
    }

    pub(super) fn inferred(&self) -> Option<&Inferred> {
        match &self.place {
            Place::Offset(_) => None,
            Place::Inferred(inferred) => Some(inferred),
        }
    }
}

impl<'f> Answer<'f> {
    pub(super) fn document(&self) -> Document<'f> {
        match self {
            Self::Exact(at) => at.document(),
            Self::Inferred(document, _) => *document,
        }
    }

    /// The line, unless several are offered.
    pub(super) fn line(&self) -> Option<u32> {
        match self {
            Self::Exact(at) => Some(at.line()),
            Self::Inferred(_, inferred) => inferred.only_line(),
        }
    }
}

pub(super) type Outcome = Result<Found, Refusal>;

/// What became of one frame.
pub(super) struct Verdict {
    pub(super) outcome: Outcome,
    /// If any release was allowed: those that fit the frame's trace.
    pub(super) releases: Option<Arc<[String]>>,
}

impl Verdict {
    pub(super) fn of_each(outcomes: Vec<Outcome>, releases: Option<Arc<[String]>>) -> Vec<Self> {
        outcomes.into_iter().map(|outcome| Self { outcome, releases: releases.clone() }).collect()
    }
}

/// Judges a trace by the one build that the resolver has for each module.
pub(super) fn judge_as_resolved(trace: &Trace<'_>, resolver: &Resolver<'_>) -> Vec<Verdict> {
    let methods = trace.frames.iter().map(|frame| resolver.resolve(&frame.site));
    Verdict::of_each(judge(trace, methods.collect(), resolver), None)
}

/// `declared` has, for each frame, the method that it names when it is taken by itself.
pub(super) fn judge(
    trace: &Trace<'_>,
    mut declared: Vec<Result<Method, Refusal>>,
    resolver: &Resolver<'_>,
) -> Vec<Outcome> {
    refuse_cut_frames(trace, &mut declared);
    discredit_other_builds(trace, &mut declared);
    let kept = resolver.infers().then(|| declared.clone());
    let body = |(index, method): (usize, Result<Method, Refusal>)| bodies_of(method?, trace, index);
    let bodies: Vec<_> = declared.into_iter().enumerate().map(body).collect();
    let given = believe_offsets(trace, &bodies);
    let at_offset = |index: usize, body: Method| match given[index] {
        Given::Offset => Found::at(body, trace.frames[index].il_offset),
        _ => Err(false_zeros(resolver)),
    };
    let Some(declared) = kept else {
        return bodies
            .into_iter()
            .enumerate()
            .map(|(index, body)| at_offset(index, body?))
            .collect();
    };
    let inference = Inference::new(trace, resolver, &declared, &bodies);
    let outcome = |(index, body): (usize, &Result<Method, Refusal>)| {
        let method = body.clone()?;
        if given[index] != Given::Nothing {
            return at_offset(index, method);
        }
        let place = Place::Inferred(Box::new(inference.infer(index, &method)?));
        Ok(Found { method, place })
    };
    bodies.iter().enumerate().map(outcome).collect()
}

/// What each frame says of its place, once the offsets that mean nothing are set aside.
fn believe_offsets(trace: &Trace<'_>, bodies: &[Result<Method, Refusal>]) -> Vec<Given> {
    let mut given: Vec<Given> = trace.frames.iter().map(|frame| frame.given).collect();
    for section in trace.sections() {
        let with_offsets =
            section.frames.filter(|&index| trace.frames[index].given == Given::Offset);
        let are_false =
            are_zeros_false(section.zeros, with_offsets.clone().flat_map(|index| &bodies[index]));
        for index in with_offsets {
            if are_false || bodies[index].as_ref().is_ok_and(|body| !body.overloads.is_empty()) {
                given[index] = Given::Nothing;
            }
        }
    }
    given
}

fn refuse_cut_frames(trace: &Trace<'_>, declared: &mut [Result<Method, Refusal>]) {
    for (frame, method) in trace.frames.iter().zip(declared) {
        let has_symbols =
            !method.as_ref().is_err_and(|refusal| refusal.status == Unresolved::NoSymbols);
        if frame.may_be_cut && has_symbols {
            *method = Err(Unresolved::Mangled
                .because("its line seems to be wrapped within its location; join the lines"));
        }
    }
}

fn discredit_other_builds(trace: &Trace<'_>, declared: &mut [Result<Method, Refusal>]) {
    let proofs = trace
        .frames
        .iter()
        .zip(&*declared)
        .filter(|(_, it)| it.as_ref().is_err_and(|it| it.is_proof));
    let discredited: HashSet<&ModuleRef> = proofs.map(|(frame, _)| &frame.site.module).collect();
    if discredited.is_empty() {
        return;
    }
    for (frame, method) in trace.frames.iter().zip(declared) {
        if method.is_ok() && discredited.contains(&frame.site.module) {
            *method = Err(Unresolved::OtherBuild.because(
                "these symbols are from another build, as another frame of this trace shows",
            ));
        }
    }
}

/// As [`body_of`], for each of the overloads that a frame may mean.
fn bodies_of(mut declared: Method, trace: &Trace<'_>, index: usize) -> Result<Method, Refusal> {
    if declared.overloads.is_empty() {
        return body_of(declared, trace, index);
    }
    let others = std::mem::take(&mut declared.overloads).into_iter();
    let mut others =
        others.filter_map(|row| body_of(Method { row, ..declared.clone() }, trace, index).ok());
    let first =
        body_of(declared.clone(), trace, index).or_else(|refusal| others.next().ok_or(refusal))?;
    Ok(Method { overloads: others.map(|it| it.row).collect(), ..first })
}

/// Runtimes print an async or iterator method's name and token with an offset into a method of
/// its state machine: `MoveNext`, unless a suffix names another.
fn body_of(declared: Method, trace: &Trace<'_>, index: usize) -> Result<Method, Refusal> {
    let site = &trace.frames[index].site;
    let suffix = site.printed.as_ref().and_then(|printed| printed.suffix.as_deref());
    let move_next = declared.symbols.cache().move_next_of(declared.row);
    let Some(move_next) = move_next.filter(|_| site.form.renames_frames()) else {
        return match suffix {
            None => Ok(declared),
            Some(_) => {
                Err(Unresolved::NoLine
                    .because("the symbols do not record this method's state machine"))
            }
        };
    };
    if !declared.is_confirmed && !site.has_whole_name() {
        return Err(Unresolved::NoLine
            .because("without its name, this frame may be any method of a state machine"));
    }
    let row = match suffix {
        Some("MoveNext") => move_next,
        Some(other) => sibling(&declared.symbols, move_next, other)?,
        None => match trace.async_role(index) {
            AsyncRole::Body => move_next,
            AsyncRole::Stub => declared.row,
            AsyncRole::Unknown => {
                return Err(Unresolved::NoLine.because(
                    "the trace does not show which way round it is, so this may be an async method's stub",
                ));
            }
        },
    };
    Ok(Method { row, ..declared })
}

fn are_zeros_false<'m>(zeros: Zeros, mut bodies: impl Iterator<Item = &'m Method>) -> bool {
    // A state machine starts by choosing its state, so it makes no call at offset 0.
    let is_state_machine =
        |method: &Method| method.symbols.cache().kickoff_of(method.row).is_some();
    let has_several_lines = |method: &Method| {
        let mut lines =
            method.symbols.cache().method_points(method.row).map(|point| point.location.line());
        lines.next().is_some_and(|first| lines.any(|line| line != first))
    };
    match zeros {
        Zeros::NotThroughout => false,
        Zeros::Plausible => bodies.any(is_state_machine),
        // Where every method has one line, that line is right whatever the offsets were.
        Zeros::Suspect => bodies.any(|it| is_state_machine(it) || has_several_lines(it)),
        Zeros::Meaningless => true,
    }
}

fn false_zeros(resolver: &Resolver<'_>) -> Refusal {
    const REASON: &str = "every offset in its trace is 0, as old Mono prints them, and MonoVM for a stack that was never thrown";
    Unresolved::NoLine.because(resolver.symbolicator.config().with_advice(REASON, Remedy::Infer))
}
