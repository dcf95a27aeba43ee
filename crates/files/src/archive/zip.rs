//! Zip archives, including `.nupkg` and `.snupkg` packages.

use ilsym_pdb::Limits;
use zip::{CompressionMethod, ZipArchive};

use super::{check_entry_count, unreadable};
use crate::Cause;
use crate::content::Content;
use crate::origin::{ArchiveEntry, Storage};

pub(crate) fn entries(content: Content<'_>, limits: &Limits) -> Result<Vec<ArchiveEntry>, Cause> {
    let mut archive = ZipArchive::new(std::io::BufReader::with_capacity(1024, content.reader()))
        .map_err(unreadable)?;
    check_entry_count(archive.len() as u64, limits)?;
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(unreadable)?;
        if file.is_dir() {
            continue;
        }
        entries.push(ArchiveEntry {
            name: String::from_utf8_lossy(file.name_raw()).into_owned(),
            offset: file.data_start().ok_or_else(|| unreadable("an entry has no data"))?,
            stored_size: file.compressed_size(),
            size: file.size(),
            storage: match file.compression() {
                _ if file.encrypted() => Storage::Unsupported,
                CompressionMethod::STORE => Storage::Raw,
                CompressionMethod::DEFLATE => Storage::Deflated,
                _ => Storage::Unsupported,
            },
            crc32: Some(file.crc32()),
        });
    }
    Ok(entries)
}
