//! Opening a cache.

use std::fmt;

use crate::container::Container;
use crate::group::{PADDING, POINT_BYTES};
use crate::layout::{DocumentRecord, MAX_ROW, MethodRecord, NO_DOCUMENT, Offset, WidePoint, tag};
use crate::{Document, DocumentIndex, Error, Language};

/// A cache, borrowed from its bytes.
///
/// No method panics, whatever the bytes are. Only [`Cache::verify`] promises to notice damage.
#[derive(Clone)]
pub struct Cache<'a> {
    pub(crate) methods: &'a [MethodRecord],
    pub(crate) fences: &'a [Offset],
    pub(crate) groups: &'a [u8],
    pub(crate) wide_points: &'a [WidePoint],
    pub(crate) documents: Box<[Document<'a>]>,
    pub(crate) container: Container<'a>,
}

impl<'a> Cache<'a> {
    /// Opens a cache at any alignment. It reads the header, the directory and the paths, and
    /// does no work for each method or point.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let container = Container::parse(bytes)?;
        let cache = Self {
            methods: container.records(tag::METHODS)?,
            fences: container.records(tag::FENCES)?,
            groups: container.records(tag::GROUPS)?,
            wide_points: container.records(tag::WIDE_POINTS)?,
            documents: read_documents(&container)?,
            container,
        };
        if !(1..=MAX_ROW as usize + 1).contains(&cache.methods.len()) {
            return Err(Error::Damaged("its method index is missing or too long"));
        }
        Ok(cache)
    }

    /// The bytes that were parsed.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.container.bytes
    }

    /// The id of the PDB that the cache was made from: its GUID as stored, then its stamp.
    pub fn pdb_id(&self) -> [u8; 20] {
        self.container.header.pdb_id
    }

    /// The cache's format version.
    pub fn format_version(&self) -> u32 {
        self.container.header.version.get()
    }

    /// Each section's four-byte tag with its content, those that this version does not know too.
    pub fn sections(&self) -> impl Iterator<Item = ([u8; 4], &'a [u8])> + use<'a> {
        self.container.sections()
    }

    /// The number of method rows, with or without points.
    pub fn method_count(&self) -> u32 {
        (self.methods.len() - 1) as u32
    }

    /// Whether the PDB was damaged, so that some method's lines end early.
    pub fn is_partial(&self) -> bool {
        self.wide_points.iter().any(|point| point.document.get() == NO_DOCUMENT)
            || self.has_lost_methods()
    }

    /// The source files, in the PDB's order.
    pub fn documents(&self) -> impl ExactSizeIterator<Item = Document<'a>> {
        self.documents.iter().copied()
    }

    /// One source file.
    #[inline(always)]
    pub fn document(&self, index: DocumentIndex) -> Option<Document<'a>> {
        self.documents.get(index.0 as usize).copied()
    }

    pub(crate) fn stored_point_count(&self) -> usize {
        self.groups.len().saturating_sub(PADDING) / POINT_BYTES
    }
}

/// Slices the paths once, so that no lookup has to check a range or a character boundary.
fn read_documents<'a>(container: &Container<'a>) -> Result<Box<[Document<'a>]>, Error> {
    let paths = container.section(tag::PATHS).unwrap_or_default();
    let mut rest = str::from_utf8(paths).map_err(|_| Error::Damaged("a path is not UTF-8"))?;
    let records: &[DocumentRecord] = container.records(tag::DOCUMENTS)?;
    let mut documents = Vec::with_capacity(records.len());
    for (index, record) in (0..=u32::MAX).zip(records) {
        let path;
        (path, rest) = rest
            .split_at_checked(record.path_length.get() as usize)
            .ok_or(Error::Damaged("a path lies outside its section"))?;
        documents.push(Document {
            index: DocumentIndex(index),
            path,
            language: Language::from_code(record.language),
        });
    }
    Ok(documents.into())
}

impl fmt::Debug for Cache<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache")
            .field("methods", &self.method_count())
            .field("points", &self.stored_point_count())
            .field("documents", &self.documents.len())
            .finish_non_exhaustive()
    }
}

/// The content of the section with this tag, if the cache has one.
pub fn section<'a>(cache: &Cache<'a>, tag: [u8; 4]) -> Option<&'a [u8]> {
    cache.container.section(tag)
}
