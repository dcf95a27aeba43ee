//! Marks in the staging folder: conversions that are under way, and remote stores just asked.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use ilsym_pdb::DebugId;
use tempfile::NamedTempFile;

use crate::Store;

const HOLD_PREFIX: &str = "hold-";
const ASKED_PREFIX: &str = "asked-";

/// While it lives, pruning spares every cache that was written or found since it was taken.
#[derive(Debug)]
#[must_use = "a hold ends when it is dropped"]
pub struct Hold {
    /// A locked file, whose time is the hold's start. A read-only store cannot be pruned either.
    _file: Option<NamedTempFile>,
}

impl Store {
    /// Protects the caches of a release that is not recorded yet. Take it before
    /// [`Store::ingest`], and keep it until the release is written.
    pub fn hold(&self) -> Hold {
        let staging = self.folder.staging();
        let file = fs::create_dir_all(&staging).and_then(|()| {
            tempfile::Builder::new()
                .prefix(HOLD_PREFIX)
                .make_in(&staging, |path| File::create_new(path))
        });
        if let Ok(file) = &file {
            let _ = file.as_file().lock();
        }
        // A prune that began earlier has not seen this hold.
        self.folder.wait_for_lock();
        Hold { _file: file.ok() }
    }

    /// When the oldest live hold was taken. With `cleans`, marks that are of no more use go.
    pub(crate) fn oldest_hold(&self, cleans: bool) -> Option<SystemTime> {
        /// A hold is made before it is locked, and where locks do not work it is known by its age.
        const LONGEST_CONVERSION: Duration = Duration::from_secs(24 * 60 * 60);
        let mut starts = Vec::new();
        for entry in self.folder.staging().read_dir().into_iter().flatten().flatten() {
            let Ok(start) = entry.metadata().and_then(|metadata| metadata.modified()) else {
                continue;
            };
            let is_old = start.elapsed().is_ok_and(|age| age > LONGEST_CONVERSION);
            let name = entry.file_name();
            let name = name.to_string_lossy();
            if name.starts_with(ASKED_PREFIX) && is_old && cleans {
                let _ = fs::remove_dir(entry.path());
            } else if name.starts_with(HOLD_PREFIX) {
                let is_live = match File::open(entry.path()).map(|file| file.try_lock()) {
                    Ok(Ok(())) => false,
                    Ok(Err(fs::TryLockError::WouldBlock)) => true,
                    _ => !is_old,
                };
                if is_live {
                    starts.push(start);
                } else if is_old && cleans {
                    let _ = fs::remove_file(entry.path());
                }
            }
        }
        starts.into_iter().min()
    }

    /// Notes that a remote store has no better cache for this id than this store has.
    #[doc(hidden)]
    pub fn note_asked(&self, id: DebugId) {
        // An empty folder, because tools that copy a store to a bucket leave those out.
        let mark = self.folder.staging().join(format!("{ASKED_PREFIX}{id}"));
        let _ = fs::remove_dir(&mark);
        let _ = fs::create_dir_all(mark);
    }

    /// Whether [`Store::note_asked`] was called for this id no longer ago than `age`.
    #[doc(hidden)]
    pub fn was_asked_within(&self, id: DebugId, age: Duration) -> bool {
        let mark = self.folder.staging().join(format!("{ASKED_PREFIX}{id}"));
        let asked = mark.metadata().and_then(|metadata| metadata.modified());
        asked.is_ok_and(|asked| asked.elapsed().is_ok_and(|elapsed| elapsed < age))
    }
}
