//! Single-file bundles: a native host program with the app's files and a manifest appended.

use ilsym_pdb::Limits;

use super::{Entry, Storage, check_entry_count, unreadable};
use crate::Cause;

/// Marks the place in the host that holds the manifest's offset. It is kept inverted, or this
/// program would itself look like a bundle.
const INVERTED_SIGNATURE: [u128; 2] =
    [!0x8b1202b96a612038727b930214d7a032, !0x13f5b9e6efae3318ee3b2dce24b36aae];

/// The bundled files, or `None` for an ordinary program.
pub(crate) fn entries(program: &[u8], limits: &Limits) -> Result<Option<Vec<Entry>>, Cause> {
    let signature =
        std::hint::black_box(INVERTED_SIGNATURE).map(|half| (!half).to_be_bytes()).concat();
    let pointer =
        memchr::memmem::find(program, &signature).and_then(|at| program[..at].last_chunk());
    // A host that nothing was bundled into has offset 0. Offsets never reach 2⁴⁸, so with those
    // bits set the signature is only data, as it is in the tools that make bundles.
    let Some(offset @ 1..0x1_0000_0000_0000) = pointer.map(|&bytes| u64::from_le_bytes(bytes))
    else {
        return Ok(None);
    };
    let cut = || unreadable("the bundle's manifest is cut short");
    let mut manifest = Manifest(
        usize::try_from(offset).ok().and_then(|offset| program.get(offset..)).ok_or_else(cut)?,
    );
    let (major, count) = manifest.header().ok_or_else(cut)?;
    if !(1..=6).contains(&major) {
        return Err(unreadable(format!("bundle version {major} is unknown")));
    }
    check_entry_count(count.into(), limits)?;
    (0..count).map(|_| manifest.entry(major).ok_or_else(cut)).collect::<Result<_, _>>().map(Some)
}

struct Manifest<'a>(&'a [u8]);

impl Manifest<'_> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// The host itself allows only one or two bytes of length.
    fn string(&mut self) -> Option<String> {
        let length = match self.array()? {
            [low @ ..0x80] => usize::from(low),
            [low] => usize::from(low & 0x7f) | usize::from(self.array::<1>()?[0]) << 7,
        };
        Some(String::from_utf8_lossy(self.0.split_off(..length)?).into_owned())
    }

    fn header(&mut self) -> Option<(u32, u32)> {
        let (major, _minor, count, _id) = (self.u32()?, self.u32()?, self.u32()?, self.string()?);
        if major >= 2 {
            let _json_files_and_flags = self.array::<40>()?;
        }
        Some((major, count))
    }

    fn entry(&mut self, major: u32) -> Option<Entry> {
        let (offset, size) = (self.u64()?, self.u64()?);
        let (stored_size, storage) = match if major >= 6 { self.u64()? } else { 0 } {
            0 => (size, Storage::Raw),
            compressed => (compressed, Storage::Deflated),
        };
        let (_type, name) = (self.array::<1>()?, self.string()?);
        Some(Entry { name, offset, stored_size, size, storage, crc32: None })
    }
}
