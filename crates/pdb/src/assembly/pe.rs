//! The headers of a PE file.

use object::read::pe::{ImageNtHeaders, ImageOptionalHeader};
use object::{LittleEndian as LE, pe};

use super::image::{Directory, Image, Section};
use crate::CodeId;
use crate::error::{Error, Result};

pub(super) fn parse(bytes: &[u8]) -> Result<Image<'_>> {
    let image = object::read::pe::optional_header_magic(bytes).and_then(|magic| match magic {
        pe::IMAGE_NT_OPTIONAL_HDR64_MAGIC => parse_headers::<pe::ImageNtHeaders64>(bytes),
        _ => parse_headers::<pe::ImageNtHeaders32>(bytes),
    });
    image.map_err(|_| Error::Malformed("the PE header", "it is cut short or invalid"))
}

/// The file from its NT headers on, which the section table follows.
pub(super) fn nt_headers(bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(pe::ImageDosHeader::parse(bytes).ok()?.nt_headers_offset() as usize..)
}

fn parse_headers<Headers: ImageNtHeaders>(bytes: &[u8]) -> object::Result<Image<'_>> {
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
    Ok(Image {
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
