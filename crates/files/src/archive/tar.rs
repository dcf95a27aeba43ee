//! Tar archives. A compressed one is an archive of one nameless entry, which is the plain one.

use std::io::Read;

use flate2::read::MultiGzDecoder;
use ilsym_pdb::{LimitExceeded, Limits};

use super::{Entry, Storage, check_entry_count, unreadable};
use crate::Cause;
use crate::content::Content;

pub(crate) fn is_compressed(start: &[u8]) -> bool {
    start.starts_with(b"\x1f\x8b")
}

/// A gzip stream does not state its size reliably, so it is counted as it comes.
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
        LimitExceeded::check(
            "the archive's inflated size in bytes",
            plain.len() as u64,
            limits.inflated_bytes,
        )?;
        budget.spend(length)?;
    }
}

pub(crate) fn plain_entry(compressed: Content<'_>, plain: &[u8]) -> Entry {
    Entry {
        name: String::new(),
        offset: 0,
        stored_size: compressed.size(),
        size: plain.len() as u64,
        storage: Storage::Gzip,
        crc32: None,
    }
}

pub(crate) fn entries(content: Content<'_>, limits: &Limits) -> Result<Vec<Entry>, Cause> {
    let mut archive = tar::Archive::new(content.reader());
    let mut entries = Vec::new();
    for (file, count) in archive.entries_with_seek().map_err(unreadable)?.zip(1..) {
        check_entry_count(count, limits)?;
        let file = file.map_err(unreadable)?;
        let (offset, size) = (file.raw_file_position(), file.size());
        let name = String::from_utf8_lossy(&file.path_bytes()).into_owned();
        // macOS adds such a file for the attributes of each real one.
        let is_attributes = ilsym_pdb::file_name(&name).starts_with("._");
        if file.header().entry_type().is_file() && !is_attributes {
            entries.push(Entry {
                name,
                offset,
                stored_size: size,
                size,
                storage: Storage::Raw,
                crc32: None,
            });
        }
    }
    Ok(entries)
}
