//! The worklist algorithm, which interprets basic blocks until their entry states stop changing.

use std::ops::Range;

use ilsym_pdb::internal::{Handler, HandlerKind, Instruction, Operation, Shape};
use ilsym_pdb::{Budget, Error};

use super::control_flow::{BlockOutline, falls_through, find_blocks, targets};
use super::interpreter::{BlockResult, Interpreter, MethodContext, Steps, malformed_body};
use super::liveness::Liveness;
use super::state::{State, Value};
use super::value_id::{Slot, ValueId};

/// Calls `on_block` with the results for each reachable basic block, in order of offset.
pub(super) fn analyse(
    method: &MethodContext<'_>,
    budget: &mut Budget,
    mut on_block: impl FnMut(&mut BlockResult),
) -> Result<(), Error> {
    let spares = method.spares;
    let (mut outlines, mut blocks) = (spares.outlines.take(), spares.blocks.take());
    find_blocks(method, &mut outlines);
    blocks.resize_with(outlines.len(), Block::default);
    let mut solver = Solver {
        method,
        outlines: &outlines,
        blocks: &mut blocks,
        liveness: Liveness::default(),
        first_pending: 0,
        steps: Steps::default(),
    };
    let outcome = solver.run();
    budget.spend(solver.steps.0 as usize)?;
    outcome?;
    for Block { entry_state, result, .. } in blocks.drain(..) {
        entry_state.into_iter().for_each(|state| spares.recycle(state));
        if let Some(mut result) = result {
            on_block(&mut result);
            spares.sites.recycle(result.sites);
        }
    }
    spares.outlines.recycle(outlines);
    spares.blocks.recycle(blocks);
    Ok(())
}

/// What the analysis has found out about a block so far.
#[derive(Default)]
pub(super) struct Block {
    /// A block with a single edge merges nothing, so its state is not kept once it has been used.
    entry_state: Option<Box<State>>,
    /// Whether the entry state has changed since the block was last interpreted.
    is_pending: bool,
    result: Option<BlockResult>,
}

struct Solver<'f> {
    method: &'f MethodContext<'f>,
    /// They are sorted by offset, and `blocks` has the same order.
    outlines: &'f [BlockOutline],
    blocks: &'f mut [Block],
    liveness: Liveness,
    /// No block before this index is pending.
    first_pending: usize,
    steps: Steps,
}

impl Solver<'_> {
    /// Merges `state` into the entry state of the block at `offset`. If that changes the entry
    /// state, the block is queued again.
    fn propagate(&mut self, offset: u32, state: Box<State>) -> Result<(), Error> {
        self.steps.spend(state.size())?;
        let index = self.outlines.partition_point(|block| block.offsets.start < offset);
        let (block, merges) = (&mut self.blocks[index], self.outlines[index].in_edges != 1);
        let (has_changed, spare) = match &mut block.entry_state {
            Some(known) if merges && known.is_resuming == state.is_resuming => {
                let is_live = |slot: Slot| self.liveness.is_live(index, slot);
                (
                    known.join(&state, offset, is_live, &mut self.method.edges.borrow_mut()),
                    Some(state),
                )
            }
            Some(_) if merges && state.is_resuming => (false, Some(state)),
            known => (true, known.replace(state)),
        };
        if let Some(spare) = spare {
            self.method.spares.recycle(spare);
        }
        if has_changed {
            block.is_pending = true;
            self.first_pending = self.first_pending.min(index);
        }
        Ok(())
    }

    fn run(&mut self) -> Result<(), Error> {
        self.liveness = Liveness::of(self.method, self.outlines, &mut self.steps)?;
        self.propagate(0, self.method.spares.copy_of(&self.method.entry))?;
        while let Some(block) = self.blocks.get_mut(self.first_pending) {
            let index = self.first_pending;
            self.first_pending += 1;
            let state = match std::mem::take(&mut block.is_pending) {
                true if self.outlines[index].in_edges == 1 => block.entry_state.take(),
                true => block.entry_state.as_ref().map(|state| self.method.spares.copy_of(state)),
                false => None,
            };
            // Passing over a block costs a step too, because each loop may pass over all of them again.
            self.steps.spend(0)?;
            if let Some(state) = state {
                if let Some(outdated) = self.blocks[index].result.take() {
                    self.method.spares.sites.recycle(outdated.sites);
                }
                self.blocks[index].result = Some(self.interpret(index, state)?);
            }
        }
        Ok(())
    }

    fn interpret(&mut self, block: usize, state: Box<State>) -> Result<BlockResult, Error> {
        let (method, Range { start, end }) = (self.method, self.outlines[block].offsets.clone());
        self.steps.spend(method.handlers.len())?;
        for handler in method.handlers.iter().filter(|handler| handler.protected.start == start) {
            self.enter_handler(handler, &state)?;
        }
        let indexes = method.indexes_in(&(start..end));
        if method.instructions.get(indexes.start).is_none_or(|first| first.offset != start) {
            return Err(malformed_body("a branch leads to no instruction"));
        }
        self.steps.spend(indexes.len())?;
        let mut interpreter = Interpreter::new(method, state);
        for index in indexes.clone() {
            if let Some(taken) = interpreter.run(index)? {
                self.follow_branch(&method.instructions[index], taken)?;
            }
        }
        let last = &method.instructions[indexes.end - 1];
        if falls_through(&last.operation) && indexes.end < method.instructions.len() {
            self.propagate(end, interpreter.state)?;
        } else if falls_through(&last.operation) {
            method.spares.recycle(interpreter.state);
        } else {
            self.follow_branch(last, interpreter.state)?;
        }
        Ok(interpreter.results)
    }

    fn follow_branch(&mut self, branch: &Instruction, mut state: Box<State>) -> Result<(), Error> {
        if matches!(branch.operation, Operation::Leave(_)) {
            self.apply_finally_blocks(branch.offset, &mut state)?;
        }
        let Some((&last, others)) = targets(self.method, &branch.operation).split_last() else {
            self.method.spares.recycle(state);
            return Ok(());
        };
        for &target in others {
            self.propagate(target, self.method.spares.copy_of(&state))?;
        }
        self.propagate(last, state)
    }

    /// A handler can be entered from anywhere in its `try` block, so whatever that block writes is
    /// unknown in the handler.
    fn enter_handler(&mut self, handler: &Handler, at_try: &State) -> Result<(), Error> {
        let mut state = self.method.spares.copy_of(at_try);
        self.forget_writes(&handler.protected, handler.code.start, &mut state)?;
        state.stack.clear();
        if handler.kind != HandlerKind::Finally {
            state.stack.push(Value::new(ValueId::result_of(handler.code.start), Shape::Value));
        }
        if let HandlerKind::Filter(filter) = handler.kind {
            self.propagate(filter, self.method.spares.copy_of(&state))?;
            self.forget_writes(&(filter..handler.code.start), handler.code.start, &mut state)?;
        }
        self.propagate(handler.code.start, state)
    }

    /// A `leave` runs the enclosing `finally` blocks, which may overwrite variables.
    fn apply_finally_blocks(&mut self, leave: u32, state: &mut State) -> Result<(), Error> {
        self.steps.spend(self.method.handlers.len())?;
        for handler in self.method.handlers {
            if handler.kind == HandlerKind::Finally && handler.protected.contains(&leave) {
                self.forget_writes(&handler.code, leave, state)?;
            }
        }
        Ok(())
    }

    /// Forgets every variable that the instructions in `code` may write, and every mutable member.
    fn forget_writes(
        &mut self,
        code: &Range<u32>,
        offset: u32,
        state: &mut State,
    ) -> Result<(), Error> {
        let instructions = &self.method.instructions[self.method.indexes_in(code)];
        self.steps.spend(instructions.len())?;
        for instruction in instructions {
            if let Some(slot) = self.method.written_slot(&instruction.operation) {
                state.replace(slot, offset, &self.method.entry);
            }
        }
        state.forget(|_| true);
        Ok(())
    }
}
