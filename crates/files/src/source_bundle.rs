//! Sentry's source bundles: `SYSB`, a version, and a zip of source files with a manifest.

use std::collections::{BTreeMap, HashMap};

use ilsym_cache::internal::with_sources;
use ilsym_cache::{Cache, StoredSource};
use ilsym_convert::internal::Pdb;
use ilsym_pdb::{DebugId, DocumentHash, FileKind, LimitExceeded, Limits};
use serde::Deserialize;

use crate::Cause;
use crate::archive::{self, unreadable};
use crate::content::Content;
use crate::origin::{ArchiveEntry, Storage};

#[derive(Deserialize)]
struct Manifest {
    debug_id: String,
    /// The source files, keyed by the name of their zip entry.
    #[serde(default)]
    files: BTreeMap<String, ManifestFile>,
}

#[derive(Deserialize)]
struct ManifestFile {
    #[serde(default)]
    path: String,
}

pub(crate) struct SourceBundle<'a> {
    pub(crate) debug_id: DebugId,
    content: Content<'a>,
    by_path: HashMap<String, ArchiveEntry>,
}

impl<'a> SourceBundle<'a> {
    pub(crate) fn open(content: Content<'a>, limits: &Limits) -> Result<Self, Cause> {
        if FileKind::of(&content.prefix(FileKind::PREFIX_BYTES)?) != FileKind::SourceBundle {
            return Err(unreadable("it is not a source bundle"));
        }
        let entries = archive::zip::entries(content, limits)?.into_iter();
        let mut entries: HashMap<_, _> = entries.map(|entry| (entry.name.clone(), entry)).collect();
        let manifest =
            entries.get("manifest.json").ok_or_else(|| unreadable("it has no manifest"))?;
        let manifest: Manifest =
            serde_json::from_slice(&read(manifest, content, limits)?).map_err(unreadable)?;
        let files = manifest.files.iter();
        let by_path =
            files.filter_map(|(name, file)| Some((normalised(&file.path), entries.remove(name)?)));
        Ok(Self {
            debug_id: manifest.debug_id.parse().map_err(unreadable)?,
            content,
            by_path: by_path.collect(),
        })
    }
}

fn read(entry: &ArchiveEntry, bundle: Content<'_>, limits: &Limits) -> Result<Vec<u8>, Cause> {
    LimitExceeded::check("the size of a source file in bytes", entry.size, limits.source_bytes)?;
    entry.extract(entry.stored_bytes(bundle)?, limits)
}

/// Normalises a path as the bundle's writer does: `./a/../Lib.cs` becomes `Lib.cs`. Both kinds of
/// slash are separators.
fn normalised(path: &str) -> String {
    let mut segments = Vec::new();
    for segment in path.split(['/', '\\']) {
        match segment {
            "" | "." => {}
            ".." if segments.last().is_some_and(|&last| last != "..") => _ = segments.pop(),
            _ => segments.push(segment),
        }
    }
    segments.join("/")
}

/// The result of adding a source bundle to a cache.
#[derive(Debug)]
pub struct Bundled {
    /// The new cache, unless the bundle had no file that the old one lacked.
    pub cache: Option<Vec<u8>>,
    /// The documents whose file in the bundle is not the one that was compiled.
    pub changed: Vec<String>,
}

/// Adds a bundle's files to a cache of the same build. If the PDB is given, files that do not match
/// its hashes are left out.
pub fn add_source_bundle(
    bundle: &[u8],
    cache: &Cache<'_>,
    pdb: Option<&Pdb<'_>>,
    limits: &Limits,
) -> Result<Bundled, Cause> {
    let mut budget = limits.budget(bundle.len());
    let opened = SourceBundle::open(Content::Memory(bundle), limits)?;
    if opened.debug_id != DebugId::from_bytes(cache.pdb_id()) {
        return Err(unreadable(format_args!("it is of another build, {}", opened.debug_id)));
    }
    let documents = pdb.iter().flat_map(|pdb| pdb.documents());
    let hashes: Vec<_> = documents.map(|(_, document)| document.hash().ok()).collect();
    let mut sources = Vec::new();
    let mut changed = Vec::new();
    for document in cache.documents().filter(|document| cache.source(document.index()).is_none()) {
        let entry = opened.by_path.get(&normalised(document.path()));
        let is_usable =
            |entry: &&ArchiveEntry| entry.size > 0 && entry.storage != Storage::Unsupported;
        let Some(entry) = entry.filter(is_usable) else { continue };
        budget.spend(entry.size.max(entry.stored_size) as usize)?;
        let text = read(entry, opened.content, limits)?;
        let hash = hashes.get(document.index().0 as usize).and_then(Option::as_ref);
        let hash =
            hash.map(|hash| DocumentHash { algorithm: hash.algorithm, digest: &hash.digest });
        if hash.and_then(|hash| hash.matches(&text)) == Some(false) {
            changed.push(document.path().to_owned());
            continue;
        }
        sources.push(StoredSource {
            document: document.index(),
            deflated_from: if entry.storage == Storage::Deflated { entry.size as u32 } else { 0 },
            // The entry was read above, so this range is known to lie within the bundle.
            data: &bundle[entry.offset as usize..][..entry.stored_size as usize],
            hash_algorithm: hash.map(|hash| hash.algorithm.to_bytes()).unwrap_or_default(),
            hash: hash.map(|hash| hash.digest).unwrap_or_default(),
        });
    }
    let cache = with_sources(cache, &sources).map_err(ilsym_convert::Error::from)?;
    Ok(Bundled { cache, changed })
}

impl Bundled {
    /// A warning about the files that were left out, if any were.
    pub fn warning(&self) -> Option<String> {
        let (first, others) = self.changed.split_first()?;
        let others =
            if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        Some(format!(
            "{first}{others} changed between the build and the bundling, and gives no context"
        ))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn spellings_of_one_path_are_alike() {
        assert_eq!(super::normalised(r"C:\src\.\obj\..\Lib.cs"), "C:/src/Lib.cs");
        assert_eq!(super::normalised("../../a//b"), "../../a/b");
    }
}
