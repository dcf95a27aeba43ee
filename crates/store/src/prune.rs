//! Removing old caches that no release names.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ilsym_files::Error;
use ilsym_pdb::DebugId;

use crate::backend::ListedFile;
use crate::keys::{CacheKey, Role};
use crate::{ListedRelease, Store};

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
    /// Removes the old caches that no release names, and brings the index of build ids up to date.
    /// If a release is unreadable, that is the error, and nothing is removed. `progress` is called
    /// after each file, with the number of files to remove.
    pub fn prune(
        &self,
        options: &PruneOptions,
        progress: impl Fn(usize) + Sync,
    ) -> Result<Pruned, Error> {
        // Taking the lock would create a store that is not there.
        self.backend.folders()?;
        let _lock = (!options.dry_run).then(|| self.backend.lock_for_pruning()).transpose()?;
        let old = SystemTime::now().checked_sub(options.older_than).unwrap_or(UNIX_EPOCH);
        let in_use = self.backend.in_use(old)?;
        let cutoff = in_use.oldest_hold.map_or(old, |hold| hold.min(old));
        let releases = self.readable_releases()?;
        let named = named_ids(&releases);
        let files = self.cache_files()?;
        let removable: Vec<Vec<&ListedFile<CacheKey>>> = files
            .chunk_by(|a, b| a.key.guid == b.key.guid)
            .filter(|same_guid| !in_use.announced.contains(&same_guid[0].key.guid))
            .map(|same_guid| removable(same_guid, &named, cutoff))
            .collect();

        let total = removable.iter().map(Vec::len).sum();
        let remove = |file: &&ListedFile<CacheKey>| {
            progress(total);
            if options.dry_run { Ok(()) } else { self.backend.remove(&file.key.text()) }
        };
        let outcomes =
            self.map(&removable, |same_guid| same_guid.iter().map(remove).collect::<Vec<_>>());
        let mut pruned = Pruned::default();
        let mut remaining: BTreeSet<CacheKey> = files.iter().map(|file| file.key).collect();
        for (file, outcome) in removable.iter().flatten().zip(outcomes.into_iter().flatten()) {
            match outcome {
                Ok(()) if file.key.role == Role::SharedMark => {}
                Ok(()) => {
                    remaining.remove(&file.key);
                    pruned.removed.push(self.backend.path(&file.key.text()));
                    pruned.bytes += file.size;
                }
                Err(error) => pruned.failed.push(error),
            }
        }
        remaining.retain(|key| key.role != Role::SharedMark);
        pruned.kept = remaining.len();
        if !options.dry_run {
            let cached = remaining.iter().map(|key| key.guid).collect();
            pruned.failed.extend(self.prune_index(&releases, &cached, &in_use.announced, cutoff));
            self.backend.remove_old_marks(cutoff);
        }
        Ok(pruned)
    }

    fn readable_releases(&self) -> Result<Vec<ListedRelease>, Error> {
        let listing = self.list_releases()?;
        listing.unreadable.into_iter().next().map_or(Ok(listing.releases), Err)
    }
}

fn named_ids(releases: &[ListedRelease]) -> BTreeSet<DebugId> {
    let releases = releases.iter().map(|listed| &listed.release);
    let modules = releases.flat_map(|release| release.modules.iter().chain(&release.without_pdb));
    modules.map(|module| module.debug_id).collect()
}

/// The files of one GUID that can be removed, in the order in which to remove them.
///
/// A remote reader finds a later key only through the first, so the first key and the mark stay
/// for as long as any of the GUID's caches does.
fn removable<'e>(
    same_guid: &'e [ListedFile<CacheKey>],
    named: &BTreeSet<DebugId>,
    cutoff: SystemTime,
) -> Vec<&'e ListedFile<CacheKey>> {
    let guid = same_guid[0].key.guid;
    let named = named.range(DebugId { guid, stamp: 0 }..=DebugId { guid, stamp: u32::MAX });
    let is_unused = |file: &&ListedFile<CacheKey>| {
        let is_named = named.clone().any(|id| match file.key.role {
            Role::Later { stamp } => id.admits(DebugId { guid, stamp }),
            Role::First | Role::SharedMark => true,
        });
        file.modified < cutoff && !is_named
    };
    let is_later = |file: &&ListedFile<CacheKey>| matches!(file.key.role, Role::Later { .. });
    let (mut later, others): (Vec<_>, Vec<_>) = same_guid.iter().partition(is_later);
    if later.iter().chain(&others).all(is_unused) {
        later.extend(others);
    } else {
        later.retain(is_unused);
    }
    later
}
