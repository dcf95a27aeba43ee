//! Removing old caches that no release names.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ilsym_files::{Error, remove_leftovers};
use ilsym_pdb::DebugId;

use crate::Store;
use crate::folder::Entry;
use crate::keys::{CacheKey, Role};

/// What to prune.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PruneOptions {
    /// Only caches that no conversion has written or found for this long are removed.
    pub older_than: Duration,
    /// Remove nothing, and report what would be removed.
    pub dry_run: bool,
}

impl PruneOptions {
    /// There is no default age, because events use caches that no release names.
    pub fn older_than(age: Duration) -> Self {
        Self { older_than: age, dry_run: false }
    }
}

/// What pruning did, or would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Pruned {
    /// The caches that were removed.
    pub removed: Vec<PathBuf>,
    /// Their total size.
    pub bytes: u64,
    /// How many caches stay.
    pub kept: usize,
    /// The files that could not be removed.
    pub failed: Vec<Error>,
}

impl Store {
    /// Removes the old caches that no release names. If a release is unreadable, that is the
    /// error, and nothing is removed. `progress` is told how many files are to go each time that
    /// one has.
    pub fn prune(&self, options: &PruneOptions, progress: impl Fn(usize)) -> Result<Pruned, Error> {
        self.root().read_dir().map_err(|error| Error::new(self.root(), error))?;
        // With the lock, no release is written, no cache is renewed, and no conversion starts.
        let _lock = (!options.dry_run).then(|| self.folder.lock()).transpose()?;
        let old = SystemTime::now().checked_sub(options.older_than).unwrap_or(UNIX_EPOCH);
        let cutoff = self.oldest_hold(!options.dry_run).map_or(old, |hold| hold.min(old));
        let named = self.named_ids()?;
        let entries = self.cache_entries()?;
        let doomed: Vec<&Entry<CacheKey>> = entries
            .chunk_by(|a, b| a.key.guid == b.key.guid)
            .flat_map(|same_guid| doomed(same_guid, &named, cutoff))
            .collect();

        let mut pruned = Pruned::default();
        for entry in &doomed {
            let key = entry.key.text();
            match if options.dry_run { Ok(true) } else { self.folder.remove(&key) } {
                Ok(_) if entry.key.role == Role::SharedMark => {}
                Ok(_) => {
                    pruned.removed.push(self.folder.path(&key));
                    pruned.bytes += entry.size;
                }
                Err(error) => pruned.failed.push(error),
            }
            progress(doomed.len());
        }
        let caches = entries.iter().filter(|entry| entry.key.role != Role::SharedMark);
        pruned.kept = caches.count() - pruned.removed.len();
        if !options.dry_run {
            remove_leftovers(&self.folder.staging());
        }
        Ok(pruned)
    }

    fn named_ids(&self) -> Result<BTreeSet<DebugId>, Error> {
        let listing = self.list_releases()?;
        if let Some(error) = listing.unreadable.into_iter().next() {
            return Err(error);
        }
        let releases = listing.releases.iter().map(|listed| &listed.release);
        let modules =
            releases.flat_map(|release| release.modules.iter().chain(&release.without_pdb));
        Ok(modules.map(|module| module.debug_id).collect())
    }
}

/// The files of one GUID that go, in the order in which to remove them.
///
/// A remote reader finds a later key only through the first, so the first key and the mark stay
/// for as long as any of the GUID's caches does.
fn doomed<'e>(
    same_guid: &'e [Entry<CacheKey>],
    named: &BTreeSet<DebugId>,
    cutoff: SystemTime,
) -> Vec<&'e Entry<CacheKey>> {
    let guid = same_guid[0].key.guid;
    let named = named.range(DebugId { guid, stamp: 0 }..=DebugId { guid, stamp: u32::MAX });
    let is_unused = |entry: &&Entry<CacheKey>| {
        let is_named = named.clone().any(|id| match entry.key.role {
            Role::Later { stamp } => id.stamp == stamp || id.lacks_stamp(),
            Role::First | Role::SharedMark => true,
        });
        entry.modified < cutoff && !is_named
    };
    let is_later = |entry: &&Entry<CacheKey>| matches!(entry.key.role, Role::Later { .. });
    let (mut later, others): (Vec<_>, Vec<_>) = same_guid.iter().partition(is_later);
    if later.iter().chain(&others).all(is_unused) {
        later.extend(others);
    } else {
        later.retain(is_unused);
    }
    later
}
