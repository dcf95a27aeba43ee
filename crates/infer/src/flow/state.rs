//! The abstract state at one point of a method: its stack, its variables, and what is not null.

use std::rc::Rc;

use ilsym_pdb::Token;
use ilsym_pdb::internal::{Comparison, Shape};

use super::graph::Edge;
use super::value_id::{Member, Slot, ValueId};
use crate::site::Origin;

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

    fn may_be_null(&self, not_null: &ValueSet) -> bool {
        matches!(self.shape, Shape::Object | Shape::Pointer) && !not_null.contains(self.id)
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

/// A field or property that was read or written, and is assumed to still hold that value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TrackedMember {
    /// The object that has the member, or `None` for a static member.
    pub(super) owner: Option<ValueId>,
    pub(super) member: Member,
    pub(super) is_read_only: bool,
    pub(super) value: Value,
}

/// A sorted list. A state is copied at each branch, and a list is cheaper to copy than a tree.
#[derive(Debug, Clone, Default, PartialEq)]
struct ValueSet(Vec<ValueId>);

impl ValueSet {
    fn contains(&self, id: ValueId) -> bool {
        self.0.binary_search(&id).is_ok()
    }

    fn insert(&mut self, id: ValueId) {
        if let Err(index) = self.0.binary_search(&id) {
            self.0.insert(index, id);
        }
    }

    fn remove(&mut self, id: ValueId) {
        if let Ok(index) = self.0.binary_search(&id) {
            self.0.remove(index);
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct State {
    pub(super) variables: Vec<Value>,
    /// The shape that each variable is declared with.
    pub(super) declared: Rc<[Shape]>,
    pub(super) stack: Vec<Value>,
    pub(super) members: Vec<TrackedMember>,
    not_null: ValueSet,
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
        let facts = self.not_null.0.len() + self.checks.len();
        self.variables.len() + self.stack.len() + self.members.len() + facts
    }

    pub(super) fn may_be_null(&self, value: &Value) -> bool {
        value.may_be_null(&self.not_null)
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
        let id = ValueId::replaced(offset, slot);
        self.not_null.remove(id);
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

    /// Keeps only the facts that hold at `offset` on the `earlier` path too. Each merged value gets its
    /// `edges`.
    pub(super) fn join(&mut self, earlier: &Self, offset: u32, edges: &mut Vec<Edge>) {
        let own_not_null = std::mem::take(&mut self.not_null);
        let common = earlier.not_null.0.iter().filter(|&&id| own_not_null.contains(id));
        let mut not_null = ValueSet(common.copied().collect());
        let mut join = |id: ValueId, old: &Value, new: &Value| {
            let paths = [(&earlier.not_null, old), (&own_not_null, new)].into_iter();
            let mut nullable = paths.filter(|(not_null, value)| value.may_be_null(not_null));
            let first_nullable = nullable.next().map(|(_, value)| value);
            let shape = match first_nullable {
                Some(value) => value.shape,
                None if old.shape == Shape::Float && new.shape != Shape::Float => Shape::Value,
                None => old.shape,
            };
            if first_nullable.is_none() {
                not_null.insert(id);
            } else {
                not_null.remove(id);
            }
            let sources = [old.id, new.id].into_iter().filter(|&source| source != id);
            edges.extend(sources.map(|source| Edge { value: id, source }));
            let origin = if old.origin == new.origin { old.origin } else { Origin::Unknown };
            let is_non_negative = old.is_non_negative() && new.is_non_negative();
            let fact = if is_non_negative { Fact::NonNegative } else { Fact::None };
            Value { id, shape, origin, fact }
        };
        self.stack.truncate(earlier.stack.len());
        let old_values = earlier.variables.iter().chain(&earlier.stack);
        let new_values = self.variables.iter_mut().chain(&mut self.stack);
        for ((old, new), slot) in old_values.zip(new_values).zip(0..) {
            if old != new {
                *new = join(ValueId::replaced(offset, Slot(slot)), old, new);
            }
        }
        let members = earlier.members.iter().filter_map(|old| {
            let new = self.recall(old.owner, old.member)?;
            if old.value == new {
                return Some(*old);
            }
            // A merged value's id does not include the owner, so it must not stand for two objects.
            let owners = earlier.members.iter().filter(|known| known.member == old.member).count();
            (owners == 1).then(|| TrackedMember {
                value: join(ValueId::joined(offset, old.member), &old.value, &new),
                ..*old
            })
        });
        self.members = members.collect();
        self.checks =
            earlier.checks.iter().filter(|check| self.checks.contains(check)).copied().collect();
        self.not_null = not_null;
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
