//! The summary of a method, which is all that inference keeps of its IL.

use std::ops::Range;

use ilsym_pdb::internal::{Fault, MethodHeader};
use ilsym_pdb::{MethodRow, Token};

use crate::literal::Literal;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct MethodSummary {
    pub(crate) header: MethodHeader,
    /// The size of the method's IL, or 0 if it has none.
    pub(crate) il_bytes: u32,
    pub(crate) has_handlers: bool,
    /// Whether the analysis proved that every returned value is not null.
    pub(crate) never_returns_null: bool,
    /// Whether it is known that the method's own assembly makes no delegate of it.
    pub(crate) has_no_delegate: bool,
    /// Whether the method returns a value. Older caches do not say.
    pub(crate) returns_value: Option<bool>,
    pub(crate) sites: Vec<Site>,
}

/// An instruction that can call a method or raise an exception, so a frame can point to it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Site {
    /// The instruction's IL offset.
    pub(crate) offset: u32,
    pub(crate) kind: SiteKind,
    pub(crate) inputs: Box<[Input]>,
}

/// Something in the method that flows into a site, and that a trace may show.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Input {
    /// A method that the site gets a delegate of, or whose task or sequence it gets.
    Method(Callee),
    /// Text that the exception's message may have.
    Literal(Literal),
}

impl Site {
    pub(crate) fn input_methods(&self) -> impl Iterator<Item = Callee> {
        let method = |input: &Input| if let Input::Method(it) = *input { Some(it) } else { None };
        self.inputs.iter().filter_map(method)
    }

    pub(crate) fn literals(&self) -> impl Iterator<Item = Literal> {
        let literal = |input: &Input| if let Input::Literal(it) = *input { Some(it) } else { None };
        self.inputs.iter().filter_map(literal)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum SiteKind {
    Call(Call),
    /// A `calli` or a `jmp`, whose target is treated as unknown.
    IndirectCall,
    /// The end of an `await`, with the method that returned the task if that is known.
    Await(Option<Callee>),
    /// A `return` of a task, with the method that gave it if that is known. No frame points here,
    /// but it shows where the caller's `await` may get its exception from.
    ReturnTask(Option<Callee>),
    /// Where an async method throws an exception again after it has awaited in a `finally` or a
    /// `catch`, as `await using` does.
    AsyncRethrow,
    /// A dereference of a value that may be null.
    Dereference(Origin),
    /// A `throw`, with the constructor or method that created the exception if that is known.
    Throw(Option<Callee>),
    /// A `rethrow`, with the offsets of the `try` block whose exception it passes on.
    Rethrow(Range<u32>),
    Fault(Fault),
    /// An access to a static field, which may run the static constructor of the field's type.
    StaticField,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Call {
    pub(crate) callee: Callee,
    pub(crate) is_virtual: bool,
    /// Only a return follows, so the JIT may make this a tail call and drop the caller's frame.
    pub(crate) is_tail: bool,
    /// The arguments that may be null at this call.
    pub(crate) nullable: ArgumentSet,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Callee {
    Defined(MethodRow),
    External(MemberRefRow),
}

/// A row of the MemberRef table, through which IL refers to a method of another assembly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct MemberRefRow(pub(crate) u32);

/// Where a value came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Unknown,
    Argument(Position),
    ReturnedBy(Callee),
    /// A read-only static field, which is null only until its static constructor has run.
    InitialisedStatic,
}

impl Origin {
    /// The method or constructor that returned the value, if there is one.
    pub(crate) fn callee(self) -> Option<Callee> {
        if let Self::ReturnedBy(callee) = self { Some(callee) } else { None }
    }
}

/// A set of a call's arguments, with one bit for each [`Position`]. All parameters from the sixth
/// on share one bit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct ArgumentSet(pub(crate) u8);

/// An argument's position: 0 for `this`, and 1 for the first parameter, even in a static method.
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

impl ArgumentSet {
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

const MEMBER_REF_TABLE: u32 = 0x0a;

impl MemberRefRow {
    pub(crate) fn token(self) -> Token {
        Token(MEMBER_REF_TABLE << 24 | self.0)
    }
}

impl Callee {
    /// Converts a MethodDef or MemberRef token.
    pub(crate) fn of(token: Token) -> Self {
        if u32::from(token.table()) == MEMBER_REF_TABLE {
            Self::External(MemberRefRow(token.row()))
        } else {
            Self::Defined(MethodRow(token.row()))
        }
    }
}
