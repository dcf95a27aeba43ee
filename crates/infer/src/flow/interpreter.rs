//! The abstract interpreter for one basic block, and the steps that its instructions share.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use ilsym_pdb::internal::{Handler, Instruction, Members, MethodReference, Shape, Variable};
use ilsym_pdb::{Error, LimitExceeded, Token};

use super::state::{Fact, Member, Slot, State, TrackedMember, Value, ValueId};
use crate::site::{Site, SiteKind};

/// Limits the work on one method, counted in instructions interpreted and values copied. Real
/// methods stay far below the limit.
pub(super) fn check_steps(steps: u64) -> Result<(), LimitExceeded> {
    const MAX_STEPS: u64 = 4_000_000;
    LimitExceeded::check("the work of following a method's stack", steps, MAX_STEPS)
}

pub(super) fn malformed_body(problem: &'static str) -> Error {
    Error::Malformed("a method's body", problem)
}

/// The method that is being analysed.
pub(super) struct MethodContext<'m> {
    pub(super) members: &'m Members<'m>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) entry: State,
    pub(super) handlers: &'m [Handler],
    pub(super) argument_count: u32,
    /// The read-only static fields that the method loads and that a static constructor always sets.
    pub(super) initialised_fields: HashSet<Token>,
    pub(super) properties: RefCell<HashMap<String, Member>>,
}

impl MethodContext<'_> {
    pub(super) fn slot(&self, variable: Variable) -> Slot {
        match variable {
            Variable::Argument(number) => Slot(number.into()),
            Variable::Local(number) => Slot(self.argument_count + u32::from(number)),
        }
    }

    /// The property that a `get_Name` or `set_Name` accessor belongs to.
    pub(super) fn property(&self, accessor: &MethodReference<'_>) -> Member {
        let mut properties = self.properties.borrow_mut();
        let next = Member::Property(properties.len() as u32);
        let owner = accessor.owner.map_or(0, |owner| owner.0);
        *properties.entry(format!("{owner} {}", &accessor.name["get_".len()..])).or_insert(next)
    }

    /// The indexes of the instructions that start in a range of offsets.
    pub(super) fn indexes_in(&self, offsets: &Range<u32>) -> Range<usize> {
        let index_of = |offset| self.instructions.partition_point(|before| before.offset < offset);
        index_of(offsets.start)..index_of(offsets.end.max(offsets.start))
    }
}

/// The results of interpreting one basic block.
#[derive(Default)]
pub(super) struct BlockResult {
    pub(super) sites: Vec<Site>,
    pub(super) may_return_null: bool,
    /// If the block returns, the read-only static fields that are not null at that point.
    pub(super) set_fields: Option<Vec<Member>>,
}

pub(super) struct Interpreter<'m> {
    pub(super) method: &'m MethodContext<'m>,
    pub(super) state: State,
    pub(super) results: BlockResult,
    /// The index of the current instruction.
    pub(super) index: usize,
}

impl<'m> Interpreter<'m> {
    pub(super) fn new(method: &'m MethodContext<'m>, state: State) -> Self {
        Self { method, state, results: BlockResult::default(), index: 0 }
    }

    pub(super) fn offset(&self) -> u32 {
        self.method.instructions[self.index].offset
    }

    pub(super) fn add_site(&mut self, kind: SiteKind) {
        let (offset, statement) = (self.offset(), self.state.statement);
        self.results.sites.push(Site { offset, statement, kind });
    }

    pub(super) fn pop(&mut self) -> Result<Value, Error> {
        self.state.stack.pop().ok_or(malformed_body("its stack underflows"))
    }

    /// A new value, as the result of the current instruction.
    pub(super) fn new_value(&self, shape: Shape) -> Value {
        Value::new(ValueId::ResultOf(self.offset()), shape)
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
            self.state.replace(slot, self.offset());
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
