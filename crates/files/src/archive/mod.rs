//! Zip archives and single-file bundles, both read as lists of stored or deflated entries.

pub(crate) mod bundle;
pub(crate) mod zip;

use std::io::Read;

use ilsym_pdb::{FileKind, LimitExceeded, Limits};

use crate::Cause;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Storage {
    Raw,
    Deflated,
    /// Encrypted, or compressed in some other way.
    Unsupported,
}

/// A file inside an archive. The name is only ever shown, never used as a path.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) offset: u64,
    pub(crate) stored_size: u64,
    pub(crate) size: u64,
    pub(crate) storage: Storage,
    pub(crate) crc32: Option<u32>,
}

fn unreadable(problem: impl ToString) -> Cause {
    Cause::Archive(problem.to_string().into())
}

pub(crate) fn check_entry_count(count: u64, limits: &Limits) -> Result<(), LimitExceeded> {
    LimitExceeded::check("the number of archive entries", count, limits.archive_entries)
}

impl Entry {
    pub(crate) fn stored<'a>(&self, archive: &'a [u8]) -> Result<&'a [u8], Cause> {
        let range = || {
            archive
                .get(usize::try_from(self.offset).ok()?..)?
                .get(..usize::try_from(self.stored_size).ok()?)
        };
        range().ok_or_else(|| unreadable("the entry lies outside it"))
    }

    /// Recognises the entry, inflating only its first bytes.
    pub(crate) fn kind(&self, stored: &[u8]) -> Result<FileKind, Cause> {
        /// Enough for any real block header. Without a bound, endless empty blocks are slow.
        const SNIFFED_BYTES: usize = 4096;
        match self.storage {
            Storage::Raw => Ok(FileKind::of(stored)),
            Storage::Deflated => {
                let mut prefix = Vec::new();
                let decoder = flate2::bufread::DeflateDecoder::new(
                    &stored[..stored.len().min(SNIFFED_BYTES)],
                );
                decoder
                    .take(self.size.min(FileKind::PREFIX_BYTES as u64))
                    .read_to_end(&mut prefix)
                    .map_err(unreadable)?;
                Ok(FileKind::of(&prefix))
            }
            Storage::Unsupported => Err(unreadable(
                "the entry is encrypted, or compressed with something other than deflate",
            )),
        }
    }

    pub(crate) fn extract(&self, stored: &[u8], limits: &Limits) -> Result<Vec<u8>, Cause> {
        let bytes = match self.storage {
            Storage::Deflated => ilsym_pdb::inflate(stored, self.size, limits.inflated_bytes)?,
            _ => stored.to_vec(),
        };
        if self.crc32.is_some_and(|expected| expected != crc32fast::hash(&bytes)) {
            return Err(unreadable("the entry's CRC does not match"));
        }
        Ok(bytes)
    }
}
