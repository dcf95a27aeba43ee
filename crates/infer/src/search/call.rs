//! The sites that can lead to the frame above.

use ilsym_pdb::MethodRow;

use super::walk::{Definition, Fit, Goal, Place, Target};
use super::{Frame, Module, Passage};
use crate::framework;
use crate::site::{Call, Callee, SiteKind};

pub(super) struct CallGoal<'g, M> {
    frame: &'g Frame,
    methods: &'g [(M, MethodRow)],
    /// Whether the frame may have run by itself, and its exception come through an `await`.
    may_be_awaited: bool,
    /// Whether it is certain that it did. The call that started it is then not the place.
    is_awaited: bool,
}

fn is_async<M: Module>(module: &M, row: MethodRow) -> bool {
    let cache = module.cache();
    cache.move_next_of(row.0).is_some() || cache.kickoff_of(row.0).is_some()
}

impl<'g, M: Module> CallGoal<'g, M> {
    pub(super) fn new(frame: &'g Frame, methods: &'g [(M, MethodRow)], passage: Passage) -> Self {
        let is_state_machine = |(module, row): &(M, MethodRow)| is_async(module, *row);
        // An iterator's frame ends in `MoveNext`, and an async method's has the method's own name.
        let is_async =
            !methods.is_empty() && methods.iter().all(is_state_machine) && !frame.is_move_next();
        let is_awaited = passage == Passage::Rethrow || passage == Passage::Unmarked && is_async;
        let may_be_async = methods.is_empty() || methods.iter().any(is_state_machine);
        let may_be_awaited = is_awaited || passage == Passage::Unmarked && may_be_async;
        Self { frame, methods, may_be_awaited, is_awaited }
    }

    fn is_method(&self, callee: &Definition<M>) -> bool {
        self.methods.iter().any(|(module, row)| {
            let cache = module.cache();
            let is_kickoff = self.is_awaited && cache.kickoff_of(row.0) == Some(callee.row.0);
            cache.pdb_id() == callee.module.cache().pdb_id() && (*row == callee.row || is_kickoff)
        })
    }

    fn fit_of_call(&self, call: &Call, target: &Target<M>) -> Fit {
        let (frame, signature) = (self.frame, &*target.signature);
        let is_opaque = target.is_opaque(call);
        let are_both_known =
            !self.methods.is_empty() && !target.definitions.is_empty() && !frame.is_move_next();
        let is_direct = if are_both_known {
            target.definitions.iter().any(|it| self.is_method(it))
        } else {
            frame.is_overload_of(signature) && frame.has_parameters_of(signature)
        };
        let is_override = call.is_virtual
            && !framework::is_never_overridden(signature)
            && is_opaque
            && frame.is_namesake_of(signature)
            && frame.has_parameters_of(signature);
        let is_delegate = match &target.definitions[..] {
            [] => framework::may_be_delegate_call(signature),
            known => {
                signature.name == "Invoke"
                    && known.iter().any(|it| it.outline.header.is_runtime_provided)
            }
        };
        if is_direct || is_override {
            Fit::Direct
        } else if is_delegate && frame.may_be_target_of(signature) && !frame.is_constructor() {
            if self.methods.is_empty() { Fit::Plausible } else { Fit::Indirect }
        } else if is_opaque && frame.is_overload_of(signature) {
            // A short overload that only calls the long one is inlined.
            Fit::Indirect
        } else if is_opaque && signature.name == "get_Item" && frame.is_in_type_of(signature) {
            // So is an indexer that only calls a method of its type.
            Fit::Plausible
        } else if self.methods.is_empty()
            && frame.is_namesake_of(signature)
            && !frame.is_constructor()
        {
            // A wrapped line may have cut the start off the frame's name.
            Fit::Related
        } else if is_opaque
            && frame.is_in_namespace_of(signature)
            && !framework::calls_nothing(signature)
        {
            Fit::Related
        } else if is_opaque && !framework::calls_nothing(signature) {
            Fit::Possible
        } else {
            Fit::No
        }
    }

    /// Whether awaiting this callee's task can bring the frame's exception.
    fn fit_of_task(&self, module: &M, maker: Callee) -> Fit {
        let Some(target) = Target::of(module, maker) else {
            return Fit::Plausible;
        };
        let call =
            Call { callee: maker, is_virtual: true, is_last: false, nullable: Default::default() };
        if self.fit_of_call(&call, &target) == Fit::Direct
            || self.frame.is_body_of(&target.signature)
        {
            return Fit::Direct;
        }
        let has_own_frame =
            |it: &Definition<M>| is_async(&it.module, it.row) && !it.outline.header.is_hidden;
        let is_combinator = target.signature.declaring_type.starts_with("System.Threading.Tasks.");
        if !target.is_opaque(&call) && target.definitions.iter().all(has_own_frame) {
            Fit::No
        } else if is_combinator || !target.is_opaque(&call) {
            // It may hand on a task that it got from any other method.
            Fit::Plausible
        } else {
            Fit::Possible
        }
    }
}

impl<M: Module> Goal<M> for CallGoal<'_, M> {
    fn site(&self, place: &Place<'_, M>, site: &SiteKind) -> Fit {
        match *site {
            SiteKind::Await(Some(maker)) if self.may_be_awaited => {
                self.fit_of_task(place.module, maker)
            }
            SiteKind::Await(None) if self.is_awaited => Fit::Indirect,
            SiteKind::Await(None) if self.may_be_awaited => Fit::Plausible,
            SiteKind::IndirectCall => Fit::Plausible,
            SiteKind::StaticField if self.frame.is_static_constructor() => Fit::Possible,
            _ => Fit::No,
        }
    }

    fn call(&self, _: &Place<'_, M>, call: &Call, target: &Target<M>) -> Fit {
        if self.frame.is_static_constructor() {
            return Fit::Possible;
        }
        let fit = self.fit_of_call(call, target);
        // A method that is not at hand may wait for the task and be inlined.
        if self.is_awaited { fit.min(Fit::Possible) } else { fit }
    }
}
