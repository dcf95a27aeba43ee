//! The Document table: the source files of a PDB.

use crate::cursor::Cursor;
use crate::error::Result;
use crate::metadata::{BlobHeap, GuidHeap};
use crate::{DocumentRow, Guid, HashAlgorithm, LimitExceeded, Limits};

/// A source file. Its name is opaque: it may be no path at all, and may differ from another
/// only in case.
#[derive(Debug, Clone, Copy)]
pub struct Document<'a> {
    pub(crate) row: DocumentRow,
    pub(crate) cells: [u32; 4],
    pub(crate) blobs: BlobHeap<'a>,
    pub(crate) guids: GuidHeap<'a>,
}

/// The checksum of a source file as the compiler read it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DocumentHash<'a> {
    /// The algorithm's GUID, which is nil if the compiler recorded no hash.
    pub algorithm: Guid,
    /// The digest.
    pub digest: &'a [u8],
}

impl DocumentHash<'_> {
    /// Whether `content` is that file, or `None` if there is no hash of a known algorithm.
    ///
    /// Version control changes line endings, so both conventions are tried.
    pub fn matches(&self, content: &[u8]) -> Option<bool> {
        let algorithm =
            HashAlgorithm::from_guid(self.algorithm).filter(|_| !self.digest.is_empty())?;
        let with_endings = |ending: &'static [u8]| {
            let lines = content.split_inclusive(|&byte| byte == b'\n');
            algorithm.digest(lines.flat_map(move |line| match line {
                [text @ .., b'\r', b'\n'] | [text @ .., b'\n'] => [text, ending],
                text => [text, b""],
            }))
        };
        let is_exact = algorithm.digest([content]) == self.digest;
        Some(is_exact || with_endings(b"\r\n") == self.digest || with_endings(b"\n") == self.digest)
    }
}

impl<'a> Document<'a> {
    /// The document's row, by which sequence points name it.
    pub fn row(&self) -> DocumentRow {
        self.row
    }

    /// The name, with U+FFFD for bytes that are not UTF-8.
    pub fn name(&self, limits: &Limits) -> Result<String> {
        let mut name = Vec::new();
        self.append_name(&mut name, limits)?;
        Ok(String::from_utf8_lossy(&name).into_owned())
    }

    /// Appends the name's bytes, which should be UTF-8 but may not be, to `out`.
    pub fn append_name(&self, out: &mut Vec<u8>, limits: &Limits) -> Result<()> {
        let mut parts = Cursor::new(self.blobs.get(self.cells[0])?, "a document name");
        let check_length = |length: usize| {
            LimitExceeded::check("the length of a document name", length as u64, limits.name_bytes)
        };
        check_length(parts.rest().len())?;
        let separator = read_separator(&mut parts)?;
        let start = out.len();
        while !parts.is_empty() {
            // An empty part is kept: it is how a name comes to start with a slash.
            let part = self.blobs.get(parts.unsigned()?)?;
            check_length(out.len() - start + part.len())?;
            out.extend_from_slice(part);
            if !parts.is_empty() {
                separator.iter().for_each(|&byte| out.push(byte));
            }
        }
        Ok(())
    }

    /// How many bytes encode the name. Many empty parts can make a short name slow to build.
    pub fn encoded_name_len(&self) -> usize {
        self.blobs.try_get(self.cells[0]).map_or(0, <[u8]>::len)
    }

    /// The checksum of the file's content.
    pub fn hash(&self) -> Result<DocumentHash<'a>> {
        let [_name, algorithm, digest, _language] = self.cells;
        Ok(DocumentHash { algorithm: self.guids.get(algorithm)?, digest: self.blobs.get(digest)? })
    }

    /// The language's GUID, which may be nil. Compare it with [`Guid::CSHARP`] and its siblings.
    #[inline]
    pub fn language(&self) -> Result<Guid> {
        self.guids.get(self.cells[3])
    }
}

/// The separator is one UTF-8 character, or a zero byte for none.
fn read_separator<'a>(name: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let length = match name.rest() {
        [] => 0,
        [0, ..] => return name.u8().map(|_| &[][..]),
        [lead, ..] => lead.leading_ones().clamp(1, 4),
    };
    name.bytes(length as usize)
}

impl Guid {
    /// The language C#.
    pub const CSHARP: Self = Self::from_u128(0x3f5162f8_07c6_11d3_9053_00c04fa302a1);
    /// The language Visual Basic.
    pub const VISUAL_BASIC: Self = Self::from_u128(0x3a12d0b8_c26c_11d0_b442_00a0244a1dd2);
    /// The language F#.
    pub const FSHARP: Self = Self::from_u128(0xab4f38c9_b6e6_43ba_be3b_58080b2ccce3);
}
