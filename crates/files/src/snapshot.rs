//! Detecting that the files in a folder have changed, as they do when an app is deployed again.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::reader::SniffedFile;
use crate::scan::may_hold_symbols;
use crate::{Inventory, walk};

/// The files under a path, each with the metadata that changes when the file does.
#[derive(Debug, Default)]
pub struct Snapshot(BTreeMap<PathBuf, FileStamp>);

#[derive(Debug, PartialEq, Eq)]
struct FileStamp {
    size: u64,
    modified: Option<SystemTime>,
    /// Detects a file that was replaced by a copy with the same size and modification time.
    identity: Identity,
}

#[cfg(unix)]
type Identity = (u64, i64, i64);

#[cfg(unix)]
fn identity(file: &Metadata) -> Identity {
    use std::os::unix::fs::MetadataExt;
    (file.ino(), file.ctime(), file.ctime_nsec())
}

#[cfg(not(unix))]
type Identity = Option<SystemTime>;

#[cfg(not(unix))]
fn identity(file: &Metadata) -> Identity {
    file.created().ok()
}

impl Snapshot {
    /// Records the files' metadata, without opening any of them.
    pub fn take(path: &Path, is_shallow: bool) -> Self {
        let stamp = |input: walk::InputFile| {
            let file = input.path.metadata().ok()?;
            let modified = file.modified().ok();
            Some((input.path, FileStamp { size: file.len(), modified, identity: identity(&file) }))
        };
        let files = walk::files(&[path], is_shallow, &mut Vec::new());
        Self(files.into_iter().filter_map(stamp).collect())
    }

    /// Whether a new scan might differ from `inventory`, which was made just after `earlier`.
    /// Changes to files that cannot hold symbols, such as a growing log, are ignored.
    pub fn needs_rescan(&self, earlier: &Self, inventory: &Inventory) -> bool {
        let paths = self.0.keys().chain(earlier.0.keys());
        let changed: BTreeSet<&Path> = paths
            .filter(|&path| self.0.get(path) != earlier.0.get(path))
            .map(PathBuf::as_path)
            .collect();
        let is_candidate =
            |path: &&Path| SniffedFile::open(path).is_ok_and(|file| may_hold_symbols(file.kind()));
        !changed.is_empty()
            && (inventory.origins().any(|origin| changed.contains(origin.path()))
                || changed.iter().any(is_candidate))
    }
}
