//! WebCIL: an assembly without its PE headers, usually wrapped in a WebAssembly module.

use super::image::{Directory, Image, Section};
use crate::FileKind;
use crate::cursor::Cursor;
use crate::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"WbIL";
const DATA_SECTION: u8 = 11;

pub(super) fn parse(bytes: &[u8]) -> Result<Image<'_>> {
    let payload = if bytes.starts_with(MAGIC) { Some(bytes) } else { unwrap(bytes)? };
    let payload = payload.ok_or(Error::NotAssembly(FileKind::WebAssembly))?;
    let mut header = Cursor::new(payload, "the WebCIL header");
    let (_magic, major, _minor) = (header.u32()?, header.u16()?, header.u16()?);
    let (section_count, _reserved) = (header.u16()?, header.u16()?);
    let (cli_header, debug) = (Directory::read(&mut header)?, Directory::read(&mut header)?);
    match major {
        0 => {}
        1 => drop(header.u32()?),
        _ => return Err(header.malformed("its version is newer than 1")),
    }
    let sections = (0..section_count).map(|_| {
        let _virtual_size = header.u32()?;
        Ok(Section { rva: header.u32()?, file_size: header.u32()?, file_offset: header.u32()? })
    });
    let sections = sections.collect::<Result<_>>()?;
    Ok(Image { bytes: payload, sections, cli_header, debug, code_id: None })
}

/// Finds the payload in the module's second data segment. Native modules have none.
fn unwrap(module: &[u8]) -> Result<Option<&[u8]>> {
    let mut sections = Cursor::new(module, "the WebAssembly module");
    let _magic_and_version = sections.u64()?;
    while !sections.is_empty() {
        let (id, content) = (sections.u8()?, read_vector(&mut sections)?);
        if id == DATA_SECTION {
            return Ok(second_segment(content).ok().filter(|segment| segment.starts_with(MAGIC)));
        }
    }
    Ok(None)
}

fn second_segment(section: &[u8]) -> Result<&[u8]> {
    let mut segments = Cursor::new(section, "the WebAssembly data section");
    let (_count, _payload_size) = (segments.leb128()?, read_segment(&mut segments)?);
    read_segment(&mut segments)
}

fn read_segment<'a>(segments: &mut Cursor<'a>) -> Result<&'a [u8]> {
    const ACTIVE: u32 = 0;
    if segments.leb128()? == ACTIVE {
        let (_opcode, _operand, _end) = (segments.u8()?, segments.leb128()?, segments.u8()?);
    }
    read_vector(segments)
}

fn read_vector<'a>(cursor: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let length = cursor.leb128()?;
    cursor.bytes(length as usize)
}
