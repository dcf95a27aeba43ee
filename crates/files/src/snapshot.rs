//! Noticing that a folder was deployed again.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::origin::Sniffed;
use crate::scan::may_hold_symbols;
use crate::{Inventory, walk};

/// The files under a path, each with what tells one version of it from another.
#[derive(Debug, Default)]
pub struct Snapshot(BTreeMap<PathBuf, Version>);

#[derive(Debug, PartialEq, Eq)]
struct Version {
    size: u64,
    modified: Option<SystemTime>,
    /// Copying can keep a file's size and time, but not this.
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
    /// Looks at the files without opening any.
    pub fn take(path: &Path, is_shallow: bool) -> Self {
        let version = |input: walk::Input| {
            let file = input.path.metadata().ok()?;
            let modified = file.modified().ok();
            Some((input.path, Version { size: file.len(), modified, identity: identity(&file) }))
        };
        Self(
            walk::files(&[path], is_shallow, &mut Vec::new())
                .into_iter()
                .filter_map(version)
                .collect(),
        )
    }

    /// Whether a scan now might differ from `inventory`, which was made just after `earlier`.
    /// A log that grows in the folder makes no difference.
    pub fn outdates(&self, earlier: &Self, inventory: &Inventory) -> bool {
        let paths = self.0.keys().chain(earlier.0.keys());
        let changed: BTreeSet<&Path> = paths
            .filter(|&path| self.0.get(path) != earlier.0.get(path))
            .map(PathBuf::as_path)
            .collect();
        let is_candidate =
            |path: &&Path| Sniffed::open(path).is_ok_and(|file| may_hold_symbols(file.kind()));
        !changed.is_empty()
            && (inventory.origins().any(|origin| changed.contains(origin.path()))
                || changed.iter().any(is_candidate))
    }
}
