//! Listing the documents of a PDB or a cache, with their embedded sources and Source Link URLs.

use std::borrow::Cow;
use std::collections::HashMap;

use ilsym_cache::Cache;
use ilsym_convert::internal::{Hash, HashedSource, Pdb, Source};
use ilsym_files::SymbolFile;
use ilsym_pdb::{Budget, DocumentHash, DocumentRow, EmbeddedSource, Guid, Limits, SourceLink};

use crate::Error;

/// One document of a PDB or a cache.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SourceFile<'a> {
    /// Its row in the PDB.
    pub row: DocumentRow,
    /// Its name as the compiler recorded it.
    pub path: String,
    /// Its Source Link URL.
    pub url: Option<String>,
    embedded: Option<Result<HashedSource<'a>, ilsym_pdb::Error>>,
}

fn as_embedded<'s>(source: &'s Source<'_>) -> EmbeddedSource<'s> {
    EmbeddedSource { deflated_from: source.deflated_from, data: &source.data }
}

impl<'a> SourceFile<'a> {
    /// Whether the document's content is embedded in the PDB or cache.
    pub fn is_embedded(&self) -> bool {
        self.embedded.is_some()
    }

    /// The size of the embedded content, as its record states it.
    pub fn size(&self) -> Option<usize> {
        let (source, _) = self.embedded.as_ref()?.as_ref().ok()?;
        Some(as_embedded(source).size())
    }

    /// The embedded content. This fails if it does not match the hash that the compiler recorded.
    pub fn content(&self, limits: &Limits) -> Result<Cow<'a, [u8]>, Error> {
        let (source, hash) = self.embedded.clone().ok_or(Error::NotEmbedded)??;
        let content = match source.deflated_from {
            0 => source.data,
            _ => as_embedded(&source).content(limits)?.into_owned().into(),
        };
        let hash = DocumentHash { algorithm: hash.algorithm, digest: &hash.digest };
        if hash.matches(&content) == Some(false) {
            return Err(Error::HashMismatch);
        }
        Ok(content)
    }
}

/// The documents of a PDB or a cache.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sources<'a> {
    /// The documents, in row order.
    pub files: Vec<SourceFile<'a>>,
    /// Why there are no URLs, if the Source Link record is invalid.
    pub link_problem: Option<ilsym_pdb::Error>,
    budget: Budget,
}

impl<'a> Sources<'a> {
    /// Lists the documents. Nothing is inflated yet.
    pub fn of(file: &'a SymbolFile, limits: &Limits) -> Result<Self, Error> {
        match file {
            SymbolFile::Cache(file) => Self::of_cache(file.cache(), limits),
            SymbolFile::Build(build) => Self::of_pdb(&build.any_pdb()?, limits),
        }
    }

    fn of_pdb(pdb: &Pdb<'a>, limits: &Limits) -> Result<Self, Error> {
        let mut budget = limits.budget(pdb.stored_size());
        let mut embedded = HashMap::new();
        for (row, source) in pdb.embedded_sources() {
            if let Ok((Source { data: Cow::Owned(copy), .. }, _)) = &source {
                budget.spend(copy.len())?;
            }
            embedded.entry(row).or_insert(source);
        }
        let mut files = Vec::new();
        for (row, document) in pdb.documents() {
            let path = match document.name(limits) {
                Err(limit @ ilsym_pdb::Error::Limit(_)) => return Err(limit.into()),
                name => name.unwrap_or_default(),
            };
            budget.spend(size_of::<SourceFile<'_>>() + path.len() + document.name_overhead())?;
            files.push(SourceFile { row, path, url: None, embedded: embedded.remove(&row) });
        }
        Self::with_urls(files, pdb.source_link(limits).map(Option::unwrap_or_default), budget)
    }

    fn of_cache(cache: &Cache<'a>, limits: &Limits) -> Result<Self, Error> {
        let files = cache.documents().map(|document| {
            let embedded = cache.source(document.index()).map(|stored| {
                let algorithm = Guid::from_bytes(stored.hash_algorithm);
                let hash = Hash { algorithm, digest: stored.hash.into() };
                Ok((Source { deflated_from: stored.deflated_from, data: stored.data.into() }, hash))
            });
            let row = DocumentRow(document.index().0 + 1);
            SourceFile { row, path: document.path().to_owned(), url: None, embedded }
        });
        let link = SourceLink::from_rules(cache.source_link_rules());
        Self::with_urls(files.collect(), link, limits.budget(cache.as_bytes().len()))
    }

    fn with_urls(
        mut files: Vec<SourceFile<'a>>,
        link: Result<SourceLink, ilsym_pdb::Error>,
        mut budget: Budget,
    ) -> Result<Self, Error> {
        if let Ok(link) = &link {
            for file in &mut files {
                file.url = link.url(&file.path);
                budget.spend(link.rules().len() + file.url.as_ref().map_or(0, String::len))?;
            }
        }
        Ok(Self { files, link_problem: link.err(), budget })
    }

    /// The embedded documents. This fails if their total inflated size exceeds the limits.
    pub(crate) fn embedded(&self) -> Result<impl Iterator<Item = &SourceFile<'a>>, Error> {
        let mut budget = self.budget.clone();
        let sources = self.files.iter().filter_map(|file| file.embedded.as_ref()?.as_ref().ok());
        for (source, _) in sources {
            budget.spend(as_embedded(source).size().max(source.data.len()))?;
        }
        Ok(self.files.iter().filter(|file| file.is_embedded()))
    }

    /// Finds the one document whose path, row number or path suffix is `name`, tried in that order.
    pub fn find(&self, name: &str) -> Result<&SourceFile<'a>, Error> {
        let suffix = format!("/{}", name.replace('\\', "/"));
        let mut matching: Vec<_> = self.files.iter().filter(|file| file.path == name).collect();
        if matching.is_empty() {
            matching.extend(self.files.iter().filter(|file| name.parse() == Ok(file.row.0)));
        }
        if matching.is_empty() {
            let has_suffix = |path: &str| path.replace('\\', "/").ends_with(&suffix);
            matching.extend(self.files.iter().filter(|file| has_suffix(&file.path)));
        }
        let [file] = matching[..] else { return Err(Error::NotOneDocument(matching.len())) };
        Ok(file)
    }
}
