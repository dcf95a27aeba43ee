//! The two wrappers around an assembly's metadata, PE and WebCIL, reduced to what they share.

use object::read::pe::{ImageNtHeaders, ImageOptionalHeader};
use object::{LittleEndian as LE, pe};

use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::metadata::slice;
use crate::{CodeId, FileKind};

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
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        match FileKind::of(bytes) {
            FileKind::Pe => {
                let damaged = |_| Error::Malformed("the PE header", "it is cut short or invalid");
                match object::read::pe::optional_header_magic(bytes).map_err(damaged)? {
                    pe::IMAGE_NT_OPTIONAL_HDR64_MAGIC => {
                        Self::parse_pe::<pe::ImageNtHeaders64>(bytes)
                    }
                    _ => Self::parse_pe::<pe::ImageNtHeaders32>(bytes),
                }
                .map_err(damaged)
            }
            FileKind::WebAssembly => super::webcil::parse(bytes),
            FileKind::Empty => Err(Error::Empty),
            other => Err(Error::NotAssembly(other)),
        }
    }

    fn parse_pe<Headers: ImageNtHeaders>(bytes: &'a [u8]) -> object::Result<Self> {
        let mut offset = pe::ImageDosHeader::parse(bytes)?.nt_headers_offset().into();
        let (headers, directories) = Headers::parse(bytes, &mut offset)?;
        let directory = |index: usize| {
            let (rva, size) =
                directories.get(index).map_or((0, 0), pe::ImageDataDirectory::address_range);
            Directory { rva, size }
        };
        let sections = headers.sections(bytes, offset)?.iter().map(|section| Section {
            rva: section.virtual_address.get(LE),
            file_size: section.size_of_raw_data.get(LE),
            file_offset: section.pointer_to_raw_data.get(LE),
        });
        Ok(Self {
            bytes,
            sections: sections.collect(),
            cli_header: directory(pe::IMAGE_DIRECTORY_ENTRY_COM_DESCRIPTOR),
            debug: directory(pe::IMAGE_DIRECTORY_ENTRY_DEBUG),
            code_id: Some(CodeId {
                timestamp: headers.file_header().time_date_stamp.get(LE),
                image_size: headers.optional_header().size_of_image(),
            }),
        })
    }

    /// The file's bytes for a range of memory, if they are all there.
    pub(super) fn resolve(&self, range: Directory) -> Option<&'a [u8]> {
        self.sections.iter().find_map(|section| {
            let within =
                range.rva.checked_sub(section.rva).filter(|&within| within < section.file_size)?;
            slice(
                self.bytes,
                section.file_offset.checked_add(within)? as usize,
                range.size as usize,
            )
        })
    }
}
