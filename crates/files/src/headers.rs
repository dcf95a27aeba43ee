//! Reading only those pages of a PDB or an assembly that identify it.

use std::collections::BTreeSet;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use ilsym_pdb::internal::{header_ranges, is_native};
use ilsym_pdb::{DebugId, FileKind, Limits, PortablePdb};

use crate::content::{Content, zeros};
use crate::{Cause, windows_pdb};

/// Also how much of a file's start tells what it is.
pub(crate) const PAGE: usize = 4096;

/// What a PDB's headers say.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PdbIdentity {
    pub(crate) id: DebugId,
    pub(crate) is_windows: bool,
}

impl PdbIdentity {
    pub(crate) fn portable(id: DebugId) -> Self {
        Self { id, is_windows: false }
    }

    pub(crate) fn windows(id: DebugId) -> Self {
        Self { id, is_windows: true }
    }
}

/// A buffer as long as a file, in which only the headers are filled in. One serves many files.
#[derive(Debug, Default)]
pub(crate) struct Headers {
    buffer: Vec<u8>,
    /// The pages that are not zeros.
    filled: BTreeSet<usize>,
}

impl Headers {
    /// Bytes that parse to the content's true ids and debug directory, and to nothing else that is
    /// true. `start` is the content's first page.
    pub(crate) fn read<'s>(
        &'s mut self,
        content: Content<'s>,
        start: &[u8],
        limits: &Limits,
    ) -> Result<&'s [u8], Cause> {
        self.read_ranges(content, start, limits, header_ranges)
    }

    /// Reads what `ranges_in` asks for, until it asks for nothing new.
    pub(crate) fn read_ranges<'s>(
        &'s mut self,
        content: Content<'s>,
        start: &[u8],
        limits: &Limits,
        ranges_in: fn(&[u8]) -> Vec<Range<usize>>,
    ) -> Result<&'s [u8], Cause> {
        if let Content::Memory(bytes) = content {
            return Ok(bytes);
        }
        content.check_size(limits)?;
        self.clear(content.size())?;
        let file = &mut self.buffer[..content.size() as usize];
        file[..start.len()].copy_from_slice(start);
        self.filled.insert(0);
        loop {
            let known = self.filled.len();
            for range in ranges_in(file) {
                let mut pages = range.start / PAGE..range.end.div_ceil(PAGE);
                let Some(first) = pages.find(|page| !self.filled.contains(page)) else { continue };
                let end = range.end.next_multiple_of(PAGE).min(file.len());
                self.filled.extend(first..end.div_ceil(PAGE));
                content.read_at((first * PAGE) as u64, &mut file[first * PAGE..end])?;
            }
            if self.filled.len() == known {
                return Ok(file);
            }
        }
    }

    /// The headers of the file at `path`, if it may be an assembly.
    pub(crate) fn of_assembly(&mut self, path: &Path, limits: &Limits) -> Option<&[u8]> {
        let file = File::open(path).ok()?;
        let content = Content::of_file(&file).ok()?;
        let start = content.start(PAGE).ok()?;
        if !matches!(FileKind::of(&start), FileKind::Pe | FileKind::WebAssembly)
            || is_native(&start)
        {
            return None;
        }
        let size = self.read(content, &start, limits).ok()?.len();
        Some(&self.buffer[..size])
    }

    /// The identity of the file at `path`, or `None` if it is no PDB of any kind.
    pub(crate) fn of_pdb(
        &mut self,
        path: &Path,
        limits: &Limits,
    ) -> Result<Option<PdbIdentity>, Cause> {
        let file = File::open(path)?;
        let content = Content::of_file(&file)?;
        let start = content.start(PAGE)?;
        Ok(match FileKind::of(&start) {
            FileKind::Empty => return Err(ilsym_pdb::Error::Empty.into()),
            FileKind::PortablePdb => Some(PdbIdentity::portable(
                PortablePdb::parse(self.read(content, &start, limits)?)?.id(),
            )),
            FileKind::WindowsPdb => {
                Some(PdbIdentity::windows(windows_pdb::id_of(content, limits)?))
            }
            _ => None,
        })
    }

    fn clear(&mut self, size: u64) -> std::io::Result<()> {
        /// A fresh buffer this large comes zeroed from the system, and smaller files reuse it.
        const SMALLEST: u64 = 1 << 20;
        let filled = std::mem::take(&mut self.filled);
        if size > self.buffer.len() as u64 {
            self.buffer = zeros(size.max(SMALLEST).next_multiple_of(PAGE as u64))?;
        } else {
            filled.iter().for_each(|page| self.buffer[page * PAGE..][..PAGE].fill(0));
        }
        Ok(())
    }
}
