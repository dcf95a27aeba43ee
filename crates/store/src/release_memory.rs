//! Listing a store's releases again and again, without reading those that have not changed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use ilsym_files::Error;

use crate::backend::ListedFile;
use crate::{ListedRelease, Listing, Store};

/// Some file systems keep times only to two seconds, so a file can change again within that time
/// and still look the same.
const TIME_STEP: Duration = Duration::from_secs(2);

#[derive(Debug, Clone)]
struct RememberedRelease {
    /// The file's time and size.
    stamp: (SystemTime, u64),
    first_seen: Instant,
    /// Whether it was read at least [`TIME_STEP`] after this stamp was first seen.
    is_settled: bool,
    listed: Arc<ListedRelease>,
}

/// What the last listing of one store read.
#[derive(Debug, Default)]
pub struct ReleaseMemory(Mutex<Arc<HashMap<String, RememberedRelease>>>);

impl ReleaseMemory {
    /// As [`Store::list_releases`].
    pub fn list(&self, store: &Store) -> Result<Listing, Error> {
        let earlier = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let seen = Mutex::new(HashMap::new());
        let listing = store.list_releases_with(|file| {
            let Some(known) = refresh(store, file, earlier.get(&file.key))? else {
                return Ok(None);
            };
            let listed = ListedRelease::clone(&known.listed);
            seen.lock().unwrap_or_else(PoisonError::into_inner).insert(file.key.clone(), known);
            Ok(Some(listed))
        })?;
        let seen = seen.into_inner().unwrap_or_else(PoisonError::into_inner);
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Arc::new(seen);
        Ok(listing)
    }

    /// The releases of the last listing, newest first.
    pub fn last_listed(&self) -> Vec<ListedRelease> {
        let known = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let mut releases: Vec<ListedRelease> =
            known.values().map(|known| ListedRelease::clone(&known.listed)).collect();
        releases.sort_by(|a, b| (b.recorded, &b.name).cmp(&(a.recorded, &a.name)));
        releases
    }
}

fn refresh(
    store: &Store,
    file: &ListedFile<String>,
    known: Option<&RememberedRelease>,
) -> Result<Option<RememberedRelease>, Error> {
    let stamp = (file.modified, file.size);
    let known = known.filter(|known| known.stamp == stamp);
    if let Some(known) = known.filter(|known| known.is_settled) {
        return Ok(Some(known.clone()));
    }
    let first_seen = known.map_or_else(Instant::now, |known| known.first_seen);
    let is_settled = first_seen.elapsed() >= TIME_STEP;
    let listed = store.read_listed(file)?.map(Arc::new);
    Ok(listed.map(|listed| RememberedRelease { stamp, first_seen, is_settled, listed }))
}
