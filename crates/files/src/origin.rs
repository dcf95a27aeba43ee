//! Where a file is, and reading it from there.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use ilsym_pdb::{FileKind, LimitExceeded, Limits};

use crate::archive::{Entry, Storage};
use crate::content::Content;
use crate::{Cause, Error, printable};

/// A file on disk, or an entry inside one. It prints as `Shop.nupkg!lib/net8.0/Shop.dll`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    path: Box<Path>,
    /// The way in through archives, outermost first.
    entries: Box<[Entry]>,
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

    pub(crate) fn inside(&self, entry: Entry) -> Self {
        Self {
            path: self.path.clone(),
            entries: self.entries.iter().cloned().chain([entry]).collect(),
        }
    }

    pub(crate) fn size(&self) -> u64 {
        self.entries
            .last()
            .map_or_else(|| self.path.metadata().map_or(0, |file| file.len()), |entry| entry.size)
    }

    /// The least that it took on the way in, or the most there is if no archive held it.
    pub(crate) fn stored_size(&self) -> u64 {
        self.entries.iter().map(|entry| entry.stored_size).min().unwrap_or(u64::MAX)
    }

    pub(crate) fn depth(&self) -> usize {
        self.entries.len()
    }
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

/// A file whose first bytes have been read, so that the rest need not be. Pipes work too.
pub(crate) struct Sniffed {
    file: File,
    prefix: Vec<u8>,
}

impl Sniffed {
    pub(crate) fn open(path: &Path) -> Result<Self, Cause> {
        let mut sniffed = Self { file: File::open(path)?, prefix: Vec::new() };
        (&sniffed.file).take(FileKind::PREFIX_BYTES as u64).read_to_end(&mut sniffed.prefix)?;
        Ok(sniffed)
    }

    pub(crate) fn kind(&self) -> FileKind {
        FileKind::of(&self.prefix)
    }

    pub(crate) fn read(self, limits: &Limits) -> Result<Vec<u8>, Cause> {
        let check =
            |size: u64| LimitExceeded::check("the file's size in bytes", size, limits.input_bytes);
        let (mut bytes, size) = (self.prefix, self.file.metadata()?.len());
        check(size)?;
        bytes
            .try_reserve_exact((size as usize).saturating_sub(bytes.len()))
            .map_err(std::io::Error::from)?;
        self.file.take(limits.input_bytes).read_to_end(&mut bytes)?;
        check(bytes.len() as u64)?;
        Ok(bytes)
    }
}

/// Reads files by their [`Origin`], within the limits.
#[derive(Debug)]
pub struct Reader {
    limits: Limits,
    /// The last inner archives, so that reading their entries does not inflate them each time.
    recent: Vec<(Origin, Vec<u8>)>,
}

impl Reader {
    /// A package and its symbols package.
    const RECENT_ARCHIVES: usize = 2;

    /// A reader that refuses files over these limits.
    pub fn new(limits: &Limits) -> Self {
        Self { limits: *limits, recent: Vec::new() }
    }

    /// The file's bytes, inflated if an archive holds it.
    pub fn read(&mut self, origin: &Origin) -> Result<Vec<u8>, Error> {
        self.read_bytes(origin).map_err(|cause| Error::new(origin.clone(), cause))
    }

    fn read_bytes(&mut self, origin: &Origin) -> Result<Vec<u8>, Cause> {
        match &*origin.entries {
            [] => Sniffed::open(&origin.path)?.read(&self.limits),
            [entry] => {
                let file = File::open(&origin.path)?;
                entry.extract(entry.stored(Content::of_file(&file)?)?, &self.limits)
            }
            [outer @ .., entry] => {
                let archive = Origin { path: origin.path.clone(), entries: outer.into() };
                let bytes = match self.recent.iter().position(|(recent, _)| *recent == archive) {
                    Some(index) => self.recent.remove(index).1,
                    None => self.read_bytes(&archive)?,
                };
                let extracted = entry
                    .stored(Content::Memory(&bytes))
                    .and_then(|stored| entry.extract(stored, &self.limits));
                self.recent.insert(0, (archive, bytes));
                self.recent.truncate(Self::RECENT_ARCHIVES);
                extracted
            }
        }
    }
}
