//! Pools of states and vectors, so that they are not allocated again for each method and branch.

use std::cell::RefCell;

use ilsym_pdb::internal::Instruction;

use super::blocks::Block;
use super::control_flow::BlockOutline;
use super::graph::Edge;
use super::state::State;
use crate::site::Site;

/// More spares than this would only hold on to the memory of one unusually large method.
const MAX_SPARES: usize = 256;

/// The states and vectors that are no longer needed.
#[derive(Default)]
pub(super) struct Spares {
    #[expect(clippy::vec_box, reason = "a state is moved far more often than it is made")]
    states: RefCell<Vec<Box<State>>>,
    pub(super) instructions: SpareVectors<Instruction>,
    pub(super) indexes: SpareVectors<u32>,
    pub(super) outlines: SpareVectors<BlockOutline>,
    pub(super) blocks: SpareVectors<Block>,
    pub(super) edges: SpareVectors<Edge>,
    pub(super) sites: SpareVectors<Site>,
}

impl Spares {
    pub(super) fn copy_of(&self, state: &State) -> Box<State> {
        let mut copy = self.states.borrow_mut().pop().unwrap_or_default();
        copy.copy_from(state);
        copy
    }

    pub(super) fn recycle(&self, state: Box<State>) {
        let mut states = self.states.borrow_mut();
        if states.len() < MAX_SPARES {
            states.push(state);
        }
    }
}

pub(super) struct SpareVectors<T>(RefCell<Vec<Vec<T>>>);

impl<T> Default for SpareVectors<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T> SpareVectors<T> {
    /// Returns an empty vector.
    pub(super) fn take(&self) -> Vec<T> {
        self.0.borrow_mut().pop().unwrap_or_default()
    }

    pub(super) fn recycle(&self, mut vector: Vec<T>) {
        const MAX_CAPACITY: usize = 1024;
        let mut vectors = self.0.borrow_mut();
        if vectors.len() < MAX_SPARES && vector.capacity() <= MAX_CAPACITY {
            vector.clear();
            vectors.push(vector);
        }
    }
}
