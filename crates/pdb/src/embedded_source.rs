use std::borrow::Cow;

use crate::cursor::Cursor;
use crate::error::Result;
use crate::{Limits, inflate};

/// A source file stored inside a PDB, still compressed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EmbeddedSource<'a> {
    /// The inflated size, or 0 if `data` is not compressed.
    pub deflated_from: u32,
    /// The file's bytes, raw or as raw deflate.
    pub data: &'a [u8],
}

impl<'a> EmbeddedSource<'a> {
    /// The size of [`EmbeddedSource::content`], as the record states it.
    pub fn size(&self) -> usize {
        match self.deflated_from {
            0 => self.data.len(),
            size => size as usize,
        }
    }

    /// The file's bytes as the compiler read them, in their own encoding.
    pub fn content(&self, limits: &Limits) -> Result<Cow<'a, [u8]>> {
        match self.deflated_from {
            0 => Ok(Cow::Borrowed(self.data)),
            size => inflate(self.data, size.into(), limits.source_bytes).map(Cow::Owned),
        }
    }
}

/// Reads the blob of an embedded source file, which both kinds of PDB store alike.
pub fn parse_embedded_source(blob: &[u8]) -> Result<EmbeddedSource<'_>> {
    let mut cursor = Cursor::new(blob, "an embedded source file");
    let deflated_from = cursor.u32()?;
    if deflated_from > i32::MAX as u32 {
        return Err(cursor.malformed("its format number is negative, which is reserved"));
    }
    Ok(EmbeddedSource { deflated_from, data: cursor.rest() })
}
