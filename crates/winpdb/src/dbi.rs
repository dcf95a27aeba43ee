//! The DBI stream: the age, the list of modules, and the map of method rows.

use std::ops::Range;

use ilsym_pdb::internal::Cursor;

use crate::Result;
use crate::msf::StreamIndex;

pub(crate) const STREAM: StreamIndex = StreamIndex(3);
pub(crate) const WHAT: &str = "the Windows PDB's DBI stream";

/// The machine of every purely managed file.
const MANAGED_MACHINE: u16 = 0xc0ee;
/// The row map's place among the stream numbers of the optional debug header.
const ROW_MAP_ENTRY: usize = 6;

#[derive(Debug)]
pub(crate) struct Header {
    pub(crate) age: u32,
    /// Otherwise the file is native, or mixed.
    pub(crate) is_purely_managed: bool,
    pub(crate) modules: Range<usize>,
    /// Where the row map's stream number is, if the file has room for one.
    pub(crate) row_map_entry: Option<Range<usize>>,
}

impl Header {
    pub(crate) const BYTES: usize = 64;

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut header = Cursor::new(bytes, WHAT);
        let _signature_and_version = header.bytes(8)?;
        let age = header.u32()?;
        let _symbol_streams = header.bytes(12)?;
        let modules = Self::BYTES..Self::BYTES.saturating_add(header.u32()? as usize);
        let mut debug_header_at = modules.end;
        // Section contributions, the section map, source files and the type server map.
        for _ in 0..4 {
            debug_header_at = debug_header_at.saturating_add(header.u32()? as usize);
        }
        let _type_server = header.u32()?;
        let debug_header_size = header.u32()? as usize;
        let edit_and_continue_size = header.u32()? as usize;
        let _flags = header.u16()?;
        let machine = header.u16()?;

        let entry_at = debug_header_at
            .saturating_add(edit_and_continue_size)
            .saturating_add(2 * ROW_MAP_ENTRY);
        let has_entry = debug_header_size >= 2 * (ROW_MAP_ENTRY + 1);
        Ok(Self {
            age,
            is_purely_managed: machine == MANAGED_MACHINE,
            modules,
            row_map_entry: has_entry.then(|| entry_at..entry_at.saturating_add(2)),
        })
    }
}

/// A class of a managed compiler's, or an object file of the linker's.
#[derive(Debug)]
pub(crate) struct Module<'m> {
    pub(crate) name: &'m [u8],
    pub(crate) stream: StreamIndex,
    /// Where its symbols are in its stream, after the signature.
    pub(crate) symbols: Range<usize>,
    pub(crate) subsections: Range<usize>,
    /// Whether its lines are only in the C11 format of .NET 1.
    pub(crate) has_old_lines: bool,
}

impl Module<'_> {
    pub(crate) const WHAT: &'static str = "its stream";
}

/// The modules that have symbols. The list ends after its first error.
pub(crate) fn modules(list: &[u8]) -> impl Iterator<Item = Result<Module<'_>>> {
    let mut cursor = Some(Cursor::new(list, "the Windows PDB's list of modules"));
    let next = move || {
        let module = read_module(cursor.as_mut().filter(|cursor| !cursor.is_empty())?);
        if module.is_err() {
            cursor = None;
        }
        Some(module)
    };
    std::iter::from_fn(next).filter_map(Result::transpose)
}

fn read_module<'m>(cursor: &mut Cursor<'m>) -> Result<Option<Module<'m>>> {
    const SIGNATURE_BYTES: usize = 4;
    let _contribution_and_flags = cursor.bytes(34)?;
    let stream = StreamIndex::from_short(cursor.u16()?);
    let symbols_end = cursor.u32()? as usize;
    let old_lines_size = cursor.u32()? as usize;
    let subsections_size = cursor.u32()? as usize;
    let _source_files = cursor.bytes(16)?;
    let name = cursor.until_nul()?;
    let object_name = cursor.until_nul()?;
    let names_size = name.len() + object_name.len() + 2;
    let padding = names_size.next_multiple_of(4) - names_size;
    cursor.bytes(padding.min(cursor.rest().len()))?;

    let subsections_at = symbols_end.saturating_add(old_lines_size);
    Ok(stream.filter(|_| symbols_end > SIGNATURE_BYTES).map(|stream| Module {
        name,
        stream,
        symbols: SIGNATURE_BYTES..symbols_end,
        subsections: subsections_at..subsections_at.saturating_add(subsections_size),
        has_old_lines: old_lines_size > 0 && subsections_size == 0,
    }))
}
