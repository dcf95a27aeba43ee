//! Identifying a Windows PDB without holding it: a native one can take gigabytes.

use std::io::{self, Read};

use flate2::read::DeflateDecoder;
use ilsym_pdb::{Budget, DebugId, Limits};
use ilsym_winpdb::{ReadAt, identify};

use crate::Cause;
use crate::archive::{Entry, Storage, unreadable};
use crate::content::{Content, ContentReader};

pub(crate) fn id_of(mut content: Content<'_>, limits: &Limits) -> Result<DebugId, Cause> {
    identify(&mut content, limits)
}

/// `budget` pays for all that is inflated.
pub(crate) fn id_of_entry(
    entry: &Entry,
    stored: Content<'_>,
    budget: &mut Budget,
    limits: &Limits,
) -> Result<DebugId, Cause> {
    /// Up to this size, holding an entry is cheaper than inflating it several times.
    const LARGEST_HELD: u64 = 16 << 20;
    match entry.storage {
        Storage::Raw => id_of(stored, limits),
        Storage::Deflated if entry.size > LARGEST_HELD => {
            let decoder = DeflateDecoder::new(stored.reader());
            identify(&mut Inflating { stored, size: entry.size, decoder, budget }, limits)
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

/// A deflated entry, which is inflated again from its start to go back.
struct Inflating<'a> {
    stored: Content<'a>,
    size: u64,
    decoder: DeflateDecoder<ContentReader<'a>>,
    budget: &'a mut Budget,
}

impl ReadAt for Inflating<'_> {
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
