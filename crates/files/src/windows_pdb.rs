//! Reading a Windows PDB's id without loading the whole file, since a native PDB can be gigabytes.

use std::io::{self, Read};

use flate2::read::DeflateDecoder;
use ilsym_pdb::{Budget, DebugId, Limits};
use ilsym_winpdb::{ReadAt, identify};

use crate::Cause;
use crate::archive::unreadable;
use crate::content::{Content, ContentReader};
use crate::origin::{ArchiveEntry, Storage};

pub(crate) fn id_of(mut content: Content<'_>, limits: &Limits) -> Result<DebugId, Cause> {
    identify(&mut content, limits)
}

/// Every inflated byte is charged to `budget`.
pub(crate) fn id_of_entry(
    entry: &ArchiveEntry,
    stored: Content<'_>,
    budget: &mut Budget,
    limits: &Limits,
) -> Result<DebugId, Cause> {
    /// Up to this size, inflating an entry into memory is cheaper than streaming it several times.
    const MAX_BUFFERED_BYTES: u64 = 16 << 20;
    match entry.storage {
        Storage::Raw => id_of(stored, limits),
        Storage::Deflated if entry.size > MAX_BUFFERED_BYTES => {
            let decoder = DeflateDecoder::new(stored.reader());
            identify(&mut DeflatedEntry { stored, size: entry.size, decoder, budget }, limits)
        }
        _ => {
            budget.spend(entry.size.max(stored.size()) as usize)?;
            id_of(Content::Memory(&entry.extract(stored, limits)?), limits)
        }
    }
}

impl ReadAt for Content<'_> {
    type Error = Cause;

    fn size(&self) -> u64 {
        Content::size(*self)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<(), Cause> {
        Ok(Content::read_at(*self, offset, buffer)?)
    }
}

/// Random access to a deflated entry. Seeking backwards inflates it again from the start.
struct DeflatedEntry<'a> {
    stored: Content<'a>,
    size: u64,
    decoder: DeflateDecoder<ContentReader<'a>>,
    budget: &'a mut Budget,
}

impl ReadAt for DeflatedEntry<'_> {
    type Error = Cause;

    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<(), Cause> {
        if offset < self.decoder.total_out() {
            self.budget.spend(self.decoder.total_in() as usize)?;
            self.decoder = DeflateDecoder::new(self.stored.reader());
        }
        let skipped = offset - self.decoder.total_out();
        self.budget.spend((skipped as usize).saturating_add(buffer.len()))?;
        io::copy(&mut self.decoder.by_ref().take(skipped), &mut io::sink()).map_err(unreadable)?;
        self.decoder.read_exact(buffer).map_err(unreadable)
    }
}
