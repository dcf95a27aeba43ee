//! The maps by which hot reload matches generated code to syntax.
//!
//! A syntax offset is a distance from the start of the method's body, and may be negative.
//! Each map stores them above a baseline, which is added back here.

use crate::cursor::Cursor;
use crate::error::Result;

fn read_baseline(blob: &mut Cursor<'_>) -> Result<i32> {
    Ok(-(blob.unsigned()? as i32))
}

fn read_syntax_offset(blob: &mut Cursor<'_>, baseline: i32) -> Result<i32> {
    Ok(blob.unsigned()? as i32 + baseline)
}

/// The declaration behind one slot of a method's locals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalSlot {
    /// The compiler's kind of local; 0 is one that the author declared.
    pub kind: i8,
    /// The declaration's distance from the start of the method's body.
    pub syntax_offset: i32,
    /// The order among slots at the same syntax offset.
    pub ordinal: u32,
}

impl LocalSlot {
    pub(super) fn read_all(mut blob: Cursor<'_>) -> Result<Vec<Option<Self>>> {
        let mut slots = Vec::new();
        let mut baseline = -1;
        while !blob.is_empty() {
            match blob.u8()? {
                0xff => baseline = read_baseline(&mut blob)?,
                0 => slots.push(None),
                byte => slots.push(Some(Self {
                    kind: (byte & 0x3f) as i8 - 1,
                    syntax_offset: read_syntax_offset(&mut blob, baseline)?,
                    ordinal: if byte & 0x80 != 0 { blob.unsigned()? } else { 0 },
                })),
            }
        }
        Ok(slots)
    }
}

/// The lambdas and closures of one method.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LambdaMap {
    /// The method's ordinal in its type, as generated names repeat it.
    pub method_ordinal: Option<u32>,
    /// The syntax offset of each closure's scope.
    pub closure_syntax_offsets: Vec<i32>,
    /// The lambdas.
    pub lambdas: Vec<Lambda>,
}

/// One lambda or local function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lambda {
    /// Its distance from the start of the method's body.
    pub syntax_offset: i32,
    /// What it captures.
    pub closure: LambdaClosure,
}

/// What a lambda captures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LambdaClosure {
    /// Only `this`.
    ThisOnly,
    /// Nothing.
    Static,
    /// This entry of [`LambdaMap::closure_syntax_offsets`].
    Index(u32),
}

impl LambdaMap {
    pub(super) fn read(mut blob: Cursor<'_>) -> Result<Self> {
        let method_ordinal = blob.unsigned()?.checked_sub(1);
        let baseline = read_baseline(&mut blob)?;
        let closures = (0..blob.unsigned()?).map(|_| read_syntax_offset(&mut blob, baseline));
        let closure_syntax_offsets = closures.collect::<Result<_>>()?;
        let lambdas = blob.repeat(|blob| {
            let syntax_offset = read_syntax_offset(blob, baseline)?;
            let closure = match blob.unsigned()? {
                0 => LambdaClosure::ThisOnly,
                1 => LambdaClosure::Static,
                index => LambdaClosure::Index(index - 2),
            };
            Ok(Lambda { syntax_offset, closure })
        })?;
        Ok(Self { method_ordinal, closure_syntax_offsets, lambdas })
    }
}

/// The `await` or `yield` behind one state of a state machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateMachineState {
    /// The state's number.
    pub state: i32,
    /// The expression's distance from the start of the method's body.
    pub syntax_offset: i32,
}

impl StateMachineState {
    pub(super) fn read_all(mut blob: Cursor<'_>) -> Result<Vec<Self>> {
        let count = blob.unsigned()?;
        let baseline = if count == 0 { 0 } else { read_baseline(&mut blob)? };
        let read = |_| {
            let state = blob.signed()?;
            Ok(Self { state, syntax_offset: read_syntax_offset(&mut blob, baseline)? })
        };
        (0..count).map(read).collect()
    }
}
