//! What is known at one point of a method: its stack, its variables, and what is not null.

use std::collections::BTreeSet;
use std::rc::Rc;

use ilsym_pdb::Token;
use ilsym_pdb::internal::Shape;

use crate::site::Origin;

/// Tells values apart. Two with one id are the same object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Id {
    /// A variable's value on entry.
    Initial(Slot),
    /// The result of the instruction at this offset.
    Made(u32),
    /// What a slot holds where paths join, or after a write that cannot be followed.
    Replaced(u32, Slot),
    /// What a member holds where paths join.
    Joined(u32, Member),
}

/// The arguments, then the locals, then the stack.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(pub(super) u32);

/// More than a value's shape tells of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    None,
    Null,
    Integer(i32),
    AddressOf(Slot),
    /// Whenever it is true, or whenever it is false, that value is not null.
    Proves(Id, bool),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Value {
    pub(super) id: Id,
    pub(super) shape: Shape,
    pub(super) origin: Origin,
    pub(super) detail: Detail,
}

impl Value {
    pub(super) fn new(id: Id, shape: Shape) -> Self {
        Self { id, shape, origin: Origin::Unknown, detail: Detail::None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Member {
    Field(Token),
    /// By a number for its name, which its getter and its setter share.
    Property(u32),
    /// What an address points to.
    Target,
}

/// A field or a property that was read or written, and is taken to hold that value still.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Remembered {
    /// `None` for a static member.
    pub(super) owner: Option<Id>,
    pub(super) member: Member,
    pub(super) is_read_only: bool,
    pub(super) value: Value,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct State {
    pub(super) variables: Vec<Value>,
    /// The shape that each variable is declared with.
    pub(super) declared: Rc<[Shape]>,
    pub(super) stack: Vec<Value>,
    pub(super) members: Vec<Remembered>,
    not_null: BTreeSet<Id>,
    /// The last offset that the JIT records: mostly one at which the stack was empty.
    pub(super) statement: u32,
}

impl State {
    /// More are seldom in use at once, and each costs time at every join.
    const MOST_MEMBERS: usize = 48;

    /// How much it takes to copy.
    pub(super) fn size(&self) -> usize {
        self.variables.len() + self.stack.len() + self.members.len() + self.not_null.len()
    }

    pub(super) fn may_be_null(&self, value: &Value) -> bool {
        matches!(value.shape, Shape::Object | Shape::Pointer) && !self.not_null.contains(&value.id)
    }

    pub(super) fn set_not_null(&mut self, id: Id) {
        self.not_null.insert(id);
    }

    /// Learns what follows from a value being true, or false.
    pub(super) fn assume(&mut self, value: &Value, is_true: bool) {
        if is_true && self.may_be_null(value) {
            self.set_not_null(value.id);
        }
        if let Detail::Proves(subject, when) = value.detail
            && when == is_true
        {
            self.set_not_null(subject);
        }
    }

    /// Gives a variable a value of which nothing is known.
    pub(super) fn replace(&mut self, slot: Slot, offset: u32) {
        let id = Id::Replaced(offset, slot);
        self.not_null.remove(&id);
        if let Some(variable) = self.variables.get_mut(slot.0 as usize) {
            *variable = Value::new(id, self.declared[slot.0 as usize]);
        }
    }

    pub(super) fn recall(&self, owner: Option<Id>, member: Member) -> Option<Value> {
        let known = self.members.iter().find(|it| it.owner == owner && it.member == member)?;
        Some(known.value)
    }

    pub(super) fn remember(&mut self, member: Remembered) {
        if self.members.len() == Self::MOST_MEMBERS {
            self.members.remove(0);
        }
        self.members.push(member);
    }

    /// Forgets the members that may have been assigned.
    pub(super) fn forget(&mut self, may_have_changed: impl Fn(&Remembered) -> bool) {
        self.members.retain(|it| it.is_read_only || !may_have_changed(it));
    }

    /// What holds at `offset` whether it is reached with this state or with the other.
    pub(super) fn joined_with(&self, other: &Self, offset: u32) -> Self {
        let mut not_null: BTreeSet<Id> =
            self.not_null.intersection(&other.not_null).copied().collect();
        let mut join = |id: Id, own: &Value, others: &Value| {
            if own == others {
                return *own;
            }
            let nullable = [(self, own), (other, others)].into_iter();
            let mut nullable = nullable.filter(|(state, value)| state.may_be_null(value));
            let first_nullable = nullable.next().map(|(_, value)| value);
            let shape = match first_nullable {
                Some(value) => value.shape,
                None if own.shape == Shape::Float && others.shape != Shape::Float => Shape::Value,
                None => own.shape,
            };
            if first_nullable.is_none() {
                not_null.insert(id);
            } else {
                not_null.remove(&id);
            }
            let origin = match (own.origin, others.origin) {
                (Origin::Resumed, origin) | (origin, Origin::Resumed) => origin,
                (own, others) if own == others => own,
                _ => Origin::Unknown,
            };
            Value { origin, ..Value::new(id, shape) }
        };
        let mut slots = (0..).map(Slot);
        let mut join_all = |own: &[Value], others: &[Value]| -> Vec<Value> {
            let pairs = own.iter().zip(others).zip(&mut slots);
            pairs
                .map(|((own, others), slot)| join(Id::Replaced(offset, slot), own, others))
                .collect()
        };
        let variables = join_all(&self.variables, &other.variables);
        let stack = join_all(&self.stack, &other.stack);
        let members = self.members.iter().filter_map(|own| {
            let others = other.recall(own.owner, own.member)?;
            let is_only_one = self.members.iter().filter(|it| it.member == own.member).count() == 1;
            (is_only_one || own.value == others).then(|| Remembered {
                value: join(Id::Joined(offset, own.member), &own.value, &others),
                ..*own
            })
        });
        let members = members.collect();
        let statement = self.statement.max(other.statement);
        Self { variables, declared: self.declared.clone(), stack, members, not_null, statement }
    }
}
