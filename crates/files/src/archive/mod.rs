//! Zip and tar archives, single-file bundles and cabinets, all read as lists of entries.

pub(crate) mod bundle;
pub(crate) mod cabinet;
pub(crate) mod tar;
pub(crate) mod zip;

use std::io::Read;

use ilsym_pdb::{LimitExceeded, Limits};

use crate::Cause;
use crate::content::Content;
use crate::headers::PAGE;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Storage {
    Raw,
    Deflated,
    /// The only file of a cabinet, all of which counts as its stored bytes.
    Cabinet,
    /// The plain form of a compressed tar archive.
    Gzip,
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

pub(crate) fn unreadable(problem: impl ToString) -> Cause {
    Cause::Archive(problem.to_string().into())
}

pub(crate) fn check_entry_count(count: u64, limits: &Limits) -> Result<(), LimitExceeded> {
    LimitExceeded::check("the number of archive entries", count, limits.archive_entries)
}

impl Entry {
    pub(crate) fn stored<'a>(&self, archive: Content<'a>) -> Result<Content<'a>, Cause> {
        let stored = archive.part(self.offset, self.stored_size);
        stored.ok_or_else(|| unreadable("the entry lies outside it"))
    }

    /// The entry's first page, which tells what it is.
    pub(crate) fn start(&self, stored: Content<'_>) -> Result<Vec<u8>, Cause> {
        match self.storage {
            Storage::Raw => Ok(stored.start(PAGE)?),
            Storage::Deflated => {
                // Enough for any real page. Without a bound, endless empty blocks are slow.
                let deflated = stored.start(2 * PAGE)?;
                let mut start = Vec::new();
                flate2::bufread::DeflateDecoder::new(deflated.as_slice())
                    .take(self.size.min(PAGE as u64))
                    .read_to_end(&mut start)
                    .map_err(unreadable)?;
                Ok(start)
            }
            Storage::Cabinet => cabinet::read(self, stored, PAGE as u64),
            Storage::Gzip | Storage::Unsupported => Err(unreadable(
                "the entry is encrypted, or compressed with something other than deflate",
            )),
        }
    }

    /// Whether a native entry is a single-file bundle, which can be told without holding it whole.
    pub(crate) fn is_bundle(&self, stored: Content<'_>) -> Result<bool, Cause> {
        let offset = match self.storage {
            Storage::Deflated => bundle::manifest_offset(
                flate2::read::DeflateDecoder::new(stored.reader()).take(self.size),
            ),
            _ => bundle::manifest_offset(stored.reader()),
        };
        Ok(offset.map_err(unreadable)?.is_some())
    }

    pub(crate) fn extract(&self, stored: Content<'_>, limits: &Limits) -> Result<Vec<u8>, Cause> {
        match self.storage {
            Storage::Cabinet => return cabinet::extract(self, stored, limits),
            Storage::Gzip => return tar::inflate(stored, limits),
            _ => {}
        }
        let stored = stored.read_all(limits)?;
        let bytes = match self.storage {
            Storage::Deflated => ilsym_pdb::inflate(&stored, self.size, limits.inflated_bytes)?,
            _ => stored.into_owned(),
        };
        if self.crc32.is_some_and(|expected| expected != crc32fast::hash(&bytes)) {
            return Err(unreadable("the entry's CRC does not match"));
        }
        Ok(bytes)
    }
}
