//! The physical layout that PDBs and assemblies share (ECMA-335 II.24).

mod heaps;
pub(crate) mod schema;
mod tables;

use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::{DebugId, Token};
pub(crate) use heaps::{BlobHeap, GuidHeap, StringHeap};
pub(crate) use schema::TableId;
use tables::{RowCounts, Tables};

/// The `#Pdb` stream, which ties a standalone PDB to its assembly.
#[derive(Debug, Clone)]
pub(crate) struct PdbStream {
    pub(crate) id: DebugId,
    /// Where the id lies in the file: checksums are taken with it zeroed.
    pub(crate) id_offset: usize,
    pub(crate) entry_point: Token,
    pub(crate) assembly_rows: RowCounts,
}

impl PdbStream {
    fn parse(stream: &[u8], id_offset: usize) -> Result<Self> {
        let mut cursor = Cursor::new(stream, "the #Pdb stream");
        Ok(Self {
            id: DebugId::from_bytes(cursor.array()?),
            id_offset,
            entry_point: Token(cursor.u32()?),
            assembly_rows: RowCounts::read(cursor.u64()?, &mut cursor)?,
        })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Metadata<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) pdb: Option<PdbStream>,
    pub(crate) strings: StringHeap<'a>,
    pub(crate) blobs: BlobHeap<'a>,
    pub(crate) guids: GuidHeap<'a>,
    /// The `#US` heap, whose blobs are the UTF-16 strings that IL loads.
    pub(crate) user_strings: BlobHeap<'a>,
    pub(crate) tables: Tables<'a>,
}

impl<'a> Metadata<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let (mut strings, mut blobs, mut guids, mut user_strings) = Default::default();
        let (mut pdb, mut table_stream, mut is_minimal_delta) = (None, None, false);
        for stream in streams(bytes)? {
            let Stream { name, offset, bytes: stream } = stream?;
            match name {
                b"#Pdb" => pdb = Some(PdbStream::parse(stream, offset)?),
                b"#~" | b"#-" => table_stream = Some(stream),
                b"#Strings" => strings = StringHeap(stream),
                b"#Blob" => blobs = BlobHeap(stream),
                b"#US" => user_strings = BlobHeap(stream),
                b"#GUID" => guids = GuidHeap(stream.as_chunks().0),
                b"#JTD" => is_minimal_delta = true,
                _ => {}
            }
        }

        // Widths depend on `#Pdb`, which Cecil writes last, so the tables wait for all headers.
        let external = pdb.as_ref().map_or(&RowCounts::NONE, |pdb| &pdb.assembly_rows);
        let tables = Tables::parse(table_stream, external, is_minimal_delta)?;
        if pdb.is_some() && (is_minimal_delta || tables.count(TableId::EncMap) > 0) {
            return Err(Error::HotReloadDelta);
        }
        Ok(Self { bytes, pdb, strings, blobs, guids, user_strings, tables })
    }
}

/// A stream that the metadata's root lists.
pub(crate) struct Stream<'a> {
    pub(crate) name: &'a [u8],
    offset: usize,
    pub(crate) bytes: &'a [u8],
}

pub(crate) fn streams(metadata: &[u8]) -> Result<impl Iterator<Item = Result<Stream<'_>>>> {
    let mut root = Cursor::new(metadata, "the metadata header");
    let [b'B', b'S', b'J', b'B', ..] = root.array::<12>()? else {
        return Err(root.malformed("it does not start with BSJB"));
    };
    // Producers disagree on the version's spelling, so it is not checked.
    let version_length = root.u32()?;
    root.bytes(version_length as usize)?;
    let (_flags, stream_count) = (root.u16()?, root.u16()?);
    Ok((0..stream_count).map(move |_| {
        let (offset, size) = (root.u32()? as usize, root.u32()? as usize);
        let name = root.until_nul()?;
        root.bytes(3 - name.len() % 4)?;
        let bytes = slice(metadata, offset, size).ok_or(Error::Truncated("a metadata stream"))?;
        Ok(Stream { name, offset, bytes })
    }))
}

pub(crate) fn slice(bytes: &[u8], offset: usize, size: usize) -> Option<&[u8]> {
    bytes.get(offset..)?.get(..size)
}
