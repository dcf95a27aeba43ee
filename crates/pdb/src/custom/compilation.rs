//! What is needed to run the compilation again: its options and its references.

use std::borrow::Cow;

use crate::cursor::Cursor;
use crate::error::Result;
use crate::{CodeId, Guid};

/// One compiler option, such as `optimization` = `release`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompilationOption<'a> {
    /// The option's name.
    pub key: Cow<'a, str>,
    /// Its value.
    pub value: Cow<'a, str>,
}

impl<'a> CompilationOption<'a> {
    pub(super) fn read(blob: &mut Cursor<'a>) -> Result<Self> {
        Ok(Self { key: blob.text()?, value: blob.text()? })
    }
}

/// An assembly or module that the compilation referred to.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MetadataReference<'a> {
    /// Its file name.
    pub file_name: Cow<'a, str>,
    /// Its `extern alias` names.
    pub aliases: Vec<String>,
    /// Whether it is an assembly rather than a netmodule.
    pub is_assembly: bool,
    /// Whether its interop types were embedded.
    pub embeds_interop_types: bool,
    /// Its identity on a symbol server.
    pub code_id: CodeId,
    /// Its module version id.
    pub mvid: Guid,
}

impl<'a> MetadataReference<'a> {
    pub(super) fn read(blob: &mut Cursor<'a>) -> Result<Self> {
        let (file_name, aliases, flags) = (blob.text()?, blob.text()?, blob.u8()?);
        Ok(Self {
            file_name,
            aliases: aliases.split_terminator(',').map(str::to_owned).collect(),
            // These are the bits that Roslyn writes; one revision of the specification swaps them.
            is_assembly: flags & 0x01 != 0,
            embeds_interop_types: flags & 0x02 != 0,
            code_id: CodeId { timestamp: blob.u32()?, image_size: blob.u32()? },
            mvid: Guid::from_bytes(blob.array()?),
        })
    }

    /// The key under which a symbol server files the referenced file.
    pub fn symbol_server_key(&self) -> String {
        self.code_id.symbol_server_key(&self.file_name)
    }
}
