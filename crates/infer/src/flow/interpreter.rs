//! The abstract interpreter for one basic block, and the steps that its instructions share.

use std::cell::RefCell;
use std::ops::Range;

use foldhash::HashMap;
use ilsym_pdb::internal::{
    Handler, Instruction, Members, Operation, Shape, SwitchTargets, Variable,
};
use ilsym_pdb::{Error, LimitExceeded, Token};

use super::graph::Edge;
use super::operands::{CalledMethod, Operands};
use super::spares::Spares;
use super::state::{Fact, State, TrackedMember, Value};
use super::value_id::{Member, Slot, ValueId};
use crate::site::{Input, Site, SiteKind};

/// The work on one method, counted in instructions interpreted and values copied.
#[derive(Default)]
pub(super) struct Steps(pub(super) u64);

impl Steps {
    /// Adds `steps`, and one more so that no call is free. It fails past a limit, which is far above
    /// what most methods need.
    pub(super) fn spend(&mut self, steps: usize) -> Result<(), LimitExceeded> {
        const MAX_STEPS: u64 = 4_000_000;
        self.0 += steps as u64 + 1;
        LimitExceeded::check("the work of following a method's stack", self.0, MAX_STEPS)
    }
}

pub(super) fn malformed_body(problem: &'static str) -> Error {
    Error::Malformed("a method's body", problem)
}

pub(super) fn stack_underflow() -> Error {
    malformed_body("its stack underflows")
}

/// The method that is being analysed.
pub(super) struct MethodContext<'m> {
    pub(super) members: &'m Members<'m>,
    pub(super) operands: &'m Operands,
    pub(super) spares: &'m Spares,
    pub(super) instructions: Vec<Instruction>,
    pub(super) switches: SwitchTargets,
    /// For each IL offset, the number of instructions that start before it.
    pub(super) indexes: Vec<u32>,
    pub(super) entry: Box<State>,
    pub(super) handlers: &'m [Handler],
    pub(super) argument_count: u32,
    pub(super) returns_task: bool,
    pub(super) is_static_constructor: bool,
    /// Whether only the live variables are merged. That gives the same sites in fewer steps.
    pub(super) merges_only_live: bool,
    /// The fields in which an async method keeps its variables. They are tracked like locals.
    pub(super) hoisted_fields: HashMap<Token, Slot>,
    /// The read-only static fields that the method loads and that a static constructor always sets.
    /// They are sorted.
    pub(super) initialised_fields: Vec<Token>,
    pub(super) edges: RefCell<Vec<Edge>>,
}

impl MethodContext<'_> {
    pub(super) fn slot(&self, variable: Variable) -> Slot {
        match variable {
            Variable::Argument(number) => Slot(number.into()),
            Variable::Local(number) => Slot(self.argument_count + u32::from(number)),
        }
    }

    /// The variable that an instruction may assign.
    pub(super) fn written_slot(&self, operation: &Operation) -> Option<Slot> {
        match *operation {
            Operation::Store(variable) | Operation::LoadAddress(variable) => {
                Some(self.slot(variable))
            }
            Operation::StoreField(field) | Operation::LoadFieldAddress(field) => {
                self.hoisted_fields.get(&field).copied()
            }
            _ => None,
        }
    }

    pub(super) fn operation_at(&self, offset: u32) -> Option<&Operation> {
        let instruction = self.instructions.get(self.index_from(offset))?;
        (instruction.offset == offset).then_some(&instruction.operation)
    }

    /// The index of the first instruction that starts at or after `offset`.
    pub(super) fn index_from(&self, offset: u32) -> usize {
        self.indexes.get(offset as usize).map_or(self.instructions.len(), |&index| index as usize)
    }

    /// The method that an operation calls, if it is a call.
    pub(super) fn called_by(
        &self,
        operation: Option<&Operation>,
    ) -> Result<Option<&CalledMethod>, Error> {
        use Operation::{Call, CallVirtual, NewObject};
        let Some(&(Call(token) | CallVirtual(token) | NewObject(token))) = operation else {
            return Ok(None);
        };
        self.operands.method(self.members, token).map(Some)
    }

    /// The indexes of the instructions that start in a range of offsets.
    pub(super) fn indexes_in(&self, offsets: &Range<u32>) -> Range<usize> {
        self.index_from(offsets.start)..self.index_from(offsets.end.max(offsets.start))
    }

    pub(super) fn recycle(self) {
        self.spares.recycle(self.entry);
        self.spares.instructions.recycle(self.instructions);
        self.spares.indexes.recycle(self.indexes);
        self.spares.edges.recycle(self.edges.into_inner());
    }
}

/// The results of interpreting one basic block.
#[derive(Default)]
pub(super) struct BlockResult {
    pub(super) sites: Vec<Site>,
    pub(super) may_return_null: bool,
    /// If the block returns, the read-only static fields that are not null at that point.
    /// It is `None` outside a static constructor.
    pub(super) set_fields: Option<Vec<Member>>,
}

pub(super) struct Interpreter<'m> {
    pub(super) method: &'m MethodContext<'m>,
    pub(super) state: Box<State>,
    pub(super) results: BlockResult,
    /// The index of the current instruction.
    pub(super) index: usize,
}

impl<'m> Interpreter<'m> {
    pub(super) fn new(method: &'m MethodContext<'m>, state: Box<State>) -> Self {
        let results = BlockResult { sites: method.spares.sites.take(), ..BlockResult::default() };
        Self { method, state, results, index: 0 }
    }

    pub(super) fn offset(&self) -> u32 {
        self.method.instructions[self.index].offset
    }

    pub(super) fn add_site(&mut self, kind: SiteKind) {
        self.add_site_with(kind, None);
    }

    #[inline]
    pub(super) fn add_site_with(&mut self, kind: SiteKind, input: Option<Input>) {
        let inputs = input.map_or_else(Box::default, |input| [input].into());
        self.results.sites.push(Site { offset: self.offset(), kind, inputs });
    }

    /// Records that `value` is made from `source`, or from the variable that `source` points to.
    #[inline]
    pub(super) fn add_edge(&self, value: ValueId, source: &Value) {
        let source = self.pointee(source);
        if !matches!(source.fact, Fact::Integer(_) | Fact::Null) && source.id != value {
            self.method.edges.borrow_mut().push(Edge { value, source: source.id });
        }
    }

    /// Records that the current instruction uses `source`.
    pub(super) fn add_operand(&self, source: &Value) {
        self.add_edge(ValueId::result_of(self.offset()), source);
    }

    /// Returns the variable that `value` points to, or `value` itself if it is no such address.
    pub(super) fn pointee(&self, value: &Value) -> Value {
        match value.fact {
            Fact::AddressOf(slot) => *self.state.variables.get(slot.0 as usize).unwrap_or(value),
            _ => *value,
        }
    }

    pub(super) fn pop(&mut self) -> Result<Value, Error> {
        self.state.stack.pop().ok_or_else(stack_underflow)
    }

    /// A new value, as the result of the current instruction.
    pub(super) fn new_value(&self, shape: Shape) -> Value {
        Value::new(ValueId::result_of(self.offset()), shape)
    }

    /// Adds a site if the value may be null. After a dereference, the value is known not to be
    /// null.
    pub(super) fn dereference(&mut self, value: &Value) {
        if self.state.may_be_null(value) {
            self.add_site(SiteKind::Dereference(value.origin));
            self.state.set_not_null(value.id);
        }
    }

    /// Called when untracked code may write to this object or through this address.
    pub(super) fn escape(&mut self, value: &Value) {
        if let Fact::AddressOf(slot) = value.fact {
            self.state.replace(slot, self.offset(), &self.method.entry);
        }
        self.state.forget(|member| member.owner == Some(value.id));
    }

    /// Pushes the tracked value of a field or property, or the loaded value if it has none.
    pub(super) fn load_member(&mut self, loaded: TrackedMember) {
        let known = self.state.recall(loaded.owner, loaded.member);
        if known.is_none() && loaded.value.shape == Shape::Object {
            self.state.remember(loaded);
        }
        self.state.stack.push(known.unwrap_or(loaded.value));
    }
}
