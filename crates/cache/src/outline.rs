//! What a listing says about a cache, read from a few small parts of its file.

use std::ops::Range;

use zerocopy::FromBytes;

use crate::layout::{FORMAT_VERSION, Header, MAGIC, SectionEntry, Tag, tag};

/// A cache's header and directory.
#[derive(Debug)]
pub struct Outline {
    header: Header,
    directory: Vec<SectionEntry>,
}

impl Outline {
    /// Where the header is in the file.
    pub const HEADER: Range<u64> = 0..size_of::<Header>() as u64;

    /// `read` returns a part of the file. This is `None` if that fails, or if the file is no cache.
    pub fn new(header: &[u8], read: impl Fn(Range<u64>) -> Option<Vec<u8>>) -> Option<Self> {
        const MAX_SECTIONS: u32 = 1024;
        let header = Header::read_from_bytes(header).ok()?;
        let (count, end) = (header.section_count.get(), header.file_size.get());
        if header.magic != MAGIC || header.version.get() != FORMAT_VERSION || count > MAX_SECTIONS {
            return None;
        }
        let length = count as usize * size_of::<SectionEntry>();
        let bytes = read(end.checked_sub(length as u64)?..end).filter(|it| it.len() == length)?;
        Some(Self { header, directory: <[SectionEntry]>::ref_from_bytes(&bytes).ok()?.to_vec() })
    }

    /// The id of the PDB that the cache was made from.
    pub fn pdb_id(&self) -> [u8; 20] {
        self.header.pdb_id
    }

    /// The size of the whole file.
    pub fn file_size(&self) -> u64 {
        self.header.file_size.get()
    }

    fn section(&self, tag: Tag) -> Option<&SectionEntry> {
        self.directory.iter().find(|entry| entry.tag == tag)
    }

    /// Whether the cache holds source code.
    pub fn has_sources(&self) -> bool {
        self.section(tag::SOURCES).is_some()
    }

    /// Whether the cache has the names of its module and its methods.
    pub fn has_names(&self) -> bool {
        self.section(tag::DEFINITIONS).or(self.section(tag::NAMES)).is_some()
    }

    /// The module's name. It is `None` unless the cache has `DEFS`, and the name is of usual length.
    pub fn module_name(&self, read: impl Fn(Range<u64>) -> Option<Vec<u8>>) -> Option<String> {
        /// The MVID, the time stamp and the image's size come before the name.
        const NAME_AT: usize = 24;
        const BYTES_READ: u64 = 512;
        let section = self.section(tag::DEFINITIONS)?;
        let start = section.offset.get();
        let bytes = read(start..start.checked_add(section.size.get().min(BYTES_READ))?)?;
        let (length, rest) = bytes.get(NAME_AT..)?.split_first_chunk()?;
        String::from_utf8(rest.get(..u32::from_le_bytes(*length) as usize)?.to_vec()).ok()
    }
}
