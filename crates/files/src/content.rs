//! Random access to a file or to a part of one, whether it is on disk or in memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use ilsym_pdb::{LimitExceeded, Limits};

use crate::Cause;

/// The unit in which headers are read. A file's first page is enough to recognise its kind.
pub(crate) const PAGE: usize = 4096;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Content<'a> {
    Memory(&'a [u8]),
    File { file: &'a File, start: u64, size: u64 },
}

impl<'a> Content<'a> {
    pub(crate) fn of_file(file: &'a File) -> io::Result<Self> {
        Ok(Self::File { file, start: 0, size: file.metadata()?.len() })
    }

    pub(crate) fn size(self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File { size, .. } => size,
        }
    }

    /// The `size` bytes at `offset`, or `None` if they reach past the end.
    pub(crate) fn part(self, offset: u64, size: u64) -> Option<Self> {
        let end = offset.checked_add(size).filter(|&end| end <= self.size())?;
        Some(match self {
            Self::Memory(bytes) => Self::Memory(&bytes[offset as usize..end as usize]),
            Self::File { file, start, .. } => Self::File { file, start: start + offset, size },
        })
    }

    /// Fills `buffer` with the bytes at `offset`, or fails if there are too few.
    pub(crate) fn read_at(self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self.part(offset, buffer.len() as u64).ok_or(io::ErrorKind::UnexpectedEof)? {
            Self::Memory(mut bytes) => bytes.read_exact(buffer),
            Self::File { file, start, .. } => read_exact_at(file, buffer, start),
        }
    }

    /// The first `length` bytes, or all if there are fewer.
    pub(crate) fn prefix(self, length: usize) -> io::Result<Vec<u8>> {
        let mut prefix = vec![0; self.size().min(length as u64) as usize];
        self.read_at(0, &mut prefix)?;
        Ok(prefix)
    }

    pub(crate) fn read_all(self, limits: &Limits) -> Result<Cow<'a, [u8]>, Cause> {
        if let Self::Memory(bytes) = self {
            return Ok(bytes.into());
        }
        check_file_size(self.size(), limits)?;
        let mut bytes = zeros(self.size())?;
        self.read_at(0, &mut bytes)?;
        Ok(bytes.into())
    }

    pub(crate) fn reader(self) -> ContentReader<'a> {
        ContentReader { content: self, position: 0 }
    }
}

pub(crate) fn check_file_size(size: u64, limits: &Limits) -> Result<(), LimitExceeded> {
    LimitExceeded::check("the file's size in bytes", size, limits.input_bytes)
}

/// Allocates zeroed memory. A large block uses physical memory only for the pages that are written.
pub(crate) fn zeros(size: u64) -> io::Result<Vec<u8>> {
    let allocate = || zerocopy::FromZeros::new_vec_zeroed(size.try_into().ok()?).ok();
    allocate().ok_or(io::ErrorKind::OutOfMemory.into())
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(not(unix))]
fn read_exact_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}

pub(crate) struct ContentReader<'a> {
    content: Content<'a>,
    position: u64,
}

impl Read for ContentReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.content.size().saturating_sub(self.position);
        let length = left.min(buffer.len() as u64) as usize;
        if length > 0 {
            self.content.read_at(self.position, &mut buffer[..length])?;
            self.position += length as u64;
        }
        Ok(length)
    }
}

impl Seek for ContentReader<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(change) => self.position.checked_add_signed(change),
            SeekFrom::End(change) => self.content.size().checked_add_signed(change),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
