//! Records that let a debugger step through async and iterator methods.

use crate::MethodRow;
use crate::cursor::Cursor;
use crate::error::Result;

/// Where an async method's `MoveNext` yields and resumes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct AsyncStepping {
    /// The IL offset of the generated catch handler, which `async void` methods record.
    pub catch_handler_offset: Option<u32>,
    /// The awaits.
    pub awaits: Vec<Await>,
}

/// One `await`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Await {
    /// The IL offset at which the method gives up control.
    pub yield_offset: u32,
    /// The IL offset at which it goes on.
    pub resume_offset: u32,
    /// The method in which it goes on.
    pub resume_method: MethodRow,
}

impl AsyncStepping {
    pub(super) fn read(mut blob: Cursor<'_>) -> Result<Self> {
        let catch_handler_offset = blob.u32()?.checked_sub(1);
        let awaits = blob.repeat(|blob| {
            let (yield_offset, resume_offset) = (blob.u32()?, blob.u32()?);
            Ok(Await { yield_offset, resume_offset, resume_method: MethodRow(blob.unsigned()?) })
        })?;
        Ok(Self { catch_handler_offset, awaits })
    }
}

/// The IL range in which a hoisted local is in scope. It is empty for generated locals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct HoistedScope {
    /// Where the scope starts.
    pub start_offset: u32,
    /// How many bytes of IL it covers.
    pub length: u32,
}

impl HoistedScope {
    pub(super) fn read(blob: &mut Cursor<'_>) -> Result<Self> {
        Ok(Self { start_offset: blob.u32()?, length: blob.u32()? })
    }
}
