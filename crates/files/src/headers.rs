//! Reading only those pages of a PDB or an assembly that identify it.

use std::collections::BTreeSet;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use ilsym_pdb::internal::{header_ranges, is_native};
use ilsym_pdb::{DebugId, FileKind, Limits, PortablePdb};

use crate::content::{Content, PAGE, check_file_size, zeros};
use crate::{Cause, windows_pdb};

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

/// Reads a file's headers into a zeroed buffer as long as the file, so that the ordinary parsers
/// can read them at their true offsets. The buffer is reused from one file to the next.
#[derive(Debug, Default)]
pub(crate) struct HeaderReader {
    buffer: Vec<u8>,
    /// The indexes of the pages that have been read into the buffer.
    filled: BTreeSet<usize>,
}

impl HeaderReader {
    /// Returns the file with at least the ranges that `ranges_in` asks for filled in, and nothing
    /// else in it can be trusted. Headers point to further headers, so this repeats until no new
    /// page is needed. `prefix` is the content's first page.
    pub(crate) fn read<'s>(
        &'s mut self,
        content: Content<'s>,
        prefix: &[u8],
        limits: &Limits,
        ranges_in: fn(&[u8]) -> Vec<Range<usize>>,
    ) -> Result<&'s [u8], Cause> {
        if let Content::Memory(bytes) = content {
            return Ok(bytes);
        }
        check_file_size(content.size(), limits)?;
        self.clear(content.size())?;
        let file = &mut self.buffer[..content.size() as usize];
        file[..prefix.len()].copy_from_slice(prefix);
        self.filled.insert(0);
        loop {
            let pages_before = self.filled.len();
            for range in ranges_in(file) {
                let mut pages = range.start / PAGE..range.end.div_ceil(PAGE);
                let Some(first) = pages.find(|page| !self.filled.contains(page)) else { continue };
                let end = range.end.next_multiple_of(PAGE).min(file.len());
                self.filled.extend(first..end.div_ceil(PAGE));
                content.read_at((first * PAGE) as u64, &mut file[first * PAGE..end])?;
            }
            if self.filled.len() == pages_before {
                return Ok(file);
            }
        }
    }

    /// The headers of the file at `path`, if it may be an assembly.
    pub(crate) fn of_assembly(&mut self, path: &Path, limits: &Limits) -> Option<&[u8]> {
        let file = File::open(path).ok()?;
        let content = Content::of_file(&file).ok()?;
        let prefix = content.prefix(PAGE).ok()?;
        let is_image = matches!(FileKind::of(&prefix), FileKind::Pe | FileKind::WebAssembly);
        if !is_image || is_native(&prefix) {
            return None;
        }
        let size = self.read(content, &prefix, limits, header_ranges).ok()?.len();
        Some(&self.buffer[..size])
    }

    /// The identity of the PDB at `path`, or `None` if the file is not a PDB.
    pub(crate) fn of_pdb(
        &mut self,
        path: &Path,
        limits: &Limits,
    ) -> Result<Option<PdbIdentity>, Cause> {
        let file = File::open(path)?;
        let content = Content::of_file(&file)?;
        let prefix = content.prefix(PAGE)?;
        Ok(Some(match FileKind::of(&prefix) {
            FileKind::Empty => return Err(ilsym_pdb::Error::Empty.into()),
            FileKind::PortablePdb => {
                let headers = self.read(content, &prefix, limits, header_ranges)?;
                PdbIdentity::portable(PortablePdb::parse(headers)?.id())
            }
            FileKind::WindowsPdb => PdbIdentity::windows(windows_pdb::id_of(content, limits)?),
            _ => return Ok(None),
        }))
    }

    fn clear(&mut self, size: u64) -> std::io::Result<()> {
        /// The system supplies a buffer this large already zeroed, and smaller files can reuse it.
        const MIN_BUFFER_BYTES: u64 = 1 << 20;
        let filled = std::mem::take(&mut self.filled);
        if size > self.buffer.len() as u64 {
            self.buffer = zeros(size.max(MIN_BUFFER_BYTES).next_multiple_of(PAGE as u64))?;
        } else {
            filled.iter().for_each(|page| self.buffer[page * PAGE..][..PAGE].fill(0));
        }
        Ok(())
    }
}

/// Those of `paths` that are readable PDBs. Each file is opened only when the iterator reaches it.
pub(crate) fn pdbs_among(
    paths: Vec<PathBuf>,
    limits: &Limits,
) -> impl Iterator<Item = (PathBuf, PdbIdentity)> {
    let mut headers = HeaderReader::default();
    paths.into_iter().filter_map(move |path| {
        let pdb = headers.of_pdb(&path, limits).ok()??;
        Some((path, pdb))
    })
}
