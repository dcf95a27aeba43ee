//! Cabinets of one PDB, such as `Shop.pd_`. Those of installers are not looked into.

use std::io::Read;

use ilsym_pdb::{FileKind, LimitExceeded, Limits};

use super::{Entry, Storage, unreadable};
use crate::Cause;
use crate::content::Content;

const FILE_TABLE_OFFSET_AT: u64 = 16;
const FILE_COUNT_AT: u64 = 28;

/// The cabinet's one entry, if it holds one file and that is named like a PDB.
pub(crate) fn entry(cabinet: Content<'_>) -> Result<Option<Entry>, Cause> {
    let mut count = [0; 2];
    cabinet.read_at(FILE_COUNT_AT, &mut count).map_err(unreadable)?;
    if u16::from_le_bytes(count) != 1 {
        return Ok(None);
    }
    let archive = cab::Cabinet::new(cabinet.reader()).map_err(unreadable)?;
    let file = archive.folder_entries().flat_map(|folder| folder.file_entries()).next();
    let pdb = file.filter(|file| file.name().to_ascii_lowercase().ends_with(".pdb"));
    Ok(pdb.map(|file| Entry {
        name: file.name().to_owned(),
        offset: 0,
        stored_size: cabinet.size(),
        size: file.uncompressed_size().into(),
        storage: Storage::Cabinet,
        crc32: None,
    }))
}

/// Up to `length` bytes of the entry.
pub(super) fn read(entry: &Entry, cabinet: Content<'_>, length: u64) -> Result<Vec<u8>, Cause> {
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
    // So does its LZX decoder on some damage.
    let bytes = std::panic::catch_unwind(read).map_err(|_| unreadable("its data is damaged"))?;
    let bytes = bytes.map_err(unreadable)?;
    if (bytes.len() as u64) < length.min(entry.size) {
        return Err(unreadable("it is cut short"));
    }
    Ok(bytes)
}

pub(super) fn extract(
    entry: &Entry,
    cabinet: Content<'_>,
    limits: &Limits,
) -> Result<Vec<u8>, Cause> {
    LimitExceeded::check("the entry's inflated size in bytes", entry.size, limits.inflated_bytes)?;
    limits.budget(cabinet.size() as usize).spend(entry.size as usize)?;
    read(entry, cabinet, entry.size)
}

/// The PDB in `file` if that is a cabinet, or else `file` itself.
pub fn unpacked(file: Vec<u8>, limits: &Limits) -> Result<Vec<u8>, Cause> {
    if FileKind::of(&file) != FileKind::Cabinet {
        return Ok(file);
    }
    let cabinet = Content::Memory(&file);
    let entry = entry(cabinet)?.ok_or_else(|| unreadable("it is not a cabinet of one PDB"))?;
    extract(&entry, cabinet, limits)
}
