//! The info stream: the GUID, and the streams that are known by name.

use std::collections::BTreeMap;

use ilsym_pdb::internal::Cursor;
use ilsym_pdb::{Budget, Guid};

use crate::Result;
use crate::msf::StreamIndex;

pub(crate) const STREAM: StreamIndex = StreamIndex(1);
pub(crate) const WHAT: &str = "the Windows PDB's info stream";

pub(crate) type NamedStreams = BTreeMap<String, StreamIndex>;

#[derive(Debug)]
pub(crate) struct Header {
    /// Source indexing raises this age, so it is not the one that assemblies record.
    pub(crate) age: u32,
    pub(crate) guid: Guid,
}

impl Header {
    pub(crate) const BYTES: usize = 28;

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut header = Cursor::new(bytes, WHAT);
        let _version_and_time = header.bytes(8)?;
        Ok(Self { age: header.u32()?, guid: Guid::from_bytes(header.array()?) })
    }
}

pub(crate) fn named_streams(stream: &[u8], budget: &mut Budget) -> Result<NamedStreams> {
    let mut cursor = Cursor::new(stream, WHAT);
    cursor.bytes(Header::BYTES)?;
    let text_size = cursor.u32()? as usize;
    let text = cursor.bytes(text_size)?;
    let count = cursor.u32()?;
    let _capacity = cursor.u32()?;
    // The bits of the hash table's used buckets, and of its deleted ones. Only used ones follow.
    for _ in 0..2 {
        let words = cursor.u32()? as usize;
        cursor.bytes(words.saturating_mul(4))?;
    }
    let mut streams = NamedStreams::new();
    for _ in 0..count {
        let name = text.get(cursor.u32()? as usize..).unwrap_or_default();
        let name = Cursor::new(name, WHAT).text()?;
        budget.spend(name.len())?;
        streams.insert(name.into_owned(), StreamIndex(cursor.u32()?));
    }
    Ok(streams)
}
