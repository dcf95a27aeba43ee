//! Choosing among the rated sites of a method.

use ilsym_pdb::MethodRow;

use super::message::{Agreement, Message};
use super::stack::Stack;
use super::target::{CallTarget, Module};
use super::walk::Likelihood::{Direct, Indirect, Likely, Plausible, Possible, Related, RuledOut};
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
            Plausible | Indirect | Direct => true,
        });
        (best > RuledOut).then_some(Self(rated))
    }

    /// A method's own `throw` displaces its awaits, unless the message is none that it throws.
    pub(super) fn for_exception(rated: Vec<RatedSite<'s>>, message: &Message) -> Option<Self> {
        let mut best = Self::best_of(rated.clone())?;
        let is_doubted = |site: &RatedSite<'_>| site.rating.mention.agreement == Agreement::Lacking;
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

    pub(super) fn has_direct(&self) -> bool {
        self.0.iter().any(|candidate| candidate.rating.likelihood == Direct)
    }

    pub(super) fn are_all_in_message(&self) -> bool {
        self.0.iter().all(|candidate| candidate.rating.mention.agreement == Agreement::Sentence)
    }

    /// Drops the sites whose literals the message lacks, provided that it has another site's.
    pub(super) fn narrow_by_message(&mut self, frames_above: usize) {
        // Far from the throw, a short literal is more likely to be in the message by chance.
        let least = if frames_above <= 2 { Agreement::Weak } else { Agreement::Quoted };
        let mentions = self.0.iter().map(|candidate| candidate.rating.mention);
        let mut found: Vec<_> = mentions.filter(|mention| mention.agreement >= least).collect();
        found.dedup();
        self.0.retain(|RatedSite { rating, .. }| {
            !found.iter().any(|other| match rating.mention.agreement {
                // A variable may well equal another site's key, but hardly its sentence.
                Agreement::Unknown => other.agreement == Agreement::Sentence,
                _ => other.explains_more_than(rating.mention),
            })
        });
    }

    /// If a frame further up is in a lambda, a task or a sequence that `method` gives to some of the
    /// sites, keeps only those.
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
            if !inputs.iter().any(has_frame) {
                continue;
            }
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
            self.0
                .retain(|candidate| inputs.next().is_some_and(has_frame) || calls_frame(candidate));
            return;
        }
    }
}
