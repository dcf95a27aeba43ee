//! A choice of builds, as it is shared by all the traces that have the same methods.

use std::rc::Rc;
use std::sync::Arc;

use ilsym_trace::Site;

use super::candidates::{Builds, Candidate};
use super::choice::Choice;
use super::loader::FoundResult;

/// Tells the choices of one run apart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct ChoiceId(pub(super) u64);

pub(crate) struct Chosen<'s> {
    pub(crate) id: ChoiceId,
    /// It is incremented when the builds change, which invalidates older verdicts.
    pub(crate) generation: u64,
    pub(crate) choice: Choice,
    pub(crate) builds: Rc<Builds<'s>>,
    /// The indexes of the frames whose methods have a state machine in some build.
    pub(crate) state_machine_frames: Vec<usize>,
}

impl<'s> Chosen<'s> {
    pub(super) fn new(
        id: ChoiceId,
        generation: u64,
        choice: Choice,
        builds: Rc<Builds<'s>>,
    ) -> Self {
        let has_state_machine = |&index: &usize| {
            let mut methods = choice.alternatives.iter().flat_map(|methods| &methods[index]);
            methods.any(|method| method.has_state_machine)
        };
        let frames = choice.alternatives.first().map_or(0, Vec::len);
        let state_machine_frames = (0..frames).filter(has_state_machine).collect();
        Self { id, generation, choice, builds, state_machine_frames }
    }

    /// Whether this choice is still the same after the stores were asked again.
    pub(super) fn is_same_as(&self, choice: &Choice, builds: &Rc<Builds<'s>>) -> bool {
        let is_same = |pair: (&FoundResult, &FoundResult)| match pair {
            (Ok(a), Ok(b)) => a.is_same_as(b),
            (Err(a), Err(b)) => a.to_string() == b.to_string(),
            _ => false,
        };
        let (own, other) = (&self.choice.alternatives, &choice.alternatives);
        Rc::ptr_eq(&self.builds, builds)
            && self.choice.releases == choice.releases
            && own.len() == other.len()
            && own.iter().flatten().zip(other.iter().flatten()).all(is_same)
    }

    /// About how much memory this and its trace's sites keep in use.
    pub(super) fn heap_bytes<'t>(&self, sites: impl Iterator<Item = &'t Site>) -> usize {
        let methods = self.choice.alternatives.len() * Candidate::BYTES;
        // A list of releases is counted only for the first choice that shares it with its grouping.
        let releases = self.choice.releases.as_ref().filter(|names| Arc::strong_count(names) <= 2);
        size_of::<Self>()
            + sites.map(|site| site.heap_bytes() + methods).sum::<usize>()
            + releases
                .map_or(0, |names| names.iter().map(|name| size_of::<String>() + name.len()).sum())
    }
}
