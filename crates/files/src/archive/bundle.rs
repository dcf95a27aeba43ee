//! Single-file bundles: a native host program with the app's files and a manifest appended.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use ilsym_pdb::Limits;

use super::{check_entry_count, unreadable};
use crate::Cause;
use crate::content::{Content, ContentReader};
use crate::origin::{ArchiveEntry, Storage};

/// In the host program, these bytes follow the manifest's offset. They are stored inverted here, so
/// that ilsym's own executable does not look like a bundle.
const INVERTED_SIGNATURE: [u128; 2] =
    [!0x8b1202b96a612038727b930214d7a032, !0x13f5b9e6efae3318ee3b2dce24b36aae];

/// A host program is about 10 MB, so the search for the signature stops after this many bytes.
pub(crate) const MAX_HOST_BYTES: u64 = 32 << 20;

/// The offset of a bundle's manifest, or `None` if the program is not a bundle.
pub(crate) fn manifest_offset(program: impl Read) -> io::Result<Option<u64>> {
    const CHUNK: u64 = 64 << 10;
    let signature =
        std::hint::black_box(INVERTED_SIGNATURE).map(|half| (!half).to_be_bytes()).concat();
    let finder = memchr::memmem::Finder::new(&signature);
    let mut host = program.take(MAX_HOST_BYTES);
    let overlap = size_of::<u64>() + signature.len();
    let mut window = Vec::with_capacity(overlap + CHUNK as usize);
    while host.by_ref().take(CHUNK).read_to_end(&mut window)? > 0 {
        if let Some(at) = finder.find(&window) {
            // The offset is 0 in a host without bundled files. Tools that make bundles contain the
            // signature as plain data, so an offset of 2⁴⁸ or more is rejected as well.
            let offset = window[..at].last_chunk().map(|&bytes| u64::from_le_bytes(bytes));
            return Ok(offset.filter(|offset| (1..1 << 48).contains(offset)));
        }
        window.drain(..window.len().saturating_sub(overlap));
    }
    Ok(None)
}

/// The bundled files, or `None` if the program is not a bundle.
pub(crate) fn entries(
    program: Content<'_>,
    limits: &Limits,
) -> Result<Option<Vec<ArchiveEntry>>, Cause> {
    let Some(offset) = manifest_offset(program.reader())? else {
        return Ok(None);
    };
    let truncated = || unreadable("the bundle's manifest is cut short");
    let mut manifest = ManifestReader(BufReader::new(program.reader()));
    manifest.0.seek(SeekFrom::Start(offset))?;
    let (major, count) = manifest.header().ok_or_else(truncated)?;
    if !(1..=6).contains(&major) {
        return Err(unreadable(format!("bundle version {major} is unknown")));
    }
    check_entry_count(count.into(), limits)?;
    let entries: Option<Vec<_>> = (0..count).map(|_| manifest.entry(major)).collect();
    entries.ok_or_else(truncated).map(Some)
}

struct ManifestReader<'a>(BufReader<ContentReader<'a>>);

impl ManifestReader<'_> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).ok()?;
        Some(bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// A string's length takes one or two bytes. The .NET host accepts no longer encoding either.
    fn string(&mut self) -> Option<String> {
        let length = match self.array()? {
            [low @ ..0x80] => usize::from(low),
            [low] => usize::from(low & 0x7f) | usize::from(self.array::<1>()?[0]) << 7,
        };
        let mut bytes = vec![0; length];
        self.0.read_exact(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Returns the format's major version and the number of entries.
    fn header(&mut self) -> Option<(u32, u32)> {
        let (major, _minor, count, _id) = (self.u32()?, self.u32()?, self.u32()?, self.string()?);
        if major >= 2 {
            let _json_files_and_flags = self.array::<40>()?;
        }
        Some((major, count))
    }

    fn entry(&mut self, major: u32) -> Option<ArchiveEntry> {
        let (offset, size) = (self.u64()?, self.u64()?);
        let (stored_size, storage) = match if major >= 6 { self.u64()? } else { 0 } {
            0 => (size, Storage::Raw),
            compressed => (compressed, Storage::Deflated),
        };
        let (_type, name) = (self.array::<1>()?, self.string()?);
        Some(ArchiveEntry { name, offset, stored_size, size, storage, crc32: None })
    }
}
