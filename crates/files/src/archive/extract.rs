//! Reading an archive's entry, however it is compressed.

use std::io::Read;

use ilsym_pdb::Limits;

use super::{bundle, cabinet, tar, unreadable};
use crate::Cause;
use crate::content::{Content, PAGE};
use crate::origin::{ArchiveEntry, Storage};

impl ArchiveEntry {
    /// The entry's bytes as they are in the archive, which may be compressed.
    pub(crate) fn stored_bytes<'a>(&self, archive: Content<'a>) -> Result<Content<'a>, Cause> {
        let stored = archive.part(self.offset, self.stored_size);
        stored.ok_or_else(|| unreadable("the entry lies outside it"))
    }

    /// The first page of the decompressed entry, which is enough to recognise its kind.
    pub(crate) fn prefix(&self, stored: Content<'_>) -> Result<Vec<u8>, Cause> {
        match self.storage {
            Storage::Raw => Ok(stored.prefix(PAGE)?),
            Storage::Deflated => {
                // No real page deflates to more than this. The bound stops a crafted stream of
                // empty blocks from taking a long time.
                let deflated = stored.prefix(2 * PAGE)?;
                let mut prefix = Vec::new();
                flate2::bufread::DeflateDecoder::new(deflated.as_slice())
                    .take(self.size.min(PAGE as u64))
                    .read_to_end(&mut prefix)
                    .map_err(unreadable)?;
                Ok(prefix)
            }
            Storage::Cabinet => cabinet::read(self, stored, PAGE as u64),
            Storage::Gzip | Storage::Unsupported => Err(unreadable(
                "the entry is encrypted, or compressed with something other than deflate",
            )),
        }
    }

    /// Whether a native program is a single-file bundle. The entry is streamed, to save memory.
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
