//! Rating how likely each site is to have led to the frame above.

use ilsym_pdb::MethodRow;

use super::frame::Frame;
use super::target::{CallTarget, Definition, Module};
use super::walk::Likelihood::{Direct, Indirect, Plausible, Possible, Related, RuledOut};
use super::walk::{Context, Likelihood, SiteRater};
use crate::framework;
use crate::site::{ArgumentSet, Call, Callee, SiteKind};

/// What a trace shows about how one frame led to the frame above it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transition {
    /// The trace shows nothing. This may still be an `await`, which .NET does not mark.
    Unmarked,
    /// The upper frame's exception was caught, stored, and rethrown in the lower frame.
    Rethrow,
    /// The upper frame is the stub that starts an async method, so the lower frame called it.
    Start,
}

pub(super) struct CallRater<'a, M> {
    frame: &'a Frame,
    /// The methods that the frame above may be. It is empty if there are no symbols for that frame.
    methods: &'a [(M, MethodRow)],
    /// Whether the exception of the frame above may have arrived through an `await`.
    may_be_awaited: bool,
    /// Whether an `await` is certain. The site is then the `await`, not the call that made the
    /// task.
    is_awaited: bool,
}

fn has_state_machine<M: Module>(module: &M, row: MethodRow) -> bool {
    let cache = module.cache();
    cache.move_next_of(row.0).is_some() || cache.kickoff_of(row.0).is_some()
}

impl<'a, M: Module> CallRater<'a, M> {
    pub(super) fn new(
        frame: &'a Frame,
        methods: &'a [(M, MethodRow)],
        transition: Transition,
    ) -> Self {
        let is_state_machine = |(module, row): &(M, MethodRow)| has_state_machine(module, *row);
        // An iterator's frame ends in `MoveNext`, and an async method's has the method's own name.
        let is_async =
            !methods.is_empty() && methods.iter().all(is_state_machine) && !frame.is_move_next();
        let is_awaited =
            transition == Transition::Rethrow || transition == Transition::Unmarked && is_async;
        let may_be_async = methods.is_empty() || methods.iter().any(is_state_machine);
        let may_be_awaited = is_awaited || transition == Transition::Unmarked && may_be_async;
        Self { frame, methods, may_be_awaited, is_awaited }
    }

    fn is_frame_method(&self, callee: &Definition<M>) -> bool {
        self.methods.iter().any(|(module, row)| {
            let cache = module.cache();
            let is_kickoff = self.is_awaited && cache.kickoff_of(row.0) == Some(callee.row.0);
            cache.pdb_id() == callee.module.cache().pdb_id() && (*row == callee.row || is_kickoff)
        })
    }

    fn rate_target(&self, call: &Call, target: &CallTarget<M>) -> Likelihood {
        let (frame, signature) = (self.frame, &*target.signature);
        let is_opaque = target.is_opaque(call);
        let are_both_known =
            !self.methods.is_empty() && !target.definitions.is_empty() && !frame.is_move_next();
        let is_direct = if are_both_known {
            target.definitions.iter().any(|callee| self.is_frame_method(callee))
        } else {
            frame.is_overload_of(signature) && frame.has_parameters_of(signature)
        };
        let is_override = call.is_virtual
            && !framework::is_never_overridden(signature)
            && is_opaque
            && frame.has_name_of(signature)
            && frame.has_parameters_of(signature);
        if is_direct || is_override {
            return Direct;
        }
        let is_delegate = if target.definitions.is_empty() {
            framework::may_be_delegate_call(signature)
        } else {
            signature.name == "Invoke"
                && target.definitions.iter().any(|method| method.summary.header.is_runtime_provided)
        };
        if is_delegate && frame.may_be_target_of(signature) && !frame.is_constructor() {
            return if self.methods.is_empty() { Plausible } else { Indirect };
        }
        // A short overload that only forwards to a longer overload may have been inlined.
        if is_opaque && frame.is_overload_of(signature) {
            return Indirect;
        }
        // An indexer that only calls another method of its type may have been inlined.
        if is_opaque && signature.name == "get_Item" && frame.is_in_type_of(signature) {
            return Plausible;
        }
        // Line wrapping in a log may have cut off the start of the frame's name.
        if self.methods.is_empty() && frame.has_name_of(signature) && !frame.is_constructor() {
            return Related;
        }
        if !is_opaque || framework::calls_nothing(signature) {
            return RuledOut;
        }
        if frame.is_in_namespace_of(signature) { Related } else { Possible }
    }

    /// Rates an `await` of the task that `producer` returned.
    fn rate_await(&self, module: &M, producer: Callee) -> Likelihood {
        let Some(target) = CallTarget::of(module, producer) else {
            return Plausible;
        };
        let nullable = ArgumentSet::default();
        let call = Call { callee: producer, is_virtual: true, is_tail: false, nullable };
        if self.rate_target(&call, &target) == Direct
            || self.frame.is_state_machine_of(&target.signature)
        {
            return Direct;
        }
        let has_own_frame = |callee: &Definition<M>| {
            has_state_machine(&callee.module, callee.row) && !callee.summary.header.is_hidden
        };
        let is_combinator = target.signature.declaring_type.starts_with("System.Threading.Tasks.");
        if !target.is_opaque(&call) && target.definitions.iter().all(has_own_frame) {
            RuledOut
        } else if is_combinator || !target.is_opaque(&call) {
            // The method may return a task that it got from any other method.
            Plausible
        } else {
            Possible
        }
    }
}

impl<M: Module> SiteRater<M> for CallRater<'_, M> {
    fn rate_site(&self, context: &Context<'_, M>, site: &SiteKind) -> Likelihood {
        match *site {
            SiteKind::Await(Some(producer)) if self.may_be_awaited => {
                self.rate_await(context.module, producer)
            }
            SiteKind::Await(None) if self.is_awaited => Indirect,
            SiteKind::Await(None) if self.may_be_awaited => Plausible,
            SiteKind::IndirectCall => Plausible,
            SiteKind::StaticField if self.frame.is_static_constructor() => Possible,
            _ => RuledOut,
        }
    }

    fn rate_call(&self, call: &Call, target: &CallTarget<M>) -> Likelihood {
        if self.frame.is_static_constructor() {
            return Possible;
        }
        let likelihood = self.rate_target(call, target);
        // A call is still possible, since an inlined callee may have blocked on the task.
        if self.is_awaited { likelihood.min(Possible) } else { likelihood }
    }
}
