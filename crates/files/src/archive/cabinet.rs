//! Cabinet files that hold a single PDB, such as `Shop.pd_`. Other cabinets are ignored.

use std::io::Read;

use ilsym_pdb::{FileKind, Limits};

use super::{check_entry_size, unreadable};
use crate::Cause;
use crate::content::Content;
use crate::origin::{ArchiveEntry, Storage};

const FILE_TABLE_OFFSET_AT: u64 = 16;
const FILE_COUNT_AT: u64 = 28;

/// The cabinet's entry, if the cabinet holds exactly one file and its name ends in `.pdb`.
pub(crate) fn entry(cabinet: Content<'_>) -> Result<Option<ArchiveEntry>, Cause> {
    let mut count = [0; 2];
    cabinet.read_at(FILE_COUNT_AT, &mut count).map_err(unreadable)?;
    if u16::from_le_bytes(count) != 1 {
        return Ok(None);
    }
    let archive = cab::Cabinet::new(cabinet.reader()).map_err(unreadable)?;
    let file = archive.folder_entries().flat_map(|folder| folder.file_entries()).next();
    let pdb = file.filter(|file| file.name().to_ascii_lowercase().ends_with(".pdb"));
    Ok(pdb.map(|file| ArchiveEntry {
        name: file.name().to_owned(),
        offset: 0,
        stored_size: cabinet.size(),
        size: file.uncompressed_size().into(),
        storage: Storage::Cabinet,
        crc32: None,
    }))
}

/// Decompresses up to `length` bytes of the entry.
pub(super) fn read(
    entry: &ArchiveEntry,
    cabinet: Content<'_>,
    length: u64,
) -> Result<Vec<u8>, Cause> {
    let read = || -> std::io::Result<Vec<u8>> {
        // The `cab` crate panics on a file that starts past its folder's end.
        let mut word = [0; 4];
        cabinet.read_at(FILE_TABLE_OFFSET_AT, &mut word)?;
        cabinet.read_at(u64::from(u32::from_le_bytes(word)) + 4, &mut word)?;
        if word != [0; 4] {
            return Err(std::io::Error::other("its only file does not start its folder"));
        }
        let mut bytes = Vec::new();
        let mut archive = cab::Cabinet::new(cabinet.reader())?;
        archive.read_file(&entry.name)?.take(length).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    // The LZX decoder of the `cab` crate also panics on some damaged data.
    let bytes = std::panic::catch_unwind(read).map_err(|_| unreadable("its data is damaged"))?;
    let bytes = bytes.map_err(unreadable)?;
    if (bytes.len() as u64) < length.min(entry.size) {
        return Err(unreadable("it is cut short"));
    }
    Ok(bytes)
}

pub(super) fn extract(
    entry: &ArchiveEntry,
    cabinet: Content<'_>,
    limits: &Limits,
) -> Result<Vec<u8>, Cause> {
    check_entry_size(entry.size, limits)?;
    limits.budget(cabinet.size() as usize).spend(entry.size as usize)?;
    read(entry, cabinet, entry.size)
}

/// If `file` is a cabinet, returns the PDB inside it. Otherwise returns `file` unchanged.
pub fn unpacked(file: Vec<u8>, limits: &Limits) -> Result<Vec<u8>, Cause> {
    if FileKind::of(&file) != FileKind::Cabinet {
        return Ok(file);
    }
    let cabinet = Content::Memory(&file);
    let entry = entry(cabinet)?.ok_or_else(|| unreadable("it is not a cabinet of one PDB"))?;
    extract(&entry, cabinet, limits)
}
