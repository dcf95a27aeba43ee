//! Listing a store's releases again and again, without reading those that have not changed.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use ilsym_files::Error;

use crate::Store;
use crate::backend::ListedFile;
use crate::compact_release::{CompactRelease, RecordedBuild};

/// Some file systems keep times only to two seconds, so a file can change again within that time
/// and still look the same.
const TIME_STEP: Duration = Duration::from_secs(2);
/// A file of this age is older than [`TIME_STEP`], even if the store's clock is not this machine's.
const SURELY_OLD: Duration = Duration::from_secs(24 * 60 * 60);

/// As [`ListedRelease`](crate::ListedRelease), but cheap to keep and to copy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SharedRelease {
    /// Its name.
    pub name: String,
    /// When it was first recorded.
    pub recorded: SystemTime,
    /// Its builds.
    pub contents: Arc<CompactRelease>,
}

#[derive(Debug, Clone)]
struct RememberedFile {
    /// The file's time and size.
    stamp: (SystemTime, u64),
    first_seen: Instant,
    /// Whether it was read at least [`TIME_STEP`] after it got this stamp.
    is_settled: bool,
    release: SharedRelease,
}

#[derive(Debug, Default)]
struct LastListing {
    by_key: HashMap<String, RememberedFile>,
    newest_first: Vec<SharedRelease>,
}

/// What the last listing of one store read.
#[derive(Debug, Default)]
pub struct ReleaseMemory {
    last: Mutex<Option<Arc<LastListing>>>,
    builds: Mutex<HashSet<Arc<RecordedBuild>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl ReleaseMemory {
    /// The readable releases, newest first. The errors of the others are added to `unreadable`.
    pub fn list(
        &self,
        store: &Store,
        unreadable: &mut Vec<Error>,
    ) -> Result<Vec<SharedRelease>, Error> {
        let earlier = lock(&self.last).clone().unwrap_or_default();
        let refresh = |file: &ListedFile<String>| {
            let remembered = self.refresh(store, file, earlier.by_key.get(&file.key))?;
            Ok(remembered.map(|remembered| (file.key.clone(), remembered)))
        };
        let files = store.map_release_files(refresh, unreadable)?;
        let mut newest_first = Vec::from_iter(files.iter().map(|(_, file)| file.release.clone()));
        newest_first.sort_by_key(|release| std::cmp::Reverse(release.recorded));
        let listing =
            LastListing { by_key: files.into_iter().collect(), newest_first: newest_first.clone() };
        *lock(&self.last) = Some(Arc::new(listing));
        drop(earlier);
        lock(&self.builds).retain(|build| Arc::strong_count(build) > 1);
        Ok(newest_first)
    }

    /// The releases of the last listing, newest first. It is `None` if no listing has succeeded.
    pub fn last_listed(&self) -> Option<Vec<SharedRelease>> {
        lock(&self.last).as_ref().map(|last| last.newest_first.clone())
    }

    fn refresh(
        &self,
        store: &Store,
        file: &ListedFile<String>,
        known: Option<&RememberedFile>,
    ) -> Result<Option<RememberedFile>, Error> {
        let stamp = (file.modified, file.size);
        let known = known.filter(|known| known.stamp == stamp);
        if let Some(known) = known.filter(|known| known.is_settled) {
            return Ok(Some(known.clone()));
        }
        let first_seen = known.map_or_else(Instant::now, |known| known.first_seen);
        let is_settled = first_seen.elapsed() >= TIME_STEP
            || file.modified.elapsed().is_ok_and(|age| age > SURELY_OLD);
        let Some(listed) = store.read_listed(file)? else { return Ok(None) };
        let mut contents = CompactRelease::of(&listed.release);
        contents.share_builds(&mut lock(&self.builds));
        let release = SharedRelease {
            name: listed.name,
            recorded: listed.recorded,
            contents: contents.into(),
        };
        Ok(Some(RememberedFile { stamp, first_seen, is_settled, release }))
    }
}
