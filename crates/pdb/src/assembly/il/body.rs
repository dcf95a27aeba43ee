//! A method's body: its header, its IL and its exception handlers (ECMA-335 II.25.4).

use std::ops::Range;

use super::instruction::{Instruction, SwitchTargets};
use crate::cursor::Cursor;
use crate::error::Result;
use crate::{LimitExceeded, Limits, Token};

const WHAT: &str = "a method's body";

/// The body of one method.
#[derive(Debug, Clone)]
pub struct MethodBody<'a> {
    /// The IL.
    pub code: &'a [u8],
    /// The signature of its locals. Row 0 means that it has none.
    pub locals: Token,
    /// Its handlers, inner ones first.
    pub handlers: Vec<Handler>,
}

/// A clause of exception handling. Its ranges are IL offsets.
#[derive(Debug, Clone)]
pub struct Handler {
    /// When it runs.
    pub kind: HandlerKind,
    /// The `try` block.
    pub protected: Range<u32>,
    /// The handler's own code.
    pub code: Range<u32>,
}

/// When a handler runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HandlerKind {
    /// For exceptions of one type.
    Catch,
    /// For exceptions that the code at this offset accepts.
    Filter(u32),
    /// On every way out, or as `fault` on every exception.
    Finally,
}

impl<'a> MethodBody<'a> {
    /// Reads the body that starts `bytes`, which lie at `address` in memory.
    pub(super) fn parse(bytes: &'a [u8], address: u32, limits: &Limits) -> Result<Self> {
        const FORMAT: u8 = 0x03;
        const TINY: u8 = 0x02;
        const FAT: u8 = 0x03;
        const HAS_SECTIONS: u8 = 0x08;
        let mut cursor = Cursor::new(bytes, WHAT);
        let flags = cursor.u8()?;
        if flags & FORMAT == TINY {
            let code = cursor.bytes(usize::from(flags >> 2))?;
            return Ok(Self { code, locals: Token(0), handlers: Vec::new() });
        }
        let header_words = cursor.u8()? >> 4;
        if flags & FORMAT != FAT || header_words != 3 {
            return Err(cursor.malformed("its header is of no known kind"));
        }
        let _max_stack = cursor.u16()?;
        let size = cursor.u32()?;
        let locals = Token(cursor.u32()?);
        LimitExceeded::check("the size of a method's IL", size.into(), limits.method_bytes)?;
        let code = cursor.bytes(size as usize)?;

        let mut handlers = Vec::new();
        let mut has_more = flags & HAS_SECTIONS != 0;
        while has_more {
            let read = bytes.len() - cursor.rest().len();
            let position = address as usize + read;
            cursor.bytes(position.next_multiple_of(4) - position)?;
            has_more = read_section(&mut cursor, &mut handlers)?;
            let read = (bytes.len() - cursor.rest().len()) as u64;
            LimitExceeded::check("the size of a method's IL", read, limits.method_bytes)?;
        }
        Ok(Self { code, locals, handlers })
    }

    /// Appends its instructions, in order, and returns the targets of those that are a `switch`.
    pub fn read_instructions(&self, instructions: &mut Vec<Instruction>) -> Result<SwitchTargets> {
        let (mut cursor, mut switches) = (Cursor::new(self.code, WHAT), SwitchTargets::new());
        while !cursor.is_empty() {
            instructions.push(Instruction::read(&mut cursor, self.code.len(), &mut switches)?);
        }
        Ok(switches)
    }
}

/// Returns whether another section follows.
fn read_section(cursor: &mut Cursor<'_>, handlers: &mut Vec<Handler>) -> Result<bool> {
    const HANDLERS: u8 = 0x01;
    const FAT: u8 = 0x40;
    const HAS_MORE: u8 = 0x80;
    let [kind, low, middle, high] = cursor.array()?;
    let is_fat = kind & FAT != 0;
    let size = if is_fat { u32::from_le_bytes([low, middle, high, 0]) } else { low.into() };
    let clause_size = if is_fat { 24 } else { 12 };
    // Some compilers leave the four bytes of the header out of the size, so it is rounded.
    let clauses = cursor.bytes(size as usize / clause_size * clause_size)?;
    if kind & HANDLERS != 0 {
        handlers.extend(Cursor::new(clauses, WHAT).repeat(|clause| read_handler(clause, is_fat))?);
    }
    Ok(kind & HAS_MORE != 0)
}

fn read_handler(cursor: &mut Cursor<'_>, is_fat: bool) -> Result<Handler> {
    const CATCH: u32 = 0;
    const FILTER: u32 = 1;
    let read_range = |cursor: &mut Cursor<'_>| -> Result<Range<u32>> {
        let start = if is_fat { cursor.u32()? } else { cursor.u16()?.into() };
        let length = if is_fat { cursor.u32()? } else { cursor.u8()?.into() };
        Ok(start..start.saturating_add(length))
    };
    let flags = if is_fat { cursor.u32()? } else { cursor.u16()?.into() };
    let protected = read_range(cursor)?;
    let code = read_range(cursor)?;
    let class_or_filter = cursor.u32()?;
    let kind = match flags & 0x7 {
        CATCH => HandlerKind::Catch,
        FILTER => HandlerKind::Filter(class_or_filter),
        _ => HandlerKind::Finally,
    };
    Ok(Handler { kind, protected, code })
}
