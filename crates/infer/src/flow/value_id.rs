//! Value numbers, and the variables and members that hold values.

use ilsym_pdb::Token;

/// An index into the arguments, the locals, the hoisted fields and the evaluation stack, in that order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Slot(pub(super) u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Member {
    Field(Token),
    /// A property, identified by a number that its getter and its setter share.
    Property(u32),
    /// The location that an address points to.
    Pointee,
}

/// A value number. Two values with the same id are the same object.
///
/// The analysis compares ids all the time, so each is one integer. From the highest bit down, it holds
/// its kind, an IL offset, and a slot or a member.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ValueId(u64);

enum Kind {
    Initial,
    Result,
    Replaced,
    Joined,
}

const SLOT_OR_MEMBER_BITS: u32 = 34;
const OFFSET_BITS: u32 = 28;

impl ValueId {
    /// The largest offset that an id can hold.
    pub(super) const MAX_OFFSET: u32 = (1 << OFFSET_BITS) - 1;

    fn new(kind: Kind, offset: u32, slot_or_member: u64) -> Self {
        Self(
            ((kind as u64) << OFFSET_BITS | u64::from(offset)) << SLOT_OR_MEMBER_BITS
                | slot_or_member,
        )
    }

    /// A variable's value on entry.
    pub(super) fn initial(slot: Slot) -> Self {
        Self::new(Kind::Initial, 0, slot.0.into())
    }

    /// The result of the instruction at this offset.
    pub(super) fn result_of(offset: u32) -> Self {
        Self::new(Kind::Result, offset, 0)
    }

    /// A slot's value after control flow merges at this offset, or after an untracked write there.
    pub(super) fn replaced(offset: u32, slot: Slot) -> Self {
        Self::new(Kind::Replaced, offset, slot.0.into())
    }

    /// A member's value after control flow merges at this offset.
    pub(super) fn joined(offset: u32, member: Member) -> Self {
        let (kind, number): (u64, u32) = match member {
            Member::Field(token) => (0, token.0),
            Member::Property(number) => (1, number),
            Member::Pointee => (2, 0),
        };
        Self::new(Kind::Joined, offset, kind << u32::BITS | u64::from(number))
    }

    /// The IL offset at which the value arises.
    pub(super) fn offset(self) -> u32 {
        (self.0 >> SLOT_OR_MEMBER_BITS) as u32 & Self::MAX_OFFSET
    }

    /// The offset of the instruction whose result this is, if it is one.
    pub(super) fn instruction(self) -> Option<u32> {
        let offset = self.offset();
        (self == Self::result_of(offset)).then_some(offset)
    }
}
