//! Where a file is: on disk, or inside one or more archives.

use std::fmt;
use std::path::Path;

use ilsym_pdb::printable;

/// How an entry's bytes are stored in its archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Storage {
    Raw,
    Deflated,
    /// The entry is a cabinet's only file. Its stored bytes are the whole cabinet.
    Cabinet,
    /// The entry is the uncompressed tar inside a `.tar.gz`.
    Gzip,
    /// The entry is encrypted, or compressed in some other way.
    Unsupported,
}

/// A file inside an archive. Its name is untrusted, and is never used as a path.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ArchiveEntry {
    pub(crate) name: String,
    pub(crate) offset: u64,
    pub(crate) stored_size: u64,
    pub(crate) size: u64,
    pub(crate) storage: Storage,
    pub(crate) crc32: Option<u32>,
}

/// A file on disk, or an entry inside one. It prints as `Shop.nupkg!lib/net8.0/Shop.dll`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    path: Box<Path>,
    /// The chain of archive entries that leads to the file, outermost first.
    entries: Box<[ArchiveEntry]>,
}

impl Origin {
    /// The file on disk.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The innermost file's own name.
    pub fn file_name(&self) -> String {
        match self.entries.last() {
            Some(entry) => ilsym_pdb::file_name(&entry.name).to_owned(),
            None => self.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        }
    }

    pub(crate) fn inside(&self, entry: ArchiveEntry) -> Self {
        let entries = self.entries.iter().cloned().chain([entry]).collect();
        Self { path: self.path.clone(), entries }
    }

    /// The archive that directly holds the file, and the file's entry in that archive.
    pub(crate) fn split_last(&self) -> Option<(Self, &ArchiveEntry)> {
        let (entry, outer) = self.entries.split_last()?;
        Some((Self { path: self.path.clone(), entries: outer.into() }, entry))
    }

    pub(crate) fn size(&self) -> u64 {
        self.entries
            .last()
            .map_or_else(|| self.path.metadata().map_or(0, |file| file.len()), |entry| entry.size)
    }

    /// The smallest stored size among the enclosing entries, or `u64::MAX` outside an archive.
    pub(crate) fn stored_size(&self) -> u64 {
        self.entries.iter().map(|entry| entry.stored_size).min().unwrap_or(u64::MAX)
    }

    /// How many archives enclose the file.
    pub(crate) fn depth(&self) -> usize {
        self.entries.len()
    }
}

/// A text that is the same for all the files of one folder, whether on disk or in an archive.
pub fn folder_key(origin: &Origin) -> String {
    let text = origin.to_string();
    text.strip_suffix(&*printable(&origin.file_name())).unwrap_or(&text).to_owned()
}

impl<P: AsRef<Path>> From<P> for Origin {
    fn from(path: P) -> Self {
        Self { path: path.as_ref().into(), entries: Box::default() }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.path.to_string_lossy()))?;
        let mut named = self.entries.iter().filter(|entry| entry.storage != Storage::Gzip);
        named.try_for_each(|entry| write!(f, "!{}", printable(&entry.name)))
    }
}
