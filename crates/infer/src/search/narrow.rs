//! Choosing among the rated sites of a method.

use ilsym_pdb::MethodRow;

use super::message::{MatchStrength, Message};
use super::stack::Stack;
use super::target::{CallTarget, Module};
use super::walk::Likelihood::{
    Direct, Indirect, Likely, Plausible, Possible, Related, RuledOut, Untraced,
};
use super::walk::RatedSite;
use crate::site::{Callee, Site, SiteKind};

/// The sites that a frame may be at.
#[derive(Default)]
pub(super) struct Candidates<'s>(Vec<RatedSite<'s>>);

impl<'s> Candidates<'s> {
    /// Returns `None` if every site is ruled out.
    pub(super) fn best_of(mut rated: Vec<RatedSite<'s>>) -> Option<Self> {
        let best = rated.iter().map(|site| site.rating.likelihood).max()?;
        rated.retain(|site| match site.rating.likelihood {
            RuledOut => false,
            Possible => best <= Plausible,
            own @ (Related | Likely) => best == own,
            Plausible | Untraced | Indirect | Direct => true,
        });
        (best > RuledOut).then_some(Self(rated))
    }

    /// A method's own `throw` displaces its awaits, unless the message matches none of its throws.
    pub(super) fn for_exception(rated: Vec<RatedSite<'s>>, message: &Message) -> Option<Self> {
        let mut best = Self::best_of(rated.clone())?;
        let is_doubted =
            |site: &RatedSite<'_>| site.rating.matched.strength == MatchStrength::Lacking;
        if !message.is_empty() && best.0.iter().all(is_doubted) {
            best.0.extend(rated.iter().filter(|site| site.rating.likelihood == Related));
        }
        best.narrow_by_message(0);
        Some(best)
    }

    pub(super) fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &RatedSite<'s>> {
        self.0.iter()
    }

    pub(super) fn sites(&self) -> impl Iterator<Item = &'s Site> {
        self.0.iter().map(|candidate| candidate.site)
    }

    pub(super) fn are_all_in_message(&self) -> bool {
        self.0.iter().all(|candidate| candidate.rating.matched.strength == MatchStrength::Sentence)
    }

    /// Drops the sites whose literals the message lacks, provided that it has another site's.
    pub(super) fn narrow_by_message(&mut self, frames_above: usize) {
        // Far from the throw, a short literal is more likely to be in the message by chance.
        let least = if frames_above <= 2 { MatchStrength::Weak } else { MatchStrength::Quoted };
        let matches = self.0.iter().map(|candidate| candidate.rating.matched);
        let mut found: Vec<_> = matches.filter(|matched| matched.strength >= least).collect();
        found.dedup();
        self.0.retain(|RatedSite { rating, .. }| {
            !found.iter().any(|other| match rating.matched.strength {
                // A site whose text is in a variable may have any message, even another site's.
                MatchStrength::Unknown => {
                    other.strength == MatchStrength::Sentence && rating.likelihood < Indirect
                }
                _ => other.explains_more_than(rating.matched),
            })
        });
    }

    /// If a frame further up is in a lambda, a task or a sequence that `method` gives to some of the
    /// sites, drops the sites that get other ones. A lambda is created nowhere else, so for one of
    /// those the sites that get nothing are dropped too.
    pub(super) fn narrow_by_frames<M: Module>(
        &mut self,
        stack: &Stack<M>,
        index: usize,
        module: &M,
        method: MethodRow,
    ) {
        const MAX_FRAMES: usize = 24;
        if self.0.len() < 2 {
            return;
        }
        let targets_of = |candidate: &RatedSite<'_>| -> Vec<CallTarget<M>> {
            let target = |callee: Callee| CallTarget::of(module, callee);
            candidate.site.input_methods().filter_map(target).collect()
        };
        let inputs: Vec<Vec<CallTarget<M>>> = self.0.iter().map(targets_of).collect();
        // Above another frame of the same method, the lambdas are those of that other call.
        let above = stack.frames_above(index).take_while(|frame| !frame.runs(module, method));
        for (distance, frame) in above.take(MAX_FRAMES).enumerate() {
            let has_frame = |targets: &Vec<CallTarget<M>>| {
                targets.iter().any(|target| target.may_run_in(frame))
            };
            let Some(found) = inputs.iter().flatten().find(|target| target.may_run_in(frame))
            else {
                continue;
            };
            let is_lambda = found.signature.name.contains(">b__");
            let may_get_frame = |targets: &Vec<CallTarget<M>>| {
                has_frame(targets) || targets.is_empty() && !is_lambda
            };
            // A site that itself calls the frame needs no input to reach it.
            let calls_frame = |candidate: &RatedSite<'_>| {
                let is_direct = distance == 0 && candidate.rating.likelihood == Direct;
                let producer = match candidate.site.kind {
                    SiteKind::Await(Some(producer)) => CallTarget::of(module, producer),
                    _ => None,
                };
                is_direct && !frame.name.is_in_sequence()
                    || producer.is_some_and(|producer| producer.may_run_in(frame))
            };
            let mut inputs = inputs.iter();
            self.0.retain(|candidate| {
                inputs.next().is_some_and(may_get_frame) || calls_frame(candidate)
            });
            return;
        }
    }
}
