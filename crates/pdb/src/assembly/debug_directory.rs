//! The debug directory: how an assembly names, checks or carries its PDB.

use std::borrow::Cow;

use super::image::{Directory, Image};
use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::metadata::slice;
use crate::{DebugId, Guid, HashAlgorithm, LimitExceeded, Limits, PdbChecksum, inflate};

const ENTRY_BYTES: usize = 28;
/// Real directories have about five entries. Each can point at the same large data.
const MAX_ENTRIES: u64 = 256;
const MAX_PATH_BYTES: usize = 32 << 10;
const MAX_CHECKSUM_BYTES: usize = 128;

const CODE_VIEW: u32 = 2;
const EMBEDDED_PDB: u32 = 17;
const PDB_CHECKSUM: u32 = 19;
const PORTABLE_MINOR_VERSION: u16 = 0x504d;

/// An assembly's reference to a PDB.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodeView<'a> {
    /// Whether it is marked as naming a Portable PDB. The iOS build strips that mark.
    pub is_portable: bool,
    /// The PDB's GUID.
    pub guid: Guid,
    /// The entry's time stamp, which completes the id of a Portable PDB.
    pub stamp: u32,
    /// The age, which completes the id of a Windows PDB.
    pub age: u32,
    /// Where the compiler wrote the PDB.
    pub path: Cow<'a, str>,
}

impl CodeView<'_> {
    /// The id that a crash reporter sends for this entry.
    pub fn debug_id(&self) -> DebugId {
        DebugId { guid: self.guid, stamp: if self.is_portable { self.stamp } else { self.age } }
    }

    /// Whether the entry names the Portable PDB `id`. Without the mark, only the GUID can tell.
    pub fn names(&self, id: DebugId) -> bool {
        self.guid == id.guid && (!self.is_portable || self.stamp == id.stamp)
    }

    /// The id of the Windows PDB that the entry names. A Portable PDB that was converted into one
    /// has it too.
    pub fn windows_id(&self) -> DebugId {
        DebugId { guid: self.guid, stamp: self.age }
    }

    /// Whether the entry is for the native code of a ReadyToRun image.
    fn is_native(&self) -> bool {
        self.path.to_ascii_lowercase().ends_with(".ni.pdb")
    }
}

/// A Portable PDB stored, compressed, inside its assembly.
#[derive(Debug, Clone, Copy)]
pub struct EmbeddedPdb<'a> {
    /// `None` if the entry's addresses do not lead to one.
    data: Option<&'a [u8]>,
}

impl EmbeddedPdb<'_> {
    /// The bytes that it takes in the assembly.
    pub fn stored_size(&self) -> usize {
        self.data.map_or(0, <[u8]>::len)
    }

    /// The PDB's bytes, for [`PortablePdb::parse`](crate::PortablePdb::parse).
    pub fn inflate(&self, limits: &Limits) -> Result<Vec<u8>> {
        const WHAT: &str = "the embedded PDB";
        let data = self.data.ok_or(Error::Malformed(WHAT, "it is not where its entry says"))?;
        let mut data = Cursor::new(data, WHAT);
        let (_magic, size) = (data.u32()?, data.u32()?);
        LimitExceeded::check("the inflated size in bytes", size.into(), limits.inflated_bytes)?;
        limits.budget(self.stored_size()).spend(size as usize)?;
        inflate(data.rest(), size.into(), limits.inflated_bytes)
    }
}

/// The entries that concern PDBs. One that is unreadable does not affect the others.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DebugDirectory<'a> {
    /// Every reference to a PDB, in file order.
    pub code_views: Vec<CodeView<'a>>,
    /// The PDB's checksums. Older tools write none.
    pub checksums: Vec<PdbChecksum>,
    /// The PDB itself.
    pub embedded_pdb: Option<EmbeddedPdb<'a>>,
}

struct DebugEntry<'a> {
    kind: u32,
    stamp: u32,
    minor_version: u16,
    /// Rewriters have got either address wrong, so both are tried against the data's magic.
    places: [Option<&'a [u8]>; 2],
}

fn entries<'a>(image: &Image<'a>) -> Result<Vec<DebugEntry<'a>>> {
    let (entries, _) = image.resolve(image.debug).unwrap_or_default().as_chunks::<ENTRY_BYTES>();
    let count = entries.len() as u64;
    LimitExceeded::check("the number of debug directory entries", count, MAX_ENTRIES)?;
    let read = |entry: &[u8; ENTRY_BYTES]| {
        let mut entry = Cursor::new(entry, "a debug directory entry");
        let (_flags, stamp) = (entry.u32()?, entry.u32()?);
        let (_major_version, minor_version) = (entry.u16()?, entry.u16()?);
        let (kind, size, rva, offset) = (entry.u32()?, entry.u32()?, entry.u32()?, entry.u32()?);
        let by_offset = slice(image.bytes, offset as usize, size as usize);
        let by_address = image.resolve(Directory { rva, size });
        Ok(DebugEntry { kind, stamp, minor_version, places: [by_offset, by_address] })
    };
    entries.iter().map(read).collect()
}

/// The bytes that [`DebugDirectory::read`] looks at. Of an embedded PDB, that is only the magic.
pub(super) fn parts_read<'a>(image: &Image<'a>) -> Vec<&'a [u8]> {
    let Ok(entries) = entries(image) else {
        return Vec::new();
    };
    let mut parts = Vec::from_iter(image.resolve(image.debug));
    for DebugEntry { kind, places, .. } in entries {
        let length = if kind == CODE_VIEW { 2 * MAX_PATH_BYTES } else { MAX_CHECKSUM_BYTES };
        parts.extend(places.into_iter().flatten().map(|data| &data[..data.len().min(length)]));
    }
    parts
}

impl<'a> DebugDirectory<'a> {
    pub(super) fn read(image: &Image<'a>) -> Result<Self> {
        let (mut code_views, mut checksums, mut embedded_pdb) = (Vec::new(), Vec::new(), None);
        for DebugEntry { kind, stamp, minor_version, places } in entries(image)? {
            let starting_with =
                |magic: &[u8]| places.into_iter().flatten().find(|data| data.starts_with(magic));
            let code_view = |data| read_code_view(data, stamp, minor_version);
            match kind {
                CODE_VIEW => code_views.extend(starting_with(b"RSDS").and_then(code_view)),
                PDB_CHECKSUM => checksums.extend(starting_with(b"SHA").and_then(read_checksum)),
                EMBEDDED_PDB => embedded_pdb = Some(EmbeddedPdb { data: starting_with(b"MPDB") }),
                _ => {}
            }
        }
        Ok(Self { code_views, checksums, embedded_pdb })
    }

    /// The entry for the assembly's IL: not a ReadyToRun `.ni.pdb`, and portable if one is.
    pub fn code_view(&self) -> Option<&CodeView<'a>> {
        self.code_views.iter().min_by_key(|entry| (entry.is_native(), !entry.is_portable))
    }
}

fn read_code_view(data: &[u8], stamp: u32, minor_version: u16) -> Option<CodeView<'_>> {
    let mut data = Cursor::new(data, "a CodeView entry");
    let (_magic, guid, age) = (data.u32().ok()?, data.array().ok()?, data.u32().ok()?);
    let path =
        data.rest().split(|&byte| byte == 0).next().filter(|path| path.len() <= MAX_PATH_BYTES)?;
    Some(CodeView {
        is_portable: minor_version == PORTABLE_MINOR_VERSION,
        guid: Guid::from_bytes(guid),
        stamp,
        age,
        path: String::from_utf8_lossy(path),
    })
}

fn read_checksum(data: &[u8]) -> Option<PdbChecksum> {
    let mut data = Cursor::new(data.get(..data.len().min(MAX_CHECKSUM_BYTES))?, "a checksum entry");
    let algorithm = HashAlgorithm::from_name(&data.text().ok()?)?;
    Some(PdbChecksum::new(algorithm, data.rest().to_vec()))
}
