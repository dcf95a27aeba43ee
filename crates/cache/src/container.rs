//! The header and the directory of sections, read and written.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use crate::error::require;
use crate::layout::{self, FORMAT_VERSION, Header, MAGIC, SectionEntry, Tag};
use crate::{Error, TooLarge};

/// Keeps a method's record within one cache line of a mapped file. Readers do not rely on it.
const SECTION_ALIGNMENT: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Container<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) header: &'a Header,
    pub(crate) directory: &'a [SectionEntry],
}

impl<'a> Container<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let actual = bytes.len() as u64;
        if bytes.is_empty() || !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(Error::NotACache);
        }
        let (header, body) = Header::ref_from_prefix(bytes)
            .map_err(|_| Error::Truncated { expected: size_of::<Header>() as u64, actual })?;
        match header.version.get() {
            FORMAT_VERSION => {}
            0 => return Err(Error::Damaged("its version is 0")),
            newer => return Err(Error::NewerVersion(newer)),
        }
        let expected = header.file_size.get();
        if expected > actual {
            return Err(Error::Truncated { expected, actual });
        }
        require(expected == actual, "it is longer than its header says")?;
        let (_, directory) =
            <[SectionEntry]>::ref_from_suffix_with_elems(body, header.section_count.get() as usize)
                .map_err(|_| Error::Damaged("its directory does not fit"))?;
        let container = Self { bytes, header, directory };
        let are_inside = directory.iter().all(|entry| container.content(entry).is_some());
        require(are_inside, "a section lies outside the file")?;
        Ok(container)
    }

    fn content(&self, entry: &SectionEntry) -> Option<&'a [u8]> {
        let offset = usize::try_from(entry.offset.get()).ok()?;
        let size = usize::try_from(entry.size.get()).ok()?;
        self.bytes.get(offset..)?.get(..size)
    }

    pub(crate) fn sections(&self) -> impl Iterator<Item = (Tag, &'a [u8])> + use<'a> {
        let this = *self;
        self.directory.iter().filter_map(move |entry| Some((entry.tag, this.content(entry)?)))
    }

    pub(crate) fn section(&self, tag: Tag) -> Option<&'a [u8]> {
        self.content(self.directory.iter().find(|entry| entry.tag == tag)?)
    }

    /// A section that is an array of records. An absent one is empty.
    pub(crate) fn records<T: FromBytes + Immutable>(&self, tag: Tag) -> Result<&'a [T], Error> {
        <[T]>::ref_from_bytes(self.section(tag).unwrap_or_default())
            .map_err(|_| Error::Damaged("a section ends within a record"))
    }
}

/// A file being written. Whatever is appended to `bytes` belongs to the next section to be closed.
pub(crate) struct ContainerWriter {
    pub(crate) bytes: Vec<u8>,
    section_start: usize,
    directory: Vec<SectionEntry>,
}

impl ContainerWriter {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        let mut writer =
            Self { bytes: Vec::with_capacity(capacity), section_start: 0, directory: Vec::new() };
        writer.bytes.extend_from_slice(Header::new_zeroed().as_bytes());
        writer.start_section();
        writer
    }

    fn start_section(&mut self) {
        self.section_start = self.bytes.len().next_multiple_of(SECTION_ALIGNMENT);
        self.bytes.resize(self.section_start, 0);
    }

    /// Appends `rest` to the open section and closes it.
    pub(crate) fn close_section(&mut self, tag: Tag, rest: &[u8]) {
        self.bytes.extend_from_slice(rest);
        let offset = self.section_start as u64;
        let size = self.bytes.len() as u64 - offset;
        self.directory.push(SectionEntry { tag, offset: offset.into(), size: size.into() });
        self.start_section();
    }

    /// Makes room, in one step, for sections of these sizes and for the directory.
    pub(crate) fn reserve(&mut self, sizes: impl Iterator<Item = usize>) {
        const OVERHEAD: usize = SECTION_ALIGNMENT + size_of::<SectionEntry>();
        self.bytes.reserve_exact(sizes.map(|size| size + OVERHEAD).sum());
    }

    pub(crate) fn finish(self, pdb_id: [u8; 20]) -> Result<Vec<u8>, TooLarge> {
        let Self { mut bytes, directory, .. } = self;
        if directory.iter().any(|entry| entry.size.get() > u64::from(u32::MAX)) {
            return Err(TooLarge);
        }
        bytes.extend_from_slice(directory.as_bytes());
        let mut header = Header {
            magic: MAGIC,
            version: FORMAT_VERSION.into(),
            checksum: 0.into(),
            file_size: (bytes.len() as u64).into(),
            pdb_id,
            section_count: (directory.len() as u32).into(),
        };
        bytes[..size_of::<Header>()].copy_from_slice(header.as_bytes());
        header.checksum = layout::checksum(&bytes).into();
        bytes[..size_of::<Header>()].copy_from_slice(header.as_bytes());
        Ok(bytes)
    }
}

/// A cache with exactly these sections, in this order.
pub fn assemble(pdb_id: [u8; 20], sections: &[(Tag, &[u8])]) -> Result<Vec<u8>, TooLarge> {
    let mut file = ContainerWriter::with_capacity(0);
    file.reserve(sections.iter().map(|(_, content)| content.len()));
    for &(tag, content) in sections {
        file.close_section(tag, content);
    }
    file.finish(pdb_id)
}
