//! Reading a whole file into memory, from disk or from inside archives.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ilsym_pdb::{FileKind, Limits};

use crate::content::{Content, check_file_size};
use crate::{Cause, Error, Origin};

/// An open file of which only enough has been read to recognise its kind. It may be a pipe.
pub(crate) struct SniffedFile {
    file: File,
    prefix: Vec<u8>,
}

impl SniffedFile {
    pub(crate) fn open(path: &Path) -> Result<Self, Cause> {
        let mut sniffed = Self { file: File::open(path)?, prefix: Vec::new() };
        (&sniffed.file).take(FileKind::PREFIX_BYTES as u64).read_to_end(&mut sniffed.prefix)?;
        Ok(sniffed)
    }

    pub(crate) fn kind(&self) -> FileKind {
        FileKind::of(&self.prefix)
    }

    pub(crate) fn read(self, limits: &Limits) -> Result<Vec<u8>, Cause> {
        let (mut bytes, size) = (self.prefix, self.file.metadata()?.len());
        check_file_size(size, limits)?;
        let unread = (size as usize).saturating_sub(bytes.len());
        bytes.try_reserve_exact(unread).map_err(std::io::Error::from)?;
        self.file.take(limits.input_bytes).read_to_end(&mut bytes)?;
        check_file_size(bytes.len() as u64, limits)?;
        Ok(bytes)
    }
}

/// Reads files by their [`Origin`], within the limits.
#[derive(Debug)]
pub struct Reader {
    limits: Limits,
    /// The most recently used nested archives, so that each entry does not inflate them again.
    recent: Vec<(Origin, Vec<u8>)>,
}

impl Reader {
    /// Two is enough for a package and its symbols package.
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
        let Some((archive, entry)) = origin.split_last() else {
            return SniffedFile::open(origin.path())?.read(&self.limits);
        };
        if archive.depth() == 0 {
            let file = File::open(archive.path())?;
            return entry.extract(entry.stored_bytes(Content::of_file(&file)?)?, &self.limits);
        }
        let bytes = match self.recent.iter().position(|(recent, _)| *recent == archive) {
            Some(index) => self.recent.remove(index).1,
            None => self.read_bytes(&archive)?,
        };
        let stored = entry.stored_bytes(Content::Memory(&bytes));
        let extracted = stored.and_then(|stored| entry.extract(stored, &self.limits));
        self.recent.insert(0, (archive, bytes));
        self.recent.truncate(Self::RECENT_ARCHIVES);
        extracted
    }
}
