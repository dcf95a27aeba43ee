//! The abstract state at one point of a method: its stack, its variables, and what is not null.

use ilsym_pdb::Token;
use ilsym_pdb::internal::{Comparison, Shape};
use smallvec::SmallVec;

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

fn is_nullable(shape: Shape) -> bool {
    matches!(shape, Shape::Object | Shape::Pointer)
}

impl Value {
    pub(super) fn new(id: ValueId, shape: Shape) -> Self {
        Self { id, shape, origin: Origin::Unknown, fact: Fact::None }
    }

    fn may_be_null(&self, not_null: &ValueSet) -> bool {
        is_nullable(self.shape) && !not_null.contains(self.id)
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
#[derive(Debug, Default, PartialEq)]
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

    /// Keeps the values that `other` has too, and returns whether this set changed. `joined` is
    /// sorted by id. Each entry says whether its id is in the result, whatever the two sets hold.
    fn join(&mut self, other: &Self, joined: &[(ValueId, bool)]) -> bool {
        let size = self.0.len();
        // All three lists are sorted, so each is read only once.
        let (mut others, mut decided) = (other.0.iter().peekable(), joined.iter().peekable());
        self.0.retain(|&id| {
            while others.next_if(|&&other| other < id).is_some() {}
            while decided.next_if(|(other, _)| *other < id).is_some() {}
            match decided.peek() {
                Some(&&(other, is_in)) if other == id => is_in,
                _ => others.peek() == Some(&&id),
            }
        });
        let kept = self.0.len();
        joined.iter().filter(|(_, is_in)| *is_in).for_each(|&(id, _)| self.insert(id));
        kept != size || kept != self.0.len()
    }
}

#[derive(Debug, Default)]
pub(super) struct State {
    pub(super) variables: Vec<Value>,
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

    /// Makes this state equal to `other`, in the memory that it already has.
    pub(super) fn copy_from(&mut self, other: &Self) {
        let Self { variables, stack, members, not_null, checks, is_resuming } = self;
        variables.clone_from(&other.variables);
        stack.clone_from(&other.stack);
        members.clone_from(&other.members);
        not_null.0.clone_from(&other.not_null.0);
        checks.clone_from(&other.checks);
        *is_resuming = other.is_resuming;
    }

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

    /// Gives a variable a new, unknown value, of the shape that it has at the method's `entry`.
    pub(super) fn replace(&mut self, slot: Slot, offset: u32, entry: &Self) {
        let id = ValueId::replaced(offset, slot);
        self.not_null.remove(id);
        if let Some(variable) = self.variables.get_mut(slot.0 as usize) {
            *variable = Value::new(id, entry.variables[slot.0 as usize].shape);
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

    /// Keeps only the facts that hold at `offset` on the `later` path too, and returns whether that
    /// changed this state. Each merged value gets its `edges`. A variable that is not live stays as it is.
    pub(super) fn join(
        &mut self,
        later: &Self,
        offset: u32,
        is_live: impl Fn(Slot) -> bool,
        edges: &mut Vec<Edge>,
    ) -> bool {
        let mut has_changed = self.stack.len() > later.stack.len();
        self.stack.truncate(later.stack.len());
        // The merges below read the old `not_null`, so it is updated last.
        let mut joined: SmallVec<[(ValueId, bool); 16]> = SmallVec::new();
        let mut join = |id: ValueId, old: &mut Value, new: &Value| {
            let first_nullable = [(&self.not_null, &*old), (&later.not_null, new)]
                .into_iter()
                .find_map(|(not_null, value)| value.may_be_null(not_null).then_some(value));
            let shape = match first_nullable {
                Some(value) => value.shape,
                None if old.shape == Shape::Float && new.shape != Shape::Float => Shape::Value,
                None => old.shape,
            };
            if is_nullable(shape) {
                joined.push((id, first_nullable.is_none()));
            }
            for source in [old.id, new.id] {
                if source != id {
                    edges.push(Edge { value: id, source });
                }
            }
            let origin = if old.origin == new.origin { old.origin } else { Origin::Unknown };
            let is_non_negative = old.is_non_negative() && new.is_non_negative();
            let fact = if is_non_negative { Fact::NonNegative } else { Fact::None };
            let merged = Value { id, shape, origin, fact };
            has_changed |= std::mem::replace(old, merged) != merged;
        };
        // Comparing the ids first is quicker.
        let differ = |old: &Value, new: &Value| old.id != new.id || old != new;
        let mut slots = (0..).map(Slot);
        for ((old, new), slot) in self.variables.iter_mut().zip(&later.variables).zip(&mut slots) {
            if is_live(slot) && differ(old, new) {
                join(ValueId::replaced(offset, slot), old, new);
            }
        }
        for ((old, new), slot) in self.stack.iter_mut().zip(&later.stack).zip(slots) {
            if differ(old, new) {
                join(ValueId::replaced(offset, slot), old, new);
            }
        }
        let size = self.members.len() + self.checks.len();
        let tracked: SmallVec<[Member; 16]> = self.members.iter().map(|old| old.member).collect();
        self.members.retain_mut(|old| {
            let Some(new) = later.recall(old.owner, old.member) else { return false };
            if old.value == new {
                return true;
            }
            // A merged value's id does not include the owner, so it must not stand for two objects.
            let has_one_owner = tracked.iter().filter(|&&member| member == old.member).count() == 1;
            if has_one_owner {
                join(ValueId::joined(offset, old.member), &mut old.value, &new);
            }
            has_one_owner
        });
        self.checks.retain(|check| later.checks.contains(check));
        has_changed |= self.members.len() + self.checks.len() != size;
        joined.sort_unstable();
        self.not_null.join(&later.not_null, &joined) || has_changed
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
