//! The abstract state at one point of a method: its stack, its variables, and what is not null.

use std::collections::BTreeSet;
use std::rc::Rc;

use ilsym_pdb::Token;
use ilsym_pdb::internal::{Comparison, Shape};

use super::graph::Edge;
use crate::site::Origin;

/// A value number. Two values with the same id are the same object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ValueId {
    /// A variable's value on entry.
    Initial(Slot),
    /// The result of the instruction at this offset.
    ResultOf(u32),
    /// A slot's value after control flow merges at this offset, or after an untracked write there.
    Replaced(u32, Slot),
    /// A member's value after control flow merges at this offset.
    Joined(u32, Member),
}

/// An index that counts the arguments, the locals, the hoisted fields and then the evaluation stack.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(pub(super) u32);

/// What is known about a value beyond its shape.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fact {
    None,
    Null,
    Integer(i32),
    NonNegative,
    /// An array that has at least this many elements.
    MinLength(i32),
    LengthOf(ValueId),
    /// If this value tests as true, the check holds.
    Proves(Check),
    /// The result of a framework method that is known not to return null.
    AssumedNotNull,
    /// An async method's number for the `await` at which it is to resume.
    ResumePoint,
    AddressOf(Slot),
    /// If this value tests as the given boolean, the value with the given id is not null.
    NotNullWhen(ValueId, bool),
}

/// A check by the runtime, such as a bounds check, that is known to pass.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Check {
    InBounds {
        index: ValueId,
        array: ValueId,
    },
    /// The static constructor of this type has run.
    Initialised(Token),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Value {
    pub(super) id: ValueId,
    pub(super) shape: Shape,
    pub(super) origin: Origin,
    pub(super) fact: Fact,
}

impl Value {
    pub(super) fn new(id: ValueId, shape: Shape) -> Self {
        Self { id, shape, origin: Origin::Unknown, fact: Fact::None }
    }

    pub(super) fn is_non_negative(&self) -> bool {
        matches!(self.fact, Fact::Integer(0..) | Fact::NonNegative)
    }

    /// Whether the value is very unlikely to be null, although that is not proved.
    pub(super) fn is_assumed_not_null(&self) -> bool {
        self.origin == Origin::InitialisedStatic
            || matches!(self.fact, Fact::AssumedNotNull | Fact::MinLength(_))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Member {
    Field(Token),
    /// A property, identified by a number that its getter and its setter share.
    Property(u32),
    /// The location that an address points to.
    Pointee,
}

/// A field or property that was read or written, and is assumed to still hold that value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TrackedMember {
    /// The object that has the member, or `None` for a static member.
    pub(super) owner: Option<ValueId>,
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
    pub(super) members: Vec<TrackedMember>,
    not_null: BTreeSet<ValueId>,
    pub(super) checks: Vec<Check>,
    /// Whether an async method is on its way back to an `await`. Such a path knows nothing of the
    /// variables, so at a merge the facts of the path that did not suspend are kept.
    pub(super) is_resuming: bool,
}

impl State {
    /// Few methods use more members at once, and each tracked member slows every merge.
    const MAX_TRACKED_MEMBERS: usize = 48;

    /// The number of values in the state, as a measure of the cost of copying it.
    pub(super) fn size(&self) -> usize {
        let facts = self.not_null.len() + self.checks.len();
        self.variables.len() + self.stack.len() + self.members.len() + facts
    }

    pub(super) fn may_be_null(&self, value: &Value) -> bool {
        matches!(value.shape, Shape::Object | Shape::Pointer) && !self.not_null.contains(&value.id)
    }

    pub(super) fn set_not_null(&mut self, id: ValueId) {
        self.not_null.insert(id);
    }

    pub(super) fn add_check(&mut self, check: Check) {
        const MAX_CHECKS: usize = 16;
        if self.checks.len() < MAX_CHECKS && !self.checks.contains(&check) {
            self.checks.push(check);
        }
    }

    /// Records what follows, given that a branch found `value` true or false.
    pub(super) fn assume(&mut self, value: &Value, is_true: bool) {
        if is_true && self.may_be_null(value) {
            self.set_not_null(value.id);
        }
        if let Fact::NotNullWhen(subject, when) = value.fact
            && when == is_true
        {
            self.set_not_null(subject);
        }
        if let (Fact::Proves(check), true) = (value.fact, is_true) {
            self.add_check(check);
        }
    }

    /// Gives a variable a new, unknown value.
    pub(super) fn replace(&mut self, slot: Slot, offset: u32) {
        let id = ValueId::Replaced(offset, slot);
        self.not_null.remove(&id);
        if let Some(variable) = self.variables.get_mut(slot.0 as usize) {
            *variable = Value::new(id, self.declared[slot.0 as usize]);
        }
    }

    pub(super) fn recall(&self, owner: Option<ValueId>, member: Member) -> Option<Value> {
        let is_wanted = |known: &&TrackedMember| known.owner == owner && known.member == member;
        self.members.iter().find(is_wanted).map(|known| known.value)
    }

    pub(super) fn remember(&mut self, member: TrackedMember) {
        if self.members.len() == Self::MAX_TRACKED_MEMBERS {
            self.members.remove(0);
        }
        self.members.push(member);
    }

    /// Forgets the members that may have been assigned.
    pub(super) fn forget(&mut self, may_have_changed: impl Fn(&TrackedMember) -> bool) {
        self.members.retain(|known| known.is_read_only || !may_have_changed(known));
    }

    /// The facts that hold at `offset` on both of two incoming paths. Each merged value gets its
    /// `edges`.
    pub(super) fn joined_with(&self, other: &Self, offset: u32, edges: &mut Vec<Edge>) -> Self {
        let mut not_null: BTreeSet<ValueId> =
            self.not_null.intersection(&other.not_null).copied().collect();
        let mut join = |id: ValueId, ours: &Value, theirs: &Value| {
            if ours == theirs {
                return *ours;
            }
            let nullable = [(self, ours), (other, theirs)].into_iter();
            let mut nullable = nullable.filter(|(state, value)| state.may_be_null(value));
            let first_nullable = nullable.next().map(|(_, value)| value);
            let shape = match first_nullable {
                Some(value) => value.shape,
                None if ours.shape == Shape::Float && theirs.shape != Shape::Float => Shape::Value,
                None => ours.shape,
            };
            if first_nullable.is_none() {
                not_null.insert(id);
            } else {
                not_null.remove(&id);
            }
            let sources = [ours.id, theirs.id].into_iter().filter(|&source| source != id);
            edges.extend(sources.map(|source| Edge { value: id, source }));
            let origin = if ours.origin == theirs.origin { ours.origin } else { Origin::Unknown };
            let is_non_negative = ours.is_non_negative() && theirs.is_non_negative();
            let fact = if is_non_negative { Fact::NonNegative } else { Fact::None };
            Value { id, shape, origin, fact }
        };
        let mut slots = (0..).map(Slot);
        let mut join_all = |ours: &[Value], theirs: &[Value]| -> Vec<Value> {
            let pairs = ours.iter().zip(theirs).zip(&mut slots);
            pairs
                .map(|((ours, theirs), slot)| join(ValueId::Replaced(offset, slot), ours, theirs))
                .collect()
        };
        let variables = join_all(&self.variables, &other.variables);
        let stack = join_all(&self.stack, &other.stack);
        let members = self.members.iter().filter_map(|ours| {
            let theirs = other.recall(ours.owner, ours.member)?;
            // A merged value's id does not include the owner, so it must not stand for two objects.
            let owners = self.members.iter().filter(|known| known.member == ours.member).count();
            (owners == 1 || ours.value == theirs).then(|| TrackedMember {
                value: join(ValueId::Joined(offset, ours.member), &ours.value, &theirs),
                ..*ours
            })
        });
        let members = members.collect();
        let checks = self.checks.iter().filter(|check| other.checks.contains(check));
        let (checks, declared) = (checks.copied().collect(), self.declared.clone());
        Self {
            variables,
            declared,
            stack,
            members,
            not_null,
            checks,
            is_resuming: self.is_resuming,
        }
    }
}

/// What the result of a comparison reveals about its operands.
pub(super) fn comparison_fact(comparison: Comparison, left: &Value, right: &Value) -> Fact {
    match (comparison, left.fact, right.fact) {
        (_, Fact::ResumePoint, _) => return Fact::ResumePoint,
        (Comparison::Less, _, Fact::LengthOf(array)) if left.is_non_negative() => {
            return Fact::Proves(Check::InBounds { index: left.id, array });
        }
        (Comparison::Less | Comparison::Order, ..) => return Fact::None,
        _ => {}
    }
    let is_unequal = comparison == Comparison::Unequal;
    match (left.fact, right.fact) {
        (Fact::NotNullWhen(subject, when), Fact::Integer(0)) => {
            Fact::NotNullWhen(subject, when == is_unequal)
        }
        (_, Fact::Null) => Fact::NotNullWhen(left.id, is_unequal),
        (Fact::Null, _) => Fact::NotNullWhen(right.id, is_unequal),
        _ => Fact::None,
    }
}
