//! Tar archives. A `.tar.gz` is treated as an archive whose only entry is the uncompressed tar.

use std::io::Read;

use flate2::read::MultiGzDecoder;
use ilsym_pdb::{LimitExceeded, Limits};

use super::{check_entry_count, unreadable};
use crate::Cause;
use crate::content::Content;
use crate::origin::{ArchiveEntry, Storage};

pub(crate) fn is_compressed(prefix: &[u8]) -> bool {
    prefix.starts_with(b"\x1f\x8b")
}

/// A gzip stream does not state its size reliably, so the limits are checked after each chunk.
pub(crate) fn inflate(compressed: Content<'_>, limits: &Limits) -> Result<Vec<u8>, Cause> {
    const CHUNK: u64 = 1 << 20;
    let mut budget = limits.budget(compressed.size().try_into().unwrap_or(usize::MAX));
    let mut decoder = MultiGzDecoder::new(compressed.reader());
    let mut plain = Vec::new();
    loop {
        let length = decoder.by_ref().take(CHUNK).read_to_end(&mut plain).map_err(unreadable)?;
        if length == 0 {
            return Ok(plain);
        }
        let size = plain.len() as u64;
        LimitExceeded::check("the archive's inflated size in bytes", size, limits.inflated_bytes)?;
        budget.spend(length)?;
    }
}

/// The nameless entry that stands for the uncompressed tar inside a gzip file.
pub(crate) fn gzip_entry(compressed: Content<'_>, plain: &[u8]) -> ArchiveEntry {
    let (stored_size, size, storage) = (compressed.size(), plain.len() as u64, Storage::Gzip);
    ArchiveEntry { name: String::new(), offset: 0, stored_size, size, storage, crc32: None }
}

pub(crate) fn entries(content: Content<'_>, limits: &Limits) -> Result<Vec<ArchiveEntry>, Cause> {
    let mut archive = tar::Archive::new(content.reader());
    let mut entries = Vec::new();
    for (file, count) in archive.entries_with_seek().map_err(unreadable)?.zip(1..) {
        check_entry_count(count, limits)?;
        let file = file.map_err(unreadable)?;
        let (offset, size) = (file.raw_file_position(), file.size());
        let name = String::from_utf8_lossy(&file.path_bytes()).into_owned();
        // macOS stores the extended attributes of each file in a second file, named `._<name>`.
        let is_attributes = ilsym_pdb::file_name(&name).starts_with("._");
        if file.header().entry_type().is_file() && !is_attributes {
            let (stored_size, storage) = (size, Storage::Raw);
            entries.push(ArchiveEntry { name, offset, stored_size, size, storage, crc32: None });
        }
    }
    Ok(entries)
}
