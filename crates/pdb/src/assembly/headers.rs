//! Which bytes of a file identify it, so that a caller need not read the rest.

use std::ops::Range;

use super::image::CliHeader;
use super::wrapper::parse_image;
use super::{debug_directory, pe, role, webcil};
use crate::FileKind;
use crate::metadata::{self, Metadata, TableId};

/// More than any real section table, metadata root or header of a stream takes.
const HEADER_BYTES: usize = 4096;

/// Whether a file's first 4 KiB show that it is a native program or library, and no assembly.
pub fn is_native(start: &[u8]) -> bool {
    match FileKind::of(start) {
        FileKind::NativeProgram => true,
        FileKind::Pe => pe::parse(start).is_ok_and(|image| image.cli_header.rva == 0),
        // The module around a WebCIL payload takes about 200 bytes.
        FileKind::WebAssembly => memchr::memmem::find(start, webcil::MAGIC).is_none(),
        _ => false,
    }
}

/// The ranges that parsing a PDB or an assembly looks at, as far as the bytes so far reveal them.
///
/// `file` has the file's length, and zeros for what has not been read. Read these ranges and ask
/// again, until all are read. Then parsing gives the true ids, public key and debug directory,
/// or the true error. Nothing else of the result may be used.
pub fn header_ranges(file: &[u8]) -> Vec<Range<usize>> {
    let mut parts = vec![header(file)];
    if FileKind::of(file) == FileKind::PortablePdb {
        add_metadata(file, &mut parts);
    } else {
        add_assembly(file, &mut parts);
    }
    ranges_of(parts, file)
}

/// As [`header_ranges`] for an assembly, and also what naming its top-level types looks at.
pub fn type_name_ranges(file: &[u8]) -> Vec<Range<usize>> {
    let mut parts = vec![header(file)];
    if let Some(metadata) = add_assembly(file, &mut parts) {
        parts.extend([metadata.tables.bytes(TableId::TypeDef), metadata.strings.as_bytes()]);
    }
    ranges_of(parts, file)
}

/// As [`header_ranges`] for an assembly, and also what telling a reference assembly looks at.
pub fn attribute_ranges(file: &[u8]) -> Vec<Range<usize>> {
    let mut parts = vec![header(file)];
    if let Some(metadata) = add_assembly(file, &mut parts) {
        let tables = [TableId::CustomAttribute, TableId::MemberRef, TableId::TypeRef];
        parts.extend(tables.map(|table| metadata.tables.bytes(table)));
        parts.push(metadata.strings.as_bytes());
    }
    ranges_of(parts, file)
}

fn ranges_of(parts: Vec<&[u8]>, file: &[u8]) -> Vec<Range<usize>> {
    let range = |part: &[u8]| {
        let start = part.as_ptr().addr() - file.as_ptr().addr();
        start..start + part.len()
    };
    parts.into_iter().filter(|part| !part.is_empty()).map(range).collect()
}

fn header(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(HEADER_BYTES)]
}

/// Stops at the first structure that cannot be read, which may be one that is still zeros.
fn add_assembly<'a>(file: &'a [u8], parts: &mut Vec<&'a [u8]>) -> Option<Metadata<'a>> {
    parts.extend(pe::nt_headers(file).map(header));
    let image = parse_image(file).ok()?;
    parts.push(header(image.bytes));
    parts.extend(image.resolve(image.cli_header).map(header));
    parts.extend(debug_directory::parts_read(&image));

    let metadata = CliHeader::read(&image).ok()?.metadata;
    add_metadata(metadata, parts);
    let metadata = Metadata::parse(metadata).ok()?;
    parts.push(header(metadata.tables.bytes(TableId::Assembly)));
    parts.extend(role::public_key_onwards(&metadata).map(header));
    let [_generation, name, mvid] = metadata.tables.row(TableId::Module, 1).ok()?;
    parts.extend(metadata.guids.stored(mvid).map(|guid| guid.as_slice()));
    let name = metadata.strings.as_bytes().get(name as usize..)?;
    // With its terminator, which may turn out to be only an unread byte.
    parts.push(memchr::memchr(0, name).map_or(name, |end| &name[..=end]));
    Some(metadata)
}

fn add_metadata<'a>(bytes: &'a [u8], parts: &mut Vec<&'a [u8]>) {
    parts.push(header(bytes));
    let streams = metadata::streams(bytes).into_iter().flatten().map_while(Result::ok);
    let with_header = streams.filter(|stream| matches!(stream.name, b"#Pdb" | b"#~" | b"#-"));
    parts.extend(with_header.map(|stream| header(stream.bytes)));
}
