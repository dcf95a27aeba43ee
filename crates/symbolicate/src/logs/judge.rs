//! Judging a trace as a whole. Its frames share a build and explain each other. In doubt, refuse.

use std::collections::HashSet;
use std::sync::Arc;

use ilsym_cache::{Location, Miss};
use ilsym_trace::{AsyncRole, ModuleRef, Trace, Zeros};

use super::method::{Method, sibling};
use super::refusal::{Refusal, Unresolved};
use super::resolver::Resolver;

/// A method that has a line at an offset.
#[derive(Clone)]
pub(super) struct Found {
    pub(super) method: Method,
    il_offset: u32,
}

impl Found {
    fn at(method: Method, il_offset: u32) -> Result<Self, Refusal> {
        match method.symbols.cache().try_lookup(method.row, il_offset).err() {
            None => Ok(Self { method, il_offset }),
            Some(miss @ Miss::UnknownMethod) => Err(Unresolved::OtherBuild.because(miss)),
            Some(miss) => Err(Unresolved::NoLine.because(miss)),
        }
    }

    pub(super) fn location(&self) -> Location<'_> {
        self.method
            .symbols
            .cache()
            .lookup(self.method.row, self.il_offset)
            .expect("it was looked up before")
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
    Verdict::of_each(judge(trace, methods.collect()), None)
}

/// `declared` has, for each frame, the method that it names when it is taken by itself.
pub(super) fn judge(trace: &Trace<'_>, mut declared: Vec<Result<Method, Refusal>>) -> Vec<Outcome> {
    refuse_cut_frames(trace, &mut declared);
    discredit_other_builds(trace, &mut declared);
    let body = |(index, method): (usize, Result<Method, Refusal>)| body_of(method?, trace, index);
    let mut bodies: Vec<_> = declared.into_iter().enumerate().map(body).collect();
    for section in trace.sections() {
        refuse_false_zeros(section.zeros, &mut bodies[section.frames]);
    }
    bodies
        .into_iter()
        .zip(trace.frames)
        .map(|(body, frame)| Found::at(body?, frame.il_offset))
        .collect()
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

fn refuse_false_zeros(zeros: Zeros, bodies: &mut [Result<Method, Refusal>]) {
    // A state machine starts by choosing its state, so it makes no call at offset 0.
    let is_state_machine =
        |method: &Method| method.symbols.cache().kickoff_of(method.row).is_some();
    let has_several_lines = |method: &Method| {
        let mut lines =
            method.symbols.cache().method_points(method.row).map(|point| point.location.line());
        lines.next().is_some_and(|first| lines.any(|line| line != first))
    };
    let are_false = match zeros {
        Zeros::NotThroughout => false,
        Zeros::Plausible => bodies.iter().flatten().any(is_state_machine),
        // Where every method has one line, that line is right whatever the offsets were.
        Zeros::Suspect => {
            bodies.iter().flatten().any(|it| is_state_machine(it) || has_several_lines(it))
        }
        Zeros::Meaningless => true,
    };
    for body in bodies.iter_mut().filter(|body| are_false && body.is_ok()) {
        *body = Err(Unresolved::NoLine.because(
            "every offset in its trace is 0, as old Mono prints them, and MonoVM for a stack that was never thrown",
        ));
    }
}
