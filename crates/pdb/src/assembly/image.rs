//! The two wrappers around an assembly's metadata, PE and WebCIL, reduced to what they share.

use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::metadata::slice;
use crate::{CodeId, FileKind, Token};

/// A range of the image as it would lie in memory.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Directory {
    pub(super) rva: u32,
    pub(super) size: u32,
}

impl Directory {
    pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Self> {
        Ok(Self { rva: cursor.u32()?, size: cursor.u32()? })
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Section {
    pub(super) rva: u32,
    pub(super) file_size: u32,
    pub(super) file_offset: u32,
}

impl Section {
    /// Where in the file an address lies, and how many of the section's bytes start there.
    fn locate(&self, rva: u32) -> Option<(usize, usize)> {
        let within = rva.checked_sub(self.rva).filter(|&within| within < self.file_size)?;
        Some((self.file_offset.checked_add(within)? as usize, (self.file_size - within) as usize))
    }
}

#[derive(Debug, Clone)]
pub(super) struct Image<'a> {
    /// The bytes that file offsets count from.
    pub(super) bytes: &'a [u8],
    pub(super) sections: Vec<Section>,
    pub(super) cli_header: Directory,
    pub(super) debug: Directory,
    pub(super) code_id: Option<CodeId>,
}

impl<'a> Image<'a> {
    /// The file's bytes for a range of memory, if they are all there.
    pub(super) fn resolve(&self, range: Directory) -> Option<&'a [u8]> {
        let mut places = self.sections.iter().filter_map(|section| section.locate(range.rva));
        places.find_map(|(offset, _)| slice(self.bytes, offset, range.size as usize))
    }

    /// The file's bytes from an address to the end of its section.
    pub(super) fn onwards(&self, rva: u32) -> Option<&'a [u8]> {
        let mut places = self.sections.iter().filter_map(|section| section.locate(rva));
        let (rest, size) =
            places.find_map(|(offset, size)| Some((self.bytes.get(offset..)?, size)))?;
        Some(&rest[..rest.len().min(size)])
    }
}

/// The header that makes an image an assembly (ECMA-335 II.25.3.3).
pub(super) struct CliHeader<'a> {
    pub(super) metadata: &'a [u8],
    pub(super) entry_point: Token,
}

impl<'a> CliHeader<'a> {
    pub(super) fn read(image: &Image<'a>) -> Result<Self> {
        if image.cli_header.rva == 0 {
            return Err(Error::NotAssembly(FileKind::NativeProgram));
        }
        let mut header =
            Cursor::new(image.resolve(image.cli_header).unwrap_or_default(), "the CLI header");
        let _size_and_version = header.u64()?;
        let metadata = image.resolve(Directory::read(&mut header)?);
        let metadata = metadata.ok_or(Error::Truncated("the assembly's metadata"))?;
        let _flags = header.u32()?;
        Ok(Self { metadata, entry_point: Token(header.u32()?) })
    }
}
