//! Reading one stream of a file that is in memory. Bytes are copied only where pages are apart.

use std::borrow::Cow;
use std::ops::Range;

use ilsym_pdb::Error;

use crate::Result;
use crate::msf::{Directory, Pages, StreamIndex};

/// A file in memory, with its directory.
#[derive(Debug)]
pub(crate) struct Msf<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) directory: Directory,
}

impl<'a> Msf<'a> {
    #[inline]
    pub(crate) fn stream(&self, index: StreamIndex, what: &'static str) -> Result<Stream<'a, '_>> {
        Ok(Stream { file: self.bytes, pages: self.directory.pages(index, what)? })
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stream<'a, 'd> {
    file: &'a [u8],
    pages: Pages<'d>,
}

impl<'a> Stream<'a, '_> {
    pub(crate) fn size(&self) -> usize {
        self.pages.size
    }

    #[inline]
    fn first_run(&self, range: &Range<usize>) -> Result<&'a [u8]> {
        self.pages.check(range)?;
        if range.is_empty() {
            return Ok(&[]);
        }
        let run = self.pages.first_run(range);
        let rest = usize::try_from(run.file_offset).ok().and_then(|start| self.file.get(start..));
        rest.and_then(|rest| rest.get(..run.length)).ok_or(Error::Truncated(self.pages.what))
    }

    /// A part of the stream, which is in `buffer` if it had to be copied.
    #[inline]
    pub(crate) fn read<'b>(&self, range: Range<usize>, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]>
    where
        'a: 'b,
    {
        let run = self.first_run(&range)?;
        if run.len() == range.len() {
            return Ok(run);
        }
        self.copy(range, buffer)?;
        Ok(buffer)
    }

    pub(crate) fn part(&self, range: Range<usize>) -> Result<Cow<'a, [u8]>> {
        let run = self.first_run(&range)?;
        if run.len() == range.len() {
            return Ok(run.into());
        }
        let mut copy = Vec::new();
        self.copy(range, &mut copy)?;
        Ok(copy.into())
    }

    pub(crate) fn whole(&self) -> Result<Cow<'a, [u8]>> {
        self.part(0..self.size())
    }

    fn copy(&self, mut range: Range<usize>, buffer: &mut Vec<u8>) -> Result<()> {
        buffer.clear();
        buffer.reserve(range.len());
        while !range.is_empty() {
            let run = self.first_run(&range)?;
            buffer.extend_from_slice(run);
            range.start += run.len();
        }
        Ok(())
    }
}
