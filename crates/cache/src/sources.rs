//! The section that holds embedded source files.

use zerocopy::IntoBytes;

use crate::container::assemble;
use crate::error::require;
use crate::layout::{Extent, SourceRecord, counted, tag};
use crate::{Cache, DocumentIndex, Error, TooLarge, Writer};

/// A source file as its PDB stored it. `ilsym_pdb::EmbeddedSource` inflates it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StoredSource<'a> {
    /// The document whose content this is.
    pub document: DocumentIndex,
    /// The inflated size, or 0 if `data` is not compressed.
    pub deflated_from: u32,
    /// The file's bytes, raw or as raw deflate.
    pub data: &'a [u8],
    /// The GUID of the hash's algorithm as stored, or zeros.
    pub hash_algorithm: [u8; 16],
    /// The hash of the inflated bytes.
    pub hash: &'a [u8],
}

impl SourceRecord {
    fn resolve<'a>(&self, pool: &'a [u8]) -> Option<StoredSource<'a>> {
        Some(StoredSource {
            document: DocumentIndex(self.document.get()),
            deflated_from: self.deflated_from.get(),
            data: self.data.bytes(pool)?,
            hash_algorithm: self.hash_algorithm,
            hash: self.hash.bytes(pool)?,
        })
    }
}

impl<'a> Cache<'a> {
    /// Whether the cache keeps any source file.
    pub fn has_sources(&self) -> bool {
        self.container.section(tag::SOURCES).is_some()
    }

    /// A document's content, if the PDB embedded it and the conversion was asked to keep it.
    pub fn source(&self, document: DocumentIndex) -> Option<StoredSource<'a>> {
        let (records, pool) = counted::<SourceRecord>(self.container.section(tag::SOURCES)?)?;
        let index =
            records.binary_search_by_key(&document.0, |record| record.document.get()).ok()?;
        records[index].resolve(pool)
    }

    pub(crate) fn verify_sources(&self) -> Result<(), Error> {
        let Some(section) = self.container.section(tag::SOURCES) else { return Ok(()) };
        let has_document = |source: StoredSource<'_>| self.document(source.document).is_some();
        let is_whole = counted::<SourceRecord>(section).is_some_and(|(records, pool)| {
            records.is_sorted_by(|a, b| a.document.get() < b.document.get())
                && records.iter().all(|record| record.resolve(pool).is_some_and(has_document))
        });
        require(is_whole, "its sources are unreadable")
    }
}

impl Writer {
    /// Records source files. Of several for one document, the first is kept.
    pub fn set_sources(&mut self, sources: &[StoredSource<'_>]) {
        self.set_section(tag::SOURCES, sources_section(sources));
    }
}

/// The section that holds these source files. Of several for one document, the first is kept.
fn sources_section(sources: &[StoredSource<'_>]) -> Vec<u8> {
    let mut sources = sources.to_vec();
    sources.sort_by_key(|source| source.document);
    sources.dedup_by_key(|source| source.document);
    let mut pool = Vec::new();
    let record = |source: &StoredSource<'_>| SourceRecord {
        document: source.document.0.into(),
        deflated_from: source.deflated_from.into(),
        data: Extent::append(&mut pool, source.data),
        hash_algorithm: source.hash_algorithm,
        hash: Extent::append(&mut pool, source.hash),
    };
    let records: Vec<_> = sources.iter().map(record).collect();
    [&(records.len() as u32).to_le_bytes(), records.as_bytes(), &pool].concat()
}

/// The cache with those of `more` whose documents have no source yet, or `None` if there are none.
pub fn with_sources(
    cache: &Cache<'_>,
    more: &[StoredSource<'_>],
) -> Result<Option<Vec<u8>>, TooLarge> {
    if more.iter().all(|source| cache.source(source.document).is_some()) {
        return Ok(None);
    }
    let own = cache.documents().filter_map(|document| cache.source(document.index()));
    let section = sources_section(&own.chain(more.iter().copied()).collect::<Vec<_>>());
    let others = cache.sections().filter(|(tag, _)| *tag != tag::SOURCES);
    let sections: Vec<_> = others.chain([(tag::SOURCES, section.as_slice())]).collect();
    assemble(cache.pdb_id(), &sections).map(Some)
}
