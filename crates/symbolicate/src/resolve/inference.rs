//! Giving lines to the frames of a trace that have no usable offset, from their neighbours.

use std::cell::OnceCell;
use std::sync::Arc;

use ilsym_cache::{Cache, Location};
use ilsym_infer::{Cause, Code, Evidence, Located, Module as _, Runtime, Transition, locate};
use ilsym_pdb::MethodRow;
use ilsym_trace::{Above, Form, Trace};

use super::answer::Answer;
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

/// Which of a frame's neighbours may be its callee. Some tools list frames in reverse.
#[derive(Clone, Copy)]
struct Order {
    may_be_innermost_first: bool,
    may_be_outermost_first: bool,
}

pub(super) struct Inference<'i> {
    trace: &'i Trace<'i>,
    builds: &'i Builds<'i>,
    /// For each frame, the method that it names.
    named: &'i [MethodResult],
    /// For each frame, the method whose code it is in, such as a state machine's `MoveNext`.
    bodies: &'i [MethodResult],
    above: Vec<Above<'i>>,
    order: OnceCell<Order>,
}

impl<'i> Inference<'i> {
    pub(super) fn new(
        trace: &'i Trace<'i>,
        builds: &'i Builds<'i>,
        named: &'i [MethodResult],
        bodies: &'i [MethodResult],
    ) -> Self {
        Self { trace, builds, named, bodies, above: trace.above_each(), order: OnceCell::new() }
    }

    fn module(&self, method: &Method) -> Module<'i> {
        Module { symbols: method.symbols.clone(), builds: self.builds }
    }

    /// The lines of the frame at `index`, whose code is in `body`.
    pub(super) fn infer(&self, index: usize, body: &Method) -> Result<Answer, FrameError> {
        let order = *self.order.get_or_init(|| self.find_order());
        let from_above = order.may_be_innermost_first.then(|| self.cause_above(index));
        let from_below = order.may_be_outermost_first.then(|| self.cause_below(index));
        let module = self.module(body);
        let cache = body.symbols.cache();
        let mut locations: Vec<Location<'_>> = Vec::new();
        let mut evidence = Evidence::Call;
        for cause in from_above.into_iter().chain(from_below) {
            for (row, located) in self.locate_in_each(body, cause.as_ref()) {
                let Some(located) = located else {
                    evidence = evidence.min(Evidence::Method);
                    locations.extend(cache.method_points(row.0).map(|point| point.location));
                    continue;
                };
                evidence = evidence.min(located.evidence);
                let lookup = |&offset: &u32| cache.lookup(row.0, offset);
                locations.extend(located.offsets.iter().filter_map(lookup));
            }
        }
        Answer::inferred_at(body, &locations, evidence, module.code().is_none())
    }

    /// Where the frame can be in each of the overloads that print alike.
    fn locate_in_each(
        &self,
        body: &Method,
        cause: Option<&Cause<Module<'i>>>,
    ) -> Vec<(MethodRow, Option<Located>)> {
        let module = self.module(body);
        let runtime = match self.trace.frames.first().map(|frame| frame.site.form) {
            Some(Form::Mono | Form::Unity | Form::Android) => Runtime::Mono,
            _ => Runtime::DotNet,
        };
        let locate_in =
            |row: MethodRow| (row, cause.and_then(|cause| locate(&module, row, cause, runtime)));
        body.rows().map(locate_in).collect()
    }

    /// What the frame called or threw, if the innermost frame is printed first.
    fn cause_above(&self, mut index: usize) -> Option<Cause<Module<'i>>> {
        let mut transition = Transition::Unmarked;
        loop {
            match self.above[index] {
                Above::Unknown => return None,
                Above::Exception(_) if transition == Transition::Rethrow => return None,
                Above::Exception(names) => return Some(Cause::Exception(names.to_vec())),
                Above::Rethrow => transition = Transition::Rethrow,
                Above::Frame => {}
            }
            index -= 1;
            if !self.printed(index)?.is_await_helper() {
                return self.frame_as_cause(index, transition);
            }
            transition = Transition::Rethrow;
        }
    }

    /// What the frame called, if the outermost frame is printed first.
    fn cause_below(&self, index: usize) -> Option<Cause<Module<'i>>> {
        let is_next = *self.above.get(index + 1)? == Above::Frame;
        self.frame_as_cause(index + 1, Transition::Unmarked).filter(|_| is_next)
    }

    fn printed(&self, index: usize) -> Option<ilsym_infer::Frame> {
        let printed = self.trace.frames[index].site.printed.as_ref()?;
        let name = printed.plain_name();
        Some(match &printed.suffix {
            // An iterator's caller calls the state machine's method, not the iterator.
            Some(method) => ilsym_infer::Frame::new(&format!("{name}.{method}"), Some(&[])),
            None => ilsym_infer::Frame::new(&name, printed.parameter_types().as_deref()),
        })
    }

    fn frame_as_cause(&self, index: usize, transition: Transition) -> Option<Cause<Module<'i>>> {
        let has_suffix = self.trace.frames[index].site.printed.as_ref()?.suffix.is_some();
        let is_stub = self.bodies[index]
            .as_ref()
            .is_ok_and(|body| body.symbols.cache().move_next_of(body.row).is_some());
        let transition = if is_stub { Transition::Start } else { transition };
        let called = if has_suffix { &self.bodies[index] } else { &self.named[index] };
        let methods =
            called.iter().flat_map(|method| method.rows().map(|row| (self.module(method), row)));
        Some(Cause::Frame { frame: self.printed(index)?, methods: methods.collect(), transition })
    }

    /// Guesses the order by counting, for each direction, the methods that call their neighbour.
    fn find_order(&self) -> Order {
        let count = |cause_of: &dyn Fn(usize) -> Option<Cause<Module<'i>>>| {
            let calls_neighbour = |(index, body): &(usize, &MethodResult)| {
                let cause = cause_of(*index).filter(|cause| matches!(cause, Cause::Frame { .. }));
                let rows = body.iter().flat_map(|body| self.locate_in_each(body, cause.as_ref()));
                rows.filter_map(|(_, located)| located).any(|located| located.is_direct)
            };
            self.bodies.iter().enumerate().filter(calls_neighbour).count()
        };
        let upwards = count(&|index| self.cause_above(index));
        let downwards = count(&|index| self.cause_below(index));
        let has_heading = matches!(self.above.first(), Some(Above::Exception(_)));
        Order {
            may_be_innermost_first: has_heading || upwards >= downwards,
            may_be_outermost_first: downwards > upwards || !has_heading && downwards == upwards,
        }
    }
}
