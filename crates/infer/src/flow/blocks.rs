//! Running each block on what is known at its start, again whenever that shrinks.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ilsym_pdb::internal::{Condition, Handler, HandlerKind, Instruction, Operation, Shape};
use ilsym_pdb::{Budget, Error, LimitExceeded};

use super::machine::{Findings, MOST_STEPS, Machine, Method, WORK};
use super::state::{Id, State, Value};

/// What each block that can be reached holds, in order.
pub(super) fn follow(method: &Method<'_>, budget: &mut Budget) -> Result<Vec<Findings>, Error> {
    let mut flow = Flow::new(method);
    let outcome = flow.arrive(0, method.entry.clone()).and_then(|()| flow.run());
    budget.spend(flow.steps as usize)?;
    outcome.map(|()| flow.findings.into_values().collect())
}

struct Flow<'f> {
    method: &'f Method<'f>,
    /// How many ways lead to the start of each block, by its offset.
    entrances: BTreeMap<u32, u32>,
    states: BTreeMap<u32, State>,
    /// The blocks whose state has changed since they were run.
    pending: BTreeSet<u32>,
    findings: BTreeMap<u32, Findings>,
    steps: u64,
}

impl<'f> Flow<'f> {
    fn new(method: &'f Method<'f>) -> Self {
        Self {
            entrances: count_entrances(&method.instructions, method.handlers),
            method,
            states: BTreeMap::new(),
            pending: BTreeSet::new(),
            findings: BTreeMap::new(),
            steps: 0,
        }
    }

    fn spend(&mut self, steps: usize) -> Result<(), LimitExceeded> {
        self.steps += steps as u64 + 1;
        LimitExceeded::check(WORK, self.steps, MOST_STEPS)
    }

    fn arrive(&mut self, offset: u32, mut state: State) -> Result<(), Error> {
        self.spend(state.size())?;
        let known = self.states.get(&offset);
        if let Some(known) = known.filter(|_| self.entrances.get(&offset) != Some(&1)) {
            state = known.joined_with(&state, offset);
        }
        if state.stack.is_empty() {
            state.statement = offset;
        }
        if known != Some(&state) {
            self.states.insert(offset, state);
            self.pending.insert(offset);
        }
        Ok(())
    }

    fn run(&mut self) -> Result<(), Error> {
        let method = self.method;
        while let Some(start) = self.pending.pop_first() {
            let state = self.states[&start].clone();
            self.spend(method.handlers.len())?;
            for handler in method.handlers.iter().filter(|it| it.protected.start == start) {
                self.enter_handler(handler, &state)?;
            }
            let end = self.entrances.range(start + 1..).next().map_or(u32::MAX, |(&end, _)| end);
            let block = method.indexes_in(&(start..end));
            if method.instructions.get(block.start).is_none_or(|first| first.offset != start) {
                return Err(Error::Malformed(
                    "a method's body",
                    "a branch leads to no instruction",
                ));
            }
            self.spend(block.len())?;
            let mut machine = Machine::new(method, state);
            for index in block.clone() {
                for (target, mut state) in machine.run(index)? {
                    if matches!(method.instructions[index].operation, Operation::Leave(_)) {
                        self.pass_finally_blocks(method.instructions[index].offset, &mut state)?;
                    }
                    self.arrive(target, state)?;
                }
            }
            let last = &method.instructions[block.end - 1];
            if falls_through(&last.operation) && block.end < method.instructions.len() {
                self.arrive(end, machine.state)?;
            }
            self.findings.insert(start, machine.findings);
        }
        Ok(())
    }

    /// A handler may start after any part of its `try` block has run.
    fn enter_handler(&mut self, handler: &Handler, at_try: &State) -> Result<(), Error> {
        let mut state = at_try.clone();
        self.forget_writes(&handler.protected, handler.code.start, &mut state)?;
        state.stack.clear();
        if handler.kind != HandlerKind::Finally {
            state.stack.push(Value::new(Id::Made(handler.code.start), Shape::Value));
            state.statement = handler.code.start;
        }
        if let HandlerKind::Filter(filter) = handler.kind {
            let mut at_filter = state.clone();
            at_filter.statement = filter;
            self.arrive(filter, at_filter)?;
            self.forget_writes(&(filter..handler.code.start), handler.code.start, &mut state)?;
        }
        self.arrive(handler.code.start, state)
    }

    fn pass_finally_blocks(&mut self, leave: u32, state: &mut State) -> Result<(), Error> {
        self.spend(self.method.handlers.len())?;
        for handler in self.method.handlers {
            if handler.kind == HandlerKind::Finally && handler.protected.contains(&leave) {
                self.forget_writes(&handler.code, leave, state)?;
            }
        }
        Ok(())
    }

    fn forget_writes(
        &mut self,
        code: &Range<u32>,
        offset: u32,
        state: &mut State,
    ) -> Result<(), Error> {
        let instructions = &self.method.instructions[self.method.indexes_in(code)];
        self.spend(instructions.len())?;
        for instruction in instructions {
            if let Operation::Store(variable) | Operation::LoadAddress(variable) =
                instruction.operation
            {
                state.replace(self.method.slot(variable), offset);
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

fn count_entrances(instructions: &[Instruction], handlers: &[Handler]) -> BTreeMap<u32, u32> {
    let mut entrances = BTreeMap::from([(0, 1)]);
    for handler in handlers {
        entrances.entry(handler.protected.start).or_insert(0);
        *entrances.entry(handler.code.start).or_insert(0) += 1;
        if let HandlerKind::Filter(filter) = handler.kind {
            *entrances.entry(filter).or_insert(0) += 1;
        }
    }
    for &target in instructions.iter().flat_map(|it| targets(&it.operation)) {
        *entrances.entry(target).or_insert(0) += 1;
    }
    for (previous, next) in instructions.iter().zip(instructions.iter().skip(1)) {
        let goes_on = falls_through(&previous.operation);
        let ends_block = !goes_on || !targets(&previous.operation).is_empty();
        if ends_block || entrances.contains_key(&next.offset) {
            *entrances.entry(next.offset).or_insert(0) += u32::from(goes_on);
        }
    }
    entrances
}
