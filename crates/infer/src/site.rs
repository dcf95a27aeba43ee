//! What inference keeps of a method.

use std::ops::Range;

use ilsym_pdb::internal::{Fault, MethodHeader};
use ilsym_pdb::{MethodRow, Token};

/// A method, reduced to the places where a frame of it can be.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Outline {
    pub(crate) header: MethodHeader,
    /// 0 for a method without IL.
    pub(crate) il_bytes: u32,
    pub(crate) has_handlers: bool,
    /// Whether every value that it returns was seen not to be null.
    pub(crate) never_returns_null: bool,
    pub(crate) sites: Vec<Site>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Site {
    /// The instruction's IL offset.
    pub(crate) offset: u32,
    /// The last offset before it that the JIT records, which is what the runtime would print.
    pub(crate) statement: u32,
    pub(crate) kind: SiteKind,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum SiteKind {
    Call(Call),
    /// Through a function pointer.
    IndirectCall,
    /// Taking the result of a task, with the call that made the task if that is known.
    Await(Option<Callee>),
    /// Using a value that may be null.
    Dereference(Origin),
    /// With the constructor or the method that made the exception, if that is known.
    Throw(Option<Callee>),
    /// Of an exception from this range of offsets.
    Rethrow(Range<u32>),
    Fault(Fault),
    /// Using a static field of a type that may have a static constructor.
    StaticField,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Call {
    pub(crate) callee: Callee,
    pub(crate) is_virtual: bool,
    /// Only a return follows, so the caller's frame may be gone while the callee runs.
    pub(crate) is_last: bool,
    pub(crate) nullable: Arguments,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Callee {
    Defined(MethodRow),
    External(MemberRow),
}

/// A row of MemberRef.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct MemberRow(pub(crate) u32);

/// Where a value came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Unknown,
    Argument(Position),
    Result(Callee),
    /// A read-only static field that its type always sets. It is null only until then.
    Initialised,
    /// An awaiter that was saved while its method was suspended. It is the one that it joins.
    Resumed,
}

/// A set of a call's arguments. Bit 0 is `this`, and each next bit a parameter. All parameters
/// from the sixth on count as one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Arguments(pub(crate) u8);

/// 0 for `this`, and 1 for the first parameter, even of a static method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position(pub(crate) u16);

impl Position {
    pub(crate) const THIS: Self = Self(0);

    /// The positions of a method's arguments, in order.
    pub(crate) fn all(has_this: bool) -> impl Iterator<Item = Self> {
        (u16::from(!has_this)..=u16::MAX).map(Self)
    }

    fn bit(self) -> u8 {
        1 << self.0.min(6)
    }
}

impl Arguments {
    pub(crate) const PARAMETERS: Self = Self(0x7e);

    pub(crate) fn insert(&mut self, position: Position) {
        self.0 |= position.bit();
    }

    pub(crate) fn contains(self, position: Position) -> bool {
        self.0 & position.bit() != 0
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// The name of a method that is called.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Signature {
    /// Empty for the caller's own assembly.
    pub(crate) assembly: String,
    /// As reflection prints it. Empty for an array.
    pub(crate) declaring_type: String,
    pub(crate) name: String,
    /// Each parameter's type, without generic arguments or marks. Empty where it may be any.
    pub(crate) parameters: Vec<String>,
}

const MEMBER_REF_TABLE: u32 = 0x0a;

impl MemberRow {
    pub(crate) fn token(self) -> Token {
        Token(MEMBER_REF_TABLE << 24 | self.0)
    }
}

impl Callee {
    /// From a MethodDef or a MemberRef.
    pub(crate) fn of(token: Token) -> Self {
        if u32::from(token.table()) == MEMBER_REF_TABLE {
            Self::External(MemberRow(token.row()))
        } else {
            Self::Defined(MethodRow(token.row()))
        }
    }
}
