//! The section that pairs async and iterator methods with their `MoveNext`.

use zerocopy::IntoBytes;

use crate::error::require;
use crate::layout::{MethodPair, method_row, tag};
use crate::{Cache, Error, Writer};

/// An async or iterator method and the generated method that holds its body.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StateMachine {
    /// The row of the method that the author declared.
    pub kickoff: u32,
    /// The row of the generated `MoveNext`, which has the lines.
    pub move_next: u32,
}

fn find(pairs: &[MethodPair], method: u32) -> Option<u32> {
    MethodPair::find(pairs, method_row(method)?)
}

impl<'a> Cache<'a> {
    /// The pairs keyed by kickoff, and the same pairs keyed by `MoveNext`.
    fn method_pairs(&self) -> (&'a [MethodPair], &'a [MethodPair]) {
        let pairs = self.container.records(tag::STATE_MACHINES).unwrap_or_default();
        pairs.split_at(pairs.len() / 2)
    }

    pub(crate) fn kickoffs(&self) -> &'a [MethodPair] {
        self.method_pairs().1
    }

    /// Every async and iterator method, sorted by kickoff.
    pub fn state_machines(&self) -> impl ExactSizeIterator<Item = StateMachine> + use<'a> {
        let by_kickoff = self.method_pairs().0.iter();
        by_kickoff.map(|pair| StateMachine { kickoff: pair.key.get(), move_next: pair.value.get() })
    }

    /// The row of the `MoveNext` that holds this method's body, if it is async or an iterator.
    ///
    /// Text traces print the kickoff's token with an offset into `MoveNext`.
    pub fn move_next_of(&self, kickoff: u32) -> Option<u32> {
        find(self.method_pairs().0, kickoff)
    }

    /// The row of the declared method whose body this `MoveNext` holds.
    pub fn kickoff_of(&self, move_next: u32) -> Option<u32> {
        find(self.kickoffs(), move_next)
    }

    pub(crate) fn verify_state_machines(&self) -> Result<(), Error> {
        self.container.records::<[MethodPair; 2]>(tag::STATE_MACHINES)?;
        let (by_kickoff, by_move_next) = self.method_pairs();
        let is_sorted = |pairs: &[MethodPair]| pairs.is_sorted_by(|a, b| a.key.get() < b.key.get());
        let is_mirrored =
            |pair: &MethodPair| find(by_move_next, pair.value.get()) == Some(pair.key.get());
        let agree =
            is_sorted(by_kickoff) && is_sorted(by_move_next) && by_kickoff.iter().all(is_mirrored);
        require(agree, "its state machines are inconsistent")
    }
}

impl Writer {
    /// Records the async and iterator methods. No row may occur in two pairs.
    pub fn set_state_machines(&mut self, machines: &[StateMachine]) {
        let pair = |key: u32, value: u32| MethodPair { key: key.into(), value: value.into() };
        let by_kickoff = machines.iter().map(|machine| pair(machine.kickoff, machine.move_next));
        let by_move_next = machines.iter().map(|machine| pair(machine.move_next, machine.kickoff));
        let mut pairs: Vec<MethodPair> = by_kickoff.chain(by_move_next).collect();
        for half in pairs.chunks_mut(machines.len().max(1)) {
            half.sort_unstable_by_key(|pair| pair.key.get());
        }
        self.set_section(tag::STATE_MACHINES, pairs.as_bytes().to_vec());
    }
}
