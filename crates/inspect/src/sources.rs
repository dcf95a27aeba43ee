//! Where each document's source can be had: embedded, linked, or nowhere.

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

fn borrowed<'s>(source: &'s Source<'_>) -> EmbeddedSource<'s> {
    EmbeddedSource { deflated_from: source.deflated_from, data: &source.data }
}

impl<'a> SourceFile<'a> {
    /// Whether its content is in the file.
    pub fn is_embedded(&self) -> bool {
        self.embedded.is_some()
    }

    /// The size of that content, as its record states it.
    pub fn size(&self) -> Option<usize> {
        let (source, _) = self.embedded.as_ref()?.as_ref().ok()?;
        Some(borrowed(source).size())
    }

    /// The embedded content, once it has matched the hash that the compiler recorded, if any.
    pub fn content(&self, limits: &Limits) -> Result<Cow<'a, [u8]>, Error> {
        let (source, hash) = self.embedded.clone().ok_or(Error::NotEmbedded)??;
        let content = match source.deflated_from {
            0 => source.data,
            _ => borrowed(&source).content(limits)?.into_owned().into(),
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
        Self::linked(files, pdb.source_link(limits).map(Option::unwrap_or_default), budget)
    }

    fn of_cache(cache: &Cache<'a>, limits: &Limits) -> Result<Self, Error> {
        let files = cache.documents().map(|document| {
            let embedded = cache.source(document.index()).map(|stored| {
                let hash = Hash {
                    algorithm: Guid::from_bytes(stored.hash_algorithm),
                    digest: stored.hash.into(),
                };
                Ok((Source { deflated_from: stored.deflated_from, data: stored.data.into() }, hash))
            });
            SourceFile {
                row: DocumentRow(document.index().0 + 1),
                path: document.path().to_owned(),
                url: None,
                embedded,
            }
        });
        Self::linked(
            files.collect(),
            SourceLink::from_rules(cache.source_link_rules()),
            limits.budget(cache.as_bytes().len()),
        )
    }

    fn linked(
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

    /// The embedded documents, unless together they inflate to more than the limits allow.
    pub(crate) fn embedded(&self) -> Result<impl Iterator<Item = &SourceFile<'a>>, Error> {
        let mut budget = self.budget.clone();
        for (source, _) in
            self.files.iter().filter_map(|file| file.embedded.as_ref()?.as_ref().ok())
        {
            budget.spend(borrowed(source).size().max(source.data.len()))?;
        }
        Ok(self.files.iter().filter(|file| file.is_embedded()))
    }

    /// The one document that has this path, this row number, or a path that ends so.
    pub fn find(&self, name: &str) -> Result<&SourceFile<'a>, Error> {
        let suffix = format!("/{}", name.replace('\\', "/"));
        let tests: [&dyn Fn(&SourceFile<'_>) -> bool; 3] =
            [&|file| file.path == name, &|file| name.parse() == Ok(file.row.0), &|file| {
                file.path.replace('\\', "/").ends_with(&suffix)
            }];
        let mut fitting = tests
            .iter()
            .map(|test| self.files.iter().filter(|file| test(file)).collect::<Vec<_>>());
        match fitting.find(|files| !files.is_empty()).unwrap_or_default()[..] {
            [file] => Ok(file),
            ref several => Err(Error::NotOneDocument(several.len())),
        }
    }
}
