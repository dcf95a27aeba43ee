//! A pool of states, so that their vectors are not allocated again at each branch.

use std::cell::RefCell;

use super::state::State;

/// The states that are no longer needed.
#[derive(Default)]
pub(super) struct SpareStates {
    #[expect(clippy::vec_box, reason = "a state is moved far more often than it is made")]
    states: RefCell<Vec<Box<State>>>,
}

impl SpareStates {
    /// More than this would only hold on to the memory of one unusually large method.
    const MAX_STATES: usize = 256;

    pub(super) fn copy_of(&self, state: &State) -> Box<State> {
        let mut copy = self.states.borrow_mut().pop().unwrap_or_default();
        copy.copy_from(state);
        copy
    }

    pub(super) fn recycle(&self, state: Box<State>) {
        let mut states = self.states.borrow_mut();
        if states.len() < Self::MAX_STATES {
            states.push(state);
        }
    }
}
