//! Rating how likely each site is to have led to the frame above.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;
use ilsym_pdb::MethodRow;

use super::stack::{StackFrame, Transition};
use super::target::{CallTarget, Definition, Module, is_async};
use super::walk::Likelihood::{
    Direct, Indirect, Likely, Plausible, Possible, Related, RuledOut, Untraced,
};
use super::walk::{Context, Likelihood, SiteRater};
use crate::framework;
use crate::site::{Call, Callee, MethodSummary, Site, SiteKind};

pub(super) struct CallRater<'a, M> {
    /// The frame above.
    pub(super) frame: &'a StackFrame<M>,
    awaiting: Awaiting,
    /// The rating of each method's task, by the debug id of the module that refers to the method.
    pub(super) producers: RefCell<HashMap<([u8; 20], Callee), Likelihood>>,
}

/// Whether the exception of the frame above arrived through an `await`. If so, the site is the
/// `await`, and not the call that made the task.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Awaiting {
    No,
    Perhaps,
    Yes,
}

impl<'a, M: Module> CallRater<'a, M> {
    pub(super) fn new(frame: &'a StackFrame<M>, transition: Transition, is_thrown: bool) -> Self {
        let is_async = |(module, row): &(M, MethodRow)| is_async(module, *row);
        let has_stub =
            |(module, row): &(M, MethodRow)| module.cache().move_next_of(row.0).is_some();
        let methods = &frame.methods;
        // A .NET 11 async method has no stub, so in a live stack its caller is at the call, not the
        // `await`. A frame without a body may be a stub.
        let is_certain = !methods.is_empty()
            && !frame.bodies.is_empty()
            && !frame.name.is_in_sequence()
            && methods.iter().all(|method| has_stub(method) || is_thrown && is_async(method));
        let awaiting = match transition {
            Transition::Rethrow => Awaiting::Yes,
            Transition::Start => Awaiting::No,
            Transition::Unmarked if is_certain => Awaiting::Yes,
            _ if methods.is_empty()
                || frame.name.is_in_sequence()
                || methods.iter().any(is_async) =>
            {
                Awaiting::Perhaps
            }
            _ => Awaiting::No,
        };
        Self { frame, awaiting, producers: RefCell::default() }
    }

    fn is_frame_method(&self, callee: &Definition<M>) -> bool {
        let is_callee = |(module, row): &(M, MethodRow)| {
            *row == callee.row && module.cache().pdb_id() == callee.module.cache().pdb_id()
        };
        self.frame.methods.iter().any(is_callee)
            || self.awaiting == Awaiting::Yes && self.frame.runs(&callee.module, callee.row)
    }

    /// Rates a call by the method that it names.
    pub(super) fn rate_target(&self, is_virtual: bool, target: &CallTarget<M>) -> Likelihood {
        let (frame, signature) = (&self.frame.name, &*target.signature);
        let has_symbols = !self.frame.methods.is_empty();
        let is_opaque = target.is_opaque(is_virtual);
        let is_direct = if has_symbols && !target.definitions.is_empty() && !frame.is_move_next() {
            target.definitions.iter().any(|callee| self.is_frame_method(callee))
        } else {
            frame.is_overload_of(signature) && frame.has_parameters_of(signature)
        };
        if target.is_delegate_call() && !is_direct {
            return self.rate_delegate_call(target);
        }
        let is_override = is_virtual
            && !framework::is_never_overridden(signature)
            && is_opaque
            && frame.has_name_of(signature)
            && frame.has_parameters_of(signature);
        if is_direct || is_override {
            return Direct;
        }
        // A short overload that only forwards to a longer overload may have been inlined.
        if is_opaque && frame.is_overload_of(signature) {
            return Indirect;
        }
        // An indexer that only calls another method of its type may have been inlined.
        if is_opaque && signature.name == "get_Item" && frame.is_in_type_of(signature) {
            return Plausible;
        }
        if is_opaque && framework::is_helper_of(&frame.name, signature) {
            return Likely;
        }
        // Line wrapping in a log may have cut off the start of the frame's name.
        if !has_symbols && frame.has_name_of(signature) && !frame.is_constructor() {
            return Related;
        }
        if !is_opaque || framework::calls_nothing(signature) {
            return RuledOut;
        }
        match frame.is_in_namespace_of(signature) {
            true if frame.is_in_framework() && frame.is_named_after(signature) => Likely,
            true => Related,
            false => Possible,
        }
    }

    fn rate_delegate_call(&self, invoke: &CallTarget<M>) -> Likelihood {
        let StackFrame { name: frame, methods, .. } = self.frame;
        if methods.is_empty() && frame.is_in_framework() {
            return Possible;
        }
        let summary_of = |(module, row): &(M, MethodRow)| module.code()?.summary(*row);
        let summaries: Vec<_> = methods.iter().map(summary_of).collect();
        let has_other_result = |summary: &Option<Arc<MethodSummary>>| {
            let own = summary.as_ref().and_then(|summary| summary.returns_value);
            own.zip(invoke.delegate_returns_value()).is_some_and(|(own, wanted)| own != wanted)
        };
        let may_have_delegate = summaries
            .iter()
            .any(|summary| summary.as_ref().is_none_or(|summary| !summary.has_no_delegate));
        let fits = frame.fits_delegate(&invoke.signature)
            && (summaries.is_empty() || !summaries.iter().all(has_other_result));
        if !fits {
            // The delegate's target may have been inlined, or have left by a tail call.
            Possible
        } else if methods.is_empty() {
            Related
        } else if may_have_delegate {
            Indirect
        } else {
            Likely
        }
    }

    fn rate_await(&self, module: &M, site: &Site, producer: Option<Callee>) -> Likelihood {
        let frame = &self.frame.name;
        let is_delegate = || {
            producer
                .and_then(|callee| CallTarget::of(module, callee))
                .is_some_and(|target| target.is_delegate_call())
        };
        match self.rate_task(module, site, producer, 0) {
            // Middleware awaits a delegate, behind which the web framework has many async methods.
            Related if self.frame.methods.is_empty() && frame.looks_async() && is_delegate() => {
                Likely
            }
            // The framework's synchronous methods are far more often called than awaited.
            Related | Untraced | Plausible
                if self.awaiting == Awaiting::Perhaps
                    && frame.is_in_framework()
                    && !frame.looks_async() =>
            {
                Possible
            }
            likelihood => likelihood,
        }
    }
}

impl<M: Module> SiteRater<M> for CallRater<'_, M> {
    fn rate_site(&self, context: &Context<'_, M>, site: &Site) -> Likelihood {
        let frame = &self.frame.name;
        match site.kind {
            // No frame is above the runtime's helpers, so the task was cancelled or given an exception
            // that was never thrown.
            SiteKind::Await(_) if framework::is_await_helper(&frame.name) => Direct,
            SiteKind::Await(producer) if self.awaiting != Awaiting::No => {
                self.rate_await(context.module, site, producer)
            }
            // The frame above is this same method, where it first caught the exception.
            SiteKind::AsyncRethrow if self.frame.runs(context.module, context.method) => Direct,
            SiteKind::AsyncRethrow if self.awaiting == Awaiting::Yes => Possible,
            SiteKind::IndirectCall => Plausible,
            SiteKind::StaticField if frame.is_static_constructor() => Possible,
            _ => RuledOut,
        }
    }

    fn overrides(&self, caller: &M, target: &CallTarget<M>) -> Vec<Definition<M>> {
        if framework::is_framework_type(&target.signature.declaring_type) {
            return Vec::new();
        }
        target.overrides(self.frame.methods.iter().map(|(module, _)| module).chain([caller]))
    }

    fn rate_call(&self, call: &Call, target: &CallTarget<M>) -> Likelihood {
        if self.frame.name.is_static_constructor() {
            return Possible;
        }
        let likelihood = self.rate_target(call.is_virtual, target);
        // A call is still possible, since an inlined callee may have blocked on the task.
        if self.awaiting == Awaiting::Yes { likelihood.min(Possible) } else { likelihood }
    }
}
