//! The instruction set (ECMA-335 III), grouped by what each does to the stack and can raise.

use crate::Token;
use crate::cursor::Cursor;
use crate::error::Result;

/// One instruction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Instruction {
    /// Where it starts.
    pub offset: u32,
    /// What it does.
    pub operation: Operation,
}

/// An argument or a local, by its number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Variable {
    Argument(u16),
    Local(u16),
}

/// When a branch is taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Condition {
    Always,
    IfTrue,
    IfFalse,
    If(Comparison),
}

/// A comparison of two values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    /// They are equal.
    Equal,
    /// They differ. Compilers also write `x != null` as an unsigned `x > null`.
    Unequal,
    /// The first is less, as signed numbers.
    Less,
    /// Any other.
    Order,
}

/// An exception that an instruction raises by itself, other than for a null.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Fault {
    Cast,
    Index,
    ArrayStore,
    Division,
    Overflow,
}

/// What an instruction does. Branch targets are IL offsets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is named for its instruction")]
pub enum Operation {
    /// Also the prefixes that change no outcome.
    Nop,
    Load(Variable),
    LoadAddress(Variable),
    Store(Variable),
    Null,
    Integer(i32),
    Float,
    Text(Token),
    /// `ldftn`.
    Function(Token),
    /// `ldvirtftn`.
    VirtualFunction(Token),
    /// Takes this many values, and gives one that is no null and no float.
    Produce(u8),
    Duplicate,
    Pop,
    Call(Token),
    CallVirtual(Token),
    CallIndirect(Token),
    Jump(Token),
    NewObject(Token),
    Constrained,
    Tail,
    Return,
    Branch(Condition, u32),
    /// Has an index into the method's [`SwitchTargets`].
    Switch(u32),
    Leave(u32),
    /// `endfinally` and `endfilter`.
    EndHandler,
    Throw,
    Rethrow,
    Compare(Comparison),
    /// An addition that is not checked.
    Add,
    /// Takes this many numbers, and gives one of their kind.
    Arithmetic(u8, Option<Fault>),
    ToFloat,
    ToInteger(Option<Fault>),
    Cast(Token),
    IsInstance,
    Box(Token),
    Unbox(Token),
    UnboxAny(Token),
    LoadField(Token),
    LoadFieldAddress(Token),
    StoreField(Token),
    LoadStatic(Token),
    LoadStaticAddress(Token),
    StoreStatic(Token),
    NewArray,
    Length,
    LoadElement,
    LoadElementAddress,
    StoreElement(Option<Fault>),
    LoadIndirect,
    /// Takes an address and this many more values.
    StoreIndirect(u8),
}

/// The targets of each `switch` of a method. Keeping them apart makes every instruction small.
pub type SwitchTargets = Vec<Box<[u32]>>;

impl Instruction {
    #[inline]
    pub(super) fn read(
        cursor: &mut Cursor<'_>,
        code_size: usize,
        switches: &mut SwitchTargets,
    ) -> Result<Self> {
        let offset = (code_size - cursor.rest().len()) as u32;
        let mut operands = Operands { cursor, code_size, switches };
        Ok(Self { offset, operation: operands.operation()? })
    }
}

struct Operands<'c, 'a> {
    cursor: &'c mut Cursor<'a>,
    code_size: usize,
    switches: &'c mut SwitchTargets,
}

impl Operands<'_, '_> {
    fn token(&mut self) -> Result<Token> {
        self.cursor.u32().map(Token)
    }

    fn byte(&mut self) -> Result<u16> {
        self.cursor.u8().map(u16::from)
    }

    fn skipping(&mut self, bytes: usize, operation: Operation) -> Result<Operation> {
        self.cursor.bytes(bytes).map(|_| operation)
    }

    /// Distances count from the next instruction, where the cursor now is.
    fn target(&self, distance: i32) -> Result<u32> {
        let next = self.code_size - self.cursor.rest().len();
        let target = next.checked_add_signed(distance as isize);
        let target = target.filter(|&target| target < self.code_size);
        Ok(target.ok_or(self.cursor.malformed("a branch leaves the method"))? as u32)
    }

    fn near_target(&mut self) -> Result<u32> {
        let distance = self.cursor.u8()? as i8;
        self.target(distance.into())
    }

    fn far_target(&mut self) -> Result<u32> {
        let distance = self.cursor.u32()? as i32;
        self.target(distance)
    }

    fn switch(&mut self) -> Result<Operation> {
        let count = self.cursor.u32()? as usize;
        let (distances, _) = self.cursor.bytes(count.saturating_mul(4))?.as_chunks();
        let targets = distances.iter().map(|&distance| self.target(i32::from_le_bytes(distance)));
        let targets = targets.collect::<Result<_>>()?;
        self.switches.push(targets);
        Ok(Operation::Switch(self.switches.len() as u32 - 1))
    }

    fn operation(&mut self) -> Result<Operation> {
        use Operation::*;
        use Variable::{Argument, Local};
        let opcode = self.cursor.u8()?;
        Ok(match opcode {
            0x00 | 0x01 => Nop,
            0x02..=0x05 => Load(Argument((opcode - 0x02).into())),
            0x06..=0x09 => Load(Local((opcode - 0x06).into())),
            0x0a..=0x0d => Store(Local((opcode - 0x0a).into())),
            0x0e => Load(Argument(self.byte()?)),
            0x0f => LoadAddress(Argument(self.byte()?)),
            0x10 => Store(Argument(self.byte()?)),
            0x11 => Load(Local(self.byte()?)),
            0x12 => LoadAddress(Local(self.byte()?)),
            0x13 => Store(Local(self.byte()?)),
            0x14 => Null,
            0x15..=0x1e => Integer(i32::from(opcode) - 0x16),
            0x1f => Integer((self.cursor.u8()? as i8).into()),
            0x20 => Integer(self.cursor.u32()? as i32),
            // A constant that does not fit in 32 bits counts as an unknown value.
            0x21 => i32::try_from(self.cursor.u64()? as i64).map_or(Produce(0), Integer),
            0x22 => self.skipping(4, Float)?,
            0x23 => self.skipping(8, Float)?,
            0x25 => Duplicate,
            0x26 => Pop,
            0x27 => Jump(self.token()?),
            0x28 => Call(self.token()?),
            0x29 => CallIndirect(self.token()?),
            0x2a => Return,
            0x2b..=0x37 => Branch(condition(opcode - 0x2b), self.near_target()?),
            0x38..=0x44 => Branch(condition(opcode - 0x38), self.far_target()?),
            0x45 => self.switch()?,
            0x46..=0x50 => LoadIndirect,
            0x51..=0x57 | 0xdf => StoreIndirect(1),
            0x58 => Add,
            0x59 | 0x5a | 0x5f..=0x64 => Arithmetic(2, None),
            0x5b..=0x5e => Arithmetic(2, Some(Fault::Division)),
            0x65 | 0x66 => Arithmetic(1, None),
            0x67..=0x6a | 0x6d | 0x6e | 0xd1..=0xd3 | 0xe0 => ToInteger(None),
            0x6b | 0x6c | 0x76 => ToFloat,
            0x6f => CallVirtual(self.token()?),
            0x70 | 0x81 => self.skipping(4, StoreIndirect(1))?, // cpobj, stobj
            0x71 => self.skipping(4, LoadIndirect)?,
            0x72 => Text(self.token()?),
            0x73 => NewObject(self.token()?),
            0x74 | 0xc2 => Cast(self.token()?), // castclass, refanyval
            0x75 => self.skipping(4, IsInstance)?,
            0x79 => Unbox(self.token()?),
            0x7a => Throw,
            0x7b => LoadField(self.token()?),
            0x7c => LoadFieldAddress(self.token()?),
            0x7d => StoreField(self.token()?),
            0x7e => LoadStatic(self.token()?),
            0x7f => LoadStaticAddress(self.token()?),
            0x80 => StoreStatic(self.token()?),
            0x82..=0x8b | 0xb3..=0xba | 0xd4 | 0xd5 => ToInteger(Some(Fault::Overflow)),
            0x8c => Box(self.token()?),
            0x8d => self.skipping(4, NewArray)?,
            0x8e => Length,
            0x8f => self.skipping(4, LoadElementAddress)?,
            0x90..=0x9a => LoadElement,
            0x9b..=0xa1 => StoreElement(None),
            0xa2 => StoreElement(Some(Fault::ArrayStore)),
            0xa3 => self.skipping(4, LoadElement)?,
            0xa4 => self.skipping(4, StoreElement(Some(Fault::ArrayStore)))?,
            0xa5 => UnboxAny(self.token()?),
            0xc3 => Arithmetic(1, Some(Fault::Overflow)), // ckfinite
            0xc6 => self.skipping(4, Produce(1))?,        // mkrefany
            0xd0 => self.skipping(4, Produce(0))?,        // ldtoken
            0xd6..=0xdb => Arithmetic(2, Some(Fault::Overflow)),
            0xdc => EndHandler,
            0xdd => Leave(self.far_target()?),
            0xde => Leave(self.near_target()?),
            0xfe => self.extended_operation()?,
            _ => return Err(self.cursor.malformed("it holds an unknown instruction")),
        })
    }

    fn extended_operation(&mut self) -> Result<Operation> {
        use Operation::*;
        use Variable::{Argument, Local};
        Ok(match self.cursor.u8()? {
            0x00 => Produce(0), // arglist
            0x01 => Compare(Comparison::Equal),
            0x03 => Compare(Comparison::Unequal),
            0x04 => Compare(Comparison::Less),
            0x02 | 0x05 => Compare(Comparison::Order),
            0x06 => Function(self.token()?),
            0x07 => VirtualFunction(self.token()?),
            0x09 => Load(Argument(self.cursor.u16()?)),
            0x0a => LoadAddress(Argument(self.cursor.u16()?)),
            0x0b => Store(Argument(self.cursor.u16()?)),
            0x0c => Load(Local(self.cursor.u16()?)),
            0x0d => LoadAddress(Local(self.cursor.u16()?)),
            0x0e => Store(Local(self.cursor.u16()?)),
            0x0f | 0x1d => Produce(1), // localloc, refanytype
            0x11 => EndHandler,
            0x12 | 0x19 => self.skipping(1, Nop)?, // unaligned., no.
            0x13 | 0x1e => Nop,                    // volatile., readonly.
            0x14 => Tail,
            0x15 => self.skipping(4, StoreIndirect(0))?, // initobj
            0x16 => self.skipping(4, Constrained)?,
            0x17 | 0x18 => StoreIndirect(2), // cpblk, initblk
            0x1a => Rethrow,
            0x1c => self.skipping(4, Produce(0))?, // sizeof
            _ => return Err(self.cursor.malformed("it holds an unknown instruction")),
        })
    }
}

/// The near branches and the far ones come in the same order.
fn condition(index: u8) -> Condition {
    match index {
        0 => Condition::Always,
        1 => Condition::IfFalse,
        2 => Condition::IfTrue,
        3 => Condition::If(Comparison::Equal),
        7 => Condition::If(Comparison::Less),
        8 => Condition::If(Comparison::Unequal),
        _ => Condition::If(Comparison::Order),
    }
}
