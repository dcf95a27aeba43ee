//! A store's marks, which record that a conversion is running or that a remote store was asked.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use ilsym_pdb::DebugId;

use crate::Store;
use crate::backend::Guard;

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
        Hold { _mark: self.backend.hold() }
    }
}

/// The mark is an empty folder, because tools that copy a store to a bucket leave those out.
fn asked_mark(store: &Store, id: DebugId) -> Option<PathBuf> {
    Some(store.backend.staging()?.join(format!("asked-{id}")))
}

/// Notes that the remote stores have no better cache for this id than `store` has.
pub fn note_asked(store: &Store, id: DebugId) {
    if let Some(mark) = asked_mark(store, id) {
        let _ = fs::remove_dir(&mark);
        let _ = fs::create_dir_all(mark);
    }
}

/// Whether [`note_asked`] was called for this id no longer ago than `age`.
pub fn was_asked_within(store: &Store, id: DebugId, age: Duration) -> bool {
    let asked = asked_mark(store, id).and_then(|mark| mark.metadata().ok()?.modified().ok());
    asked.is_some_and(|asked| asked.elapsed().is_ok_and(|elapsed| elapsed < age))
}
