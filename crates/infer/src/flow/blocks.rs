//! The worklist algorithm, which interprets basic blocks until their entry states stop changing.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ilsym_pdb::internal::{Condition, Handler, HandlerKind, Instruction, Operation, Shape};
use ilsym_pdb::{Budget, Error, LimitExceeded};

use super::interpreter::{BlockResult, Interpreter, MethodContext, check_steps, malformed_body};
use super::state::{State, Value, ValueId};

/// Returns the results for each reachable basic block, in order of offset.
pub(super) fn analyse(
    method: &MethodContext<'_>,
    budget: &mut Budget,
) -> Result<Vec<BlockResult>, Error> {
    let mut solver = Solver {
        method,
        in_edges: count_in_edges(&method.instructions, method.handlers),
        entry_states: BTreeMap::new(),
        worklist: BTreeSet::new(),
        results: BTreeMap::new(),
        steps: 0,
    };
    let outcome = solver.propagate(0, method.entry.clone()).and_then(|()| solver.run());
    budget.spend(solver.steps as usize)?;
    outcome.map(|()| solver.results.into_values().collect())
}

struct Solver<'f> {
    method: &'f MethodContext<'f>,
    /// For each block's start offset, the number of edges that lead to it.
    in_edges: BTreeMap<u32, u32>,
    entry_states: BTreeMap<u32, State>,
    /// The blocks whose entry state has changed since they were last interpreted.
    worklist: BTreeSet<u32>,
    results: BTreeMap<u32, BlockResult>,
    steps: u64,
}

impl Solver<'_> {
    fn spend(&mut self, steps: usize) -> Result<(), LimitExceeded> {
        self.steps += steps as u64 + 1;
        check_steps(self.steps)
    }

    /// Merges `state` into the entry state of the block at `offset`. If that changes the entry
    /// state, the block is queued again.
    fn propagate(&mut self, offset: u32, mut state: State) -> Result<(), Error> {
        self.spend(state.size())?;
        let known = self.entry_states.get(&offset);
        if let Some(known) = known.filter(|_| self.in_edges.get(&offset) != Some(&1)) {
            if known.is_resuming == state.is_resuming {
                state = known.joined_with(&state, offset, &mut self.method.edges.borrow_mut());
            } else if state.is_resuming {
                return Ok(());
            }
        }
        if known != Some(&state) {
            self.entry_states.insert(offset, state);
            self.worklist.insert(offset);
        }
        Ok(())
    }

    fn run(&mut self) -> Result<(), Error> {
        let method = self.method;
        while let Some(start) = self.worklist.pop_first() {
            let state = self.entry_states[&start].clone();
            self.spend(method.handlers.len())?;
            let starts_here = |handler: &&Handler| handler.protected.start == start;
            for handler in method.handlers.iter().filter(starts_here) {
                self.enter_handler(handler, &state)?;
            }
            let end = self.in_edges.range(start + 1..).next().map_or(u32::MAX, |(&end, _)| end);
            let block = method.indexes_in(&(start..end));
            if method.instructions.get(block.start).is_none_or(|first| first.offset != start) {
                return Err(malformed_body("a branch leads to no instruction"));
            }
            self.spend(block.len())?;
            let mut interpreter = Interpreter::new(method, state);
            for index in block.clone() {
                for (target, mut state) in interpreter.run(index)? {
                    if matches!(method.instructions[index].operation, Operation::Leave(_)) {
                        self.apply_finally_blocks(method.instructions[index].offset, &mut state)?;
                    }
                    self.propagate(target, state)?;
                }
            }
            let last = &method.instructions[block.end - 1];
            if falls_through(&last.operation) && block.end < method.instructions.len() {
                self.propagate(end, interpreter.state)?;
            }
            self.results.insert(start, interpreter.results);
        }
        Ok(())
    }

    /// A handler can be entered from anywhere in its `try` block, so whatever that block writes is
    /// unknown in the handler.
    fn enter_handler(&mut self, handler: &Handler, at_try: &State) -> Result<(), Error> {
        let mut state = at_try.clone();
        self.forget_writes(&handler.protected, handler.code.start, &mut state)?;
        state.stack.clear();
        if handler.kind != HandlerKind::Finally {
            state.stack.push(Value::new(ValueId::ResultOf(handler.code.start), Shape::Value));
        }
        if let HandlerKind::Filter(filter) = handler.kind {
            self.propagate(filter, state.clone())?;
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
                state.replace(slot, offset);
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

fn count_in_edges(instructions: &[Instruction], handlers: &[Handler]) -> BTreeMap<u32, u32> {
    let mut in_edges = BTreeMap::from([(0, 1)]);
    for handler in handlers {
        in_edges.entry(handler.protected.start).or_insert(0);
        *in_edges.entry(handler.code.start).or_insert(0) += 1;
        if let HandlerKind::Filter(filter) = handler.kind {
            *in_edges.entry(filter).or_insert(0) += 1;
        }
    }
    for &target in instructions.iter().flat_map(|instruction| targets(&instruction.operation)) {
        *in_edges.entry(target).or_insert(0) += 1;
    }
    for (previous, next) in instructions.iter().zip(instructions.iter().skip(1)) {
        let continues = falls_through(&previous.operation);
        let ends_block = !continues || !targets(&previous.operation).is_empty();
        if ends_block || in_edges.contains_key(&next.offset) {
            *in_edges.entry(next.offset).or_insert(0) += u32::from(continues);
        }
    }
    in_edges
}
