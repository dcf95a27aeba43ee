//! Rating how likely an awaited task is to have failed in the frame above.

use super::call::CallRater;
use super::target::{CallTarget, Definition, Module};
use super::walk::Likelihood::{
    self, Direct, Indirect, Likely, Plausible, Possible, Related, RuledOut, Untraced,
};
use super::walk::SiteRater;
use crate::framework;
use crate::site::{Callee, Site, SiteKind};

/// The most methods through which a task is followed, when each only returns the next one's.
const MAX_DEPTH: usize = 3;

impl<M: Module> CallRater<'_, M> {
    /// Rates the task that a site awaits or returns. `producer` is the method that gave it.
    pub(super) fn rate_task(
        &self,
        module: &M,
        site: &Site,
        producer: Option<Callee>,
        depth: usize,
    ) -> Likelihood {
        let own = producer.map_or(Untraced, |producer| self.rate_producer(module, producer, depth));
        if own == RuledOut || own >= Indirect {
            return own;
        }
        let reaches_frame = |input: Callee| self.rate_producer(module, input, depth) >= Indirect;
        if site.input_methods().any(reaches_frame) { Indirect } else { own }
    }

    fn rate_producer(&self, module: &M, producer: Callee, depth: usize) -> Likelihood {
        if let Some(&known) = self.producers.borrow().get(&(module.cache().pdb_id(), producer)) {
            return known;
        }
        let likelihood = CallTarget::of(module, producer)
            .map_or(Plausible, |target| self.rate_task_of(module, &target, depth));
        self.producers.borrow_mut().insert((module.cache().pdb_id(), producer), likelihood);
        likelihood
    }

    fn rate_task_of(&self, caller: &M, target: &CallTarget<M>, depth: usize) -> Likelihood {
        let (frame, signature) = (&self.frame.name, &*target.signature);
        let as_call = self.rate_target(true, target);
        if as_call == Direct
            || frame.is_state_machine_of(signature)
            || signature.name == "MoveNextAsync" && frame.is_in_sequence()
        {
            return Direct;
        }
        // A delegate's target may return the task of any other method.
        if target.is_delegate_call() {
            return as_call.max(Related);
        }
        let best_of = |methods: &[Definition<M>]| {
            methods.iter().map(|method| self.rate_returned_task(method, depth)).max()
        };
        if !target.is_opaque(true) {
            return best_of(&target.definitions).unwrap_or(Related);
        }
        if framework::gives_stored_value(signature) {
            return Untraced;
        }
        if framework::is_framework_type(&signature.declaring_type) {
            let least = if framework::is_task_combinator(signature) { Related } else { Possible };
            // `Task.Delay` shares its namespace with the frames of `Task.Run`, but runs no code.
            return if framework::task_runs_no_code(signature) {
                Possible
            } else {
                as_call.max(least)
            };
        }
        let overrides = self.overrides(caller, target);
        // There may be other overrides, in modules that were not searched.
        best_of(&overrides).map_or(as_call.max(Related), |best| best.max(Possible))
    }

    /// Rates the task of a method that is not the frame's own.
    fn rate_returned_task(&self, method: &Definition<M>, depth: usize) -> Likelihood {
        if method.is_async() && !method.summary.header.is_hidden {
            // The method would have its own frame, directly above the `await`.
            return RuledOut;
        }
        let rate = |site: &Site| match site.kind {
            SiteKind::ReturnTask(_) if depth == MAX_DEPTH => Some(Related),
            SiteKind::ReturnTask(producer) if !method.is_async() => {
                Some(self.rate_task(&method.module, site, producer, depth + 1).min(Indirect))
            }
            _ => None,
        };
        let ratings: Vec<Likelihood> = method.summary.sites.iter().filter_map(rate).collect();
        match ratings.iter().copied().max() {
            // `Related` would be displaced by a direct `await`, and a stored task must not be.
            Some(Related | Likely) if ratings.contains(&Untraced) => Untraced,
            best => best.unwrap_or(Untraced),
        }
    }
}
