//! The worklist algorithm, which interprets basic blocks until their entry states stop changing.

use std::ops::Range;

use ilsym_pdb::internal::{Condition, Handler, HandlerKind, Instruction, Operation, Shape};
use ilsym_pdb::{Budget, Error, LimitExceeded};
use smallvec::{SmallVec, smallvec};

use super::interpreter::{BlockResult, Interpreter, MethodContext, check_steps, malformed_body};
use super::state::{State, Value};
use super::value_id::ValueId;

/// Returns the results for each reachable basic block, in order of offset.
pub(super) fn analyse(
    method: &MethodContext<'_>,
    budget: &mut Budget,
) -> Result<Vec<BlockResult>, Error> {
    let blocks = find_blocks(method);
    let mut solver = Solver { method, blocks, first_pending: 0, steps: 0 };
    let entry = method.spares.copy_of(&method.entry);
    let outcome = solver.propagate(0, entry).and_then(|()| solver.run());
    let states = solver.blocks.iter_mut().filter_map(|block| block.entry_state.take());
    states.for_each(|state| method.spares.recycle(state));
    budget.spend(solver.steps as usize)?;
    outcome.map(|()| solver.blocks.into_iter().filter_map(|block| block.result).collect())
}

#[derive(Default)]
struct Block {
    /// The offset of its first instruction.
    start: u32,
    /// How many edges lead to it.
    in_edges: u32,
    /// A block with a single edge merges nothing, so its state is not kept once it has been used.
    entry_state: Option<Box<State>>,
    /// Whether the entry state has changed since the block was last interpreted.
    is_pending: bool,
    result: Option<BlockResult>,
}

struct Solver<'f> {
    method: &'f MethodContext<'f>,
    /// They are sorted by offset.
    blocks: Vec<Block>,
    /// No block before this index is pending.
    first_pending: usize,
    steps: u64,
}

impl Solver<'_> {
    fn spend(&mut self, steps: usize) -> Result<(), LimitExceeded> {
        self.steps += steps as u64 + 1;
        check_steps(self.steps)
    }

    /// Merges `state` into the entry state of the block at `offset`. If that changes the entry
    /// state, the block is queued again.
    fn propagate(&mut self, offset: u32, state: Box<State>) -> Result<(), Error> {
        self.spend(state.size())?;
        let index = self.blocks.partition_point(|block| block.start < offset);
        let block = &mut self.blocks[index];
        let (has_changed, spare) = match &mut block.entry_state {
            Some(known) if block.in_edges != 1 && known.is_resuming == state.is_resuming => {
                (known.join(&state, offset, &mut self.method.edges.borrow_mut()), Some(state))
            }
            Some(_) if block.in_edges != 1 && state.is_resuming => (false, Some(state)),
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
        while let Some(block) = self.blocks.get_mut(self.first_pending) {
            let index = self.first_pending;
            self.first_pending += 1;
            let state = match std::mem::take(&mut block.is_pending) {
                true if block.in_edges == 1 => block.entry_state.take(),
                true => block.entry_state.as_ref().map(|state| self.method.spares.copy_of(state)),
                false => None,
            };
            // Passing over a block costs a step too, because each loop may pass over all of them again.
            self.spend(0)?;
            if let Some(state) = state {
                self.blocks[index].result = Some(self.interpret(index, state)?);
            }
        }
        Ok(())
    }

    fn interpret(&mut self, block: usize, state: Box<State>) -> Result<BlockResult, Error> {
        let (method, start) = (self.method, self.blocks[block].start);
        self.spend(method.handlers.len())?;
        for handler in method.handlers.iter().filter(|handler| handler.protected.start == start) {
            self.enter_handler(handler, &state)?;
        }
        let end = self.blocks.get(block + 1).map_or(u32::MAX, |next| next.start);
        let indexes = method.indexes_in(&(start..end));
        if method.instructions.get(indexes.start).is_none_or(|first| first.offset != start) {
            return Err(malformed_body("a branch leads to no instruction"));
        }
        self.spend(indexes.len())?;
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
        let Some((&last, others)) = targets(&branch.operation).split_last() else {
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
        self.spend(self.method.handlers.len())?;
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
        self.spend(instructions.len())?;
        for instruction in instructions {
            if let Some(slot) = self.method.written_slot(&instruction.operation) {
                state.replace(slot, offset, &self.method.entry);
            }
        }
        state.forget(|_| true);
        Ok(())
    }
}

fn falls_through(operation: &Operation) -> bool {
    use Operation::*;
    !matches!(
        operation,
        Return | Jump(_) | Branch(Condition::Always, _) | Leave(_) | EndHandler | Throw | Rethrow
    )
}

fn targets(operation: &Operation) -> &[u32] {
    match operation {
        Operation::Branch(_, target) | Operation::Leave(target) => std::slice::from_ref(target),
        Operation::Switch(targets) => targets,
        _ => &[],
    }
}

fn find_blocks(method: &MethodContext<'_>) -> Vec<Block> {
    let MethodContext { instructions, handlers, .. } = method;
    // The offset of a block, and a number of edges that lead there.
    let mut starts: SmallVec<[(u32, u32); 64]> = smallvec![(0, 1)];
    for handler in *handlers {
        starts.extend([(handler.protected.start, 0), (handler.code.start, 1)]);
        if let HandlerKind::Filter(filter) = handler.kind {
            starts.push((filter, 1));
        }
    }
    for (index, Instruction { operation, .. }) in instructions.iter().enumerate() {
        starts.extend(targets(operation).iter().map(|&target| (target, 1)));
        if !falls_through(operation) || !targets(operation).is_empty() {
            starts.extend(instructions.get(index + 1).map(|next| (next.offset, 0)));
        }
    }
    starts.sort_unstable();
    let block = |same: &[(u32, u32)]| {
        let start = same[0].0;
        let previous = instructions[..method.index_from(start)].last();
        let previous = previous.filter(|_| method.operation_at(start).is_some());
        let is_fallen_into = previous.is_some_and(|previous| falls_through(&previous.operation));
        let in_edges =
            same.iter().map(|&(_, edges)| edges).sum::<u32>() + u32::from(is_fallen_into);
        Block { start, in_edges, ..Block::default() }
    };
    let mut blocks = Vec::with_capacity(starts.len());
    blocks.extend(starts.chunk_by(|a, b| a.0 == b.0).map(block));
    blocks
}
