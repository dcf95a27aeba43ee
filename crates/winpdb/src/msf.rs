//! The multi-stream file: numbered streams, scattered over pages, and the directory of those.

use std::ops::Range;

use ilsym_pdb::internal::Cursor;
use ilsym_pdb::{Error, LimitExceeded};

use crate::Result;

const MAGIC: &[u8; 32] = b"Microsoft C/C++ MSF 7.00\r\n\x1aDS\0\0\0";
/// The format before MSF 7 is older than .NET.
const OLD_MAGIC: &[u8] = b"Microsoft C/C++ program database";
const HEADER: &str = "the Windows PDB's header";
const HEADER_BYTES: usize = 52;
const DIRECTORY: &str = "the Windows PDB's directory";
/// The most of a file that is copied at once. A directory this large describes 64 GB.
const LARGEST_COPY: u64 = 64 << 20;
const DELETED_STREAM: u32 = u32::MAX;

/// A file's bytes, which the caller fetches only where they are asked for.
pub trait ReadAt {
    /// Why bytes could not be fetched, or were not sound.
    type Error: From<Error>;

    /// The file's length.
    fn size(&self) -> u64;

    /// Fills `buffer` from `offset` on. Nothing past the file's length is asked for.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error>;
}

impl ReadAt for &[u8] {
    type Error = Error;

    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let bytes = self.get(offset as usize..).and_then(|rest| rest.get(..buffer.len()));
        buffer.copy_from_slice(bytes.ok_or(Error::Truncated("the Windows PDB"))?);
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct StreamIndex(pub(crate) u32);

impl StreamIndex {
    /// The DBI stream's numbers have 16 bits, all of which are set for "none".
    pub(crate) fn from_short(number: u16) -> Option<Self> {
        (number != u16::MAX).then_some(Self(number.into()))
    }
}

/// Where one stream lies in the file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pages<'d> {
    pub(crate) numbers: &'d [[u8; 4]],
    /// The logarithm of the page size.
    pub(crate) shift: u32,
    pub(crate) size: usize,
    /// The stream's name, for errors.
    pub(crate) what: &'static str,
}

/// A part of a stream whose bytes follow one another in the file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub(crate) file_offset: u64,
    pub(crate) length: usize,
}

impl Pages<'_> {
    #[inline]
    pub(crate) fn check(&self, range: &Range<usize>) -> Result<()> {
        if range.start > range.end || range.end > self.size {
            return Err(Error::Truncated(self.what));
        }
        Ok(())
    }

    /// The longest run at the start of a range that has been checked and is not empty.
    #[inline]
    pub(crate) fn first_run(&self, range: &Range<usize>) -> Run {
        let page_at = |index: usize| u64::from(u32::from_le_bytes(self.numbers[index]));
        let first = range.start >> self.shift;
        let mut next = first + 1;
        while (next as u64) << self.shift < range.end as u64
            && page_at(next) == page_at(next - 1) + 1
        {
            next += 1;
        }
        let within_page = (range.start - (first << self.shift)) as u64;
        let end = ((next as u64) << self.shift).min(range.end as u64) as usize;
        Run { file_offset: (page_at(first) << self.shift) + within_page, length: end - range.start }
    }

    /// Copies a part of the stream.
    pub(crate) fn fetch<F: ReadAt>(
        &self,
        file: &mut F,
        range: Range<usize>,
    ) -> Result<Vec<u8>, F::Error> {
        self.check(&range)?;
        let size = range.len() as u64;
        LimitExceeded::check("the size of an index of a Windows PDB", size, LARGEST_COPY)
            .map_err(Error::from)?;
        let mut runs = Vec::new();
        let mut position = range.start;
        while position < range.end {
            let run = self.first_run(&(position..range.end));
            if run.file_offset + run.length as u64 > file.size() {
                return Err(Error::Truncated(self.what).into());
            }
            runs.push((run, position - range.start));
            position += run.length;
        }
        // In the file's order, because going back in a compressed file means inflating it again.
        runs.sort_by_key(|(run, _)| run.file_offset);
        let mut bytes = vec![0; range.len()];
        for (run, start) in runs {
            file.read_at(run.file_offset, &mut bytes[start..][..run.length])?;
        }
        Ok(bytes)
    }
}

/// The size and the pages of every stream.
#[derive(Debug)]
pub(crate) struct Directory {
    shift: u32,
    file_size: u64,
    bytes: Vec<u8>,
    streams: Vec<StreamEntry>,
}

#[derive(Debug, Clone, Copy)]
struct StreamEntry {
    size: u32,
    /// Where in the directory its page numbers start.
    pages_at: u32,
}

impl Directory {
    pub(crate) fn read<F: ReadAt>(file: &mut F) -> Result<Self, F::Error> {
        let mut header = vec![0; file.size().min(HEADER_BYTES as u64) as usize];
        file.read_at(0, &mut header)?;
        let (shift, size) = page_shift_and_directory_size(&header)?;
        if size as u64 > file.size() {
            return Err(Error::Truncated(DIRECTORY).into());
        }
        // The header lists the pages of a map, which lists the pages of the directory.
        let list_size = |bytes: usize| 4 * bytes.div_ceil(1 << shift);
        let map_size = list_size(size);
        let first_page = Pages { numbers: &[[0; 4]], shift, size: 1 << shift, what: HEADER };
        let map_pages = first_page.fetch(file, HEADER_BYTES..HEADER_BYTES + list_size(map_size))?;
        let mut fetch = |numbers: &[u8], size: usize| {
            Pages { numbers: numbers.as_chunks().0, shift, size, what: DIRECTORY }
                .fetch(file, 0..size)
        };
        let map = fetch(&map_pages, map_size)?;
        let bytes = fetch(&map, size)?;
        Ok(Self { shift, file_size: file.size(), streams: stream_entries(&bytes, shift)?, bytes })
    }

    #[inline]
    pub(crate) fn pages(&self, index: StreamIndex, what: &'static str) -> Result<Pages<'_>> {
        let entry = self.streams.get(index.0 as usize);
        let entry = entry.ok_or(Error::Malformed(what, "the directory has no such stream"))?;
        if u64::from(entry.size) > self.file_size {
            return Err(Error::Truncated(what));
        }
        let (size, shift) = (entry.size as usize, self.shift);
        let (numbers, _) = self.bytes[entry.pages_at as usize..].as_chunks();
        Ok(Pages { numbers: &numbers[..size.div_ceil(1 << shift)], shift, size, what })
    }
}

fn page_shift_and_directory_size(header: &[u8]) -> Result<(u32, usize)> {
    if header.starts_with(OLD_MAGIC) {
        return Err(Error::NativePdb);
    }
    let mut header = Cursor::new(header, HEADER);
    if header.array()? != *MAGIC {
        return Err(header.malformed("it is not that of MSF 7"));
    }
    let page_size = header.u32()?;
    if !page_size.is_power_of_two() || !(512..=65_536).contains(&page_size) {
        return Err(header.malformed("its page size is invalid"));
    }
    let _free_page_map = header.u32()?;
    let _page_count = header.u32()?;
    Ok((page_size.ilog2(), header.u32()? as usize))
}

fn stream_entries(directory: &[u8], shift: u32) -> Result<Vec<StreamEntry>> {
    let mut cursor = Cursor::new(directory, DIRECTORY);
    let count = cursor.u32()? as usize;
    let (sizes, _) = cursor.bytes(count.saturating_mul(4))?.as_chunks();
    let mut entries = Vec::with_capacity(count);
    for &size in sizes {
        let size = u32::from_le_bytes(size);
        let size = if size == DELETED_STREAM { 0 } else { size };
        let pages_at = (directory.len() - cursor.rest().len()) as u32;
        entries.push(StreamEntry { size, pages_at });
        cursor.bytes(4 * size.div_ceil(1 << shift) as usize)?;
    }
    Ok(entries)
}
