//! Finds the *live* variables of each block, which are those that may be read before they are next
//! written. A large method has hundreds of dead variables, and merging them would be most of the analysis.

use ilsym_pdb::LimitExceeded;
use ilsym_pdb::internal::Operation;

use super::control_flow::{BlockOutline, falls_through, handler_offsets, targets};
use super::interpreter::{MethodContext, Steps};
use super::value_id::Slot;

/// One bit for each variable of each block. If it is empty, every variable counts as live.
#[derive(Default)]
pub(super) struct Liveness {
    words: Vec<u64>,
    words_per_block: usize,
}

enum Access {
    Read,
    Write,
    Address,
}

impl Liveness {
    pub(super) fn of(
        method: &MethodContext<'_>,
        blocks: &[BlockOutline],
        steps: &mut Steps,
    ) -> Result<Self, LimitExceeded> {
        if !method.merges_only_live {
            return Ok(Self::default());
        }
        let words_per_block = method.entry.variables.len().div_ceil(u64::BITS as usize);
        steps.spend(blocks.len().saturating_mul(words_per_block))?;
        let mut liveness = Self { words: vec![0; blocks.len() * words_per_block], words_per_block };
        // Any instruction may read a variable through its address.
        let mut always_live = vec![0; words_per_block];
        for instruction in &method.instructions {
            if let Some((slot, Access::Address)) = access(method, &instruction.operation) {
                set(&mut always_live, slot, true);
            }
        }
        while liveness.update(method, blocks, &always_live, steps)? {}
        Ok(liveness)
    }

    pub(super) fn is_live(&self, block: usize, slot: Slot) -> bool {
        let (word, bit) = position(slot);
        self.of_block(block).get(word).is_none_or(|word| word & bit != 0)
    }

    fn of_block(&self, block: usize) -> &[u64] {
        &self.words[block * self.words_per_block..][..self.words_per_block]
    }

    /// Goes once through the method, backwards, and returns whether that changed anything.
    fn update(
        &mut self,
        method: &MethodContext<'_>,
        blocks: &[BlockOutline],
        always_live: &[u64],
        steps: &mut Steps,
    ) -> Result<bool, LimitExceeded> {
        let (mut live, mut has_changed) = (always_live.to_vec(), false);
        for (index, block) in blocks.iter().enumerate().rev() {
            let instructions = &method.instructions[method.indexes_in(&block.offsets)];
            let Some(last) = instructions.last().map(|last| &last.operation) else { continue };
            let handlers = handler_offsets(method, block.offsets.start);
            let edges = 1 + targets(method, last).len() + method.handlers.len();
            steps.spend(instructions.len() + edges * self.words_per_block)?;

            let add_successor = |live: &mut [u64], offset: u32| {
                let successor = blocks.partition_point(|other| other.offsets.start < offset);
                add_all(live, self.of_block(successor));
            };
            live.fill(0);
            targets(method, last).iter().for_each(|&target| add_successor(&mut live, target));
            if falls_through(last) && index + 1 < blocks.len() {
                add_all(&mut live, self.of_block(index + 1));
            }
            for instruction in instructions.iter().rev() {
                if let Some((slot, access)) = access(method, &instruction.operation) {
                    set(&mut live, slot, !matches!(access, Access::Write));
                }
            }
            // The analysis enters a handler with the state at the start of its `try`.
            handlers.for_each(|offset| add_successor(&mut live, offset));
            add_all(&mut live, always_live);

            has_changed |= live != self.of_block(index);
            self.words[index * live.len()..][..live.len()].copy_from_slice(&live);
        }
        Ok(has_changed)
    }
}

fn position(slot: Slot) -> (usize, u64) {
    ((slot.0 / u64::BITS) as usize, 1 << (slot.0 % u64::BITS))
}

fn set(words: &mut [u64], slot: Slot, is_live: bool) {
    let (word, bit) = position(slot);
    if let Some(word) = words.get_mut(word) {
        *word = if is_live { *word | bit } else { *word & !bit };
    }
}

fn add_all(words: &mut [u64], others: &[u64]) {
    words.iter_mut().zip(others).for_each(|(word, other)| *word |= other);
}

fn access(method: &MethodContext<'_>, operation: &Operation) -> Option<(Slot, Access)> {
    let hoisted = |field| method.hoisted_fields.get(&field).copied();
    Some(match *operation {
        Operation::Load(variable) => (method.slot(variable), Access::Read),
        Operation::Store(variable) => (method.slot(variable), Access::Write),
        Operation::LoadAddress(variable) => (method.slot(variable), Access::Address),
        Operation::LoadField(field) => (hoisted(field)?, Access::Read),
        Operation::StoreField(field) => (hoisted(field)?, Access::Write),
        Operation::LoadFieldAddress(field) => (hoisted(field)?, Access::Address),
        _ => return None,
    })
}
