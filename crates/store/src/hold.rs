//! What a store notes besides its files: conversions under way, and remote stores just asked.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use ilsym_pdb::DebugId;

use crate::Store;
use crate::place::Guard;

/// While it lives, pruning spares every cache that was written or found since it was taken.
#[derive(Debug)]
#[must_use = "a hold ends when it is dropped"]
pub struct Hold {
    _mark: Option<Guard>,
}

impl Store {
    /// Protects the caches of a release that is not recorded yet. Take it before
    /// [`Store::ingest`], and keep it until the release is written.
    pub fn hold(&self) -> Hold {
        Hold { _mark: self.place.hold() }
    }

    /// An empty folder, because tools that copy a store to a bucket leave those out.
    fn asked_mark(&self, id: DebugId) -> Option<PathBuf> {
        Some(self.place.staging()?.join(format!("asked-{id}")))
    }

    /// Notes that a remote store has no better cache for this id than this store has.
    #[doc(hidden)]
    pub fn note_asked(&self, id: DebugId) {
        if let Some(mark) = self.asked_mark(id) {
            let _ = fs::remove_dir(&mark);
            let _ = fs::create_dir_all(mark);
        }
    }

    /// Whether [`Store::note_asked`] was called for this id no longer ago than `age`.
    #[doc(hidden)]
    pub fn was_asked_within(&self, id: DebugId, age: Duration) -> bool {
        let asked = self.asked_mark(id).and_then(|mark| mark.metadata().ok()?.modified().ok());
        asked.is_some_and(|asked| asked.elapsed().is_ok_and(|elapsed| elapsed < age))
    }
}
