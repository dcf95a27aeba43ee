//! A bucket has no locks, and an object's time changes only if it is uploaded again. So holds,
//! uses of caches and pruning are each a small object under `.staging/`.
//!
//! A conversion writes its note and then looks for a prune. A prune writes its mark and then reads
//! the notes. So at least one of the two sees the other.
//!
//! | Key | Meaning |
//! | --- | --- |
//! | `hold-*` | A conversion is under way. All that is newer is spared. One left by a killed process is ignored after a day. |
//! | `used-*` | The GUIDs of a conversion that found some of its caches already there. They count as used at that time. A prune removes the notes that are older than its age limit. |
//! | `pruning` | A prune is running, and conversions wait. One left by a killed process is ignored after 30 seconds. |

use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use ilsym_files::Error;
use ilsym_files::internal::map_on_threads;
use ilsym_net::{Condition, REQUESTS_PER_HOST, Remote};
use ilsym_pdb::Guid;

use super::remote::RemoteFiles;
use super::{Backend, Guard, InUse, LONGEST_CONVERSION, ListedFile, Marks, Shareable, Write};

const STAGING: &str = ".staging";
const HOLD_PREFIX: &str = ".staging/hold-";
/// A note under this prefix lists the GUIDs that one conversion uses, one to a line.
const USED_PREFIX: &str = ".staging/used-";
const PRUNING: &str = ".staging/pruning";

/// How often a prune writes its mark again, to show that it has not been killed.
const HEARTBEAT: Duration = Duration::from_secs(5);

fn unique_key(prefix: &str) -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    format!("{prefix}{:x}-{:x}-{:016x}", now.as_nanos(), std::process::id(), fastrand::u64(..))
}

#[derive(Debug)]
struct HoldMark {
    objects: AssertUnwindSafe<Arc<dyn Remote>>,
    key: String,
}

impl Drop for HoldMark {
    fn drop(&mut self) {
        let _ = self.objects.delete(&self.key);
    }
}

/// Keeps a prune's mark fresh, and removes it when dropped.
#[derive(Debug)]
struct PruningMark {
    stop: mpsc::Sender<()>,
    heartbeat: Option<AssertUnwindSafe<JoinHandle<()>>>,
}

impl PruningMark {
    fn keep(objects: Arc<dyn Remote>) -> std::io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let heartbeat = thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
                let _ = objects.put(PRUNING, &[], Condition::None);
            }
            let _ = objects.delete(PRUNING);
        })?;
        Ok(Self { stop, heartbeat: Some(AssertUnwindSafe(heartbeat)) })
    }
}

impl Drop for PruningMark {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        if let Some(AssertUnwindSafe(heartbeat)) = self.heartbeat.take() {
            let _ = heartbeat.join();
        }
    }
}

impl RemoteFiles {
    /// Waits until no prune is running. The mark of one that was killed is removed.
    fn wait_for_pruning(&self) -> Result<(), Error> {
        const MISSED_BEATS: u32 = 6;
        /// A mark this old is abandoned, even with the largest clock error that the clouds accept.
        const SURELY_ABANDONED: Duration = Duration::from_secs(20 * 60);
        let mut last_beat = None;
        let mut last_change = Instant::now();
        let heartbeat = || self.objects.modified(PRUNING).map_err(|error| self.failure(error));
        while let Some(beat) = heartbeat()? {
            if last_beat.replace(beat) != Some(beat) {
                last_change = Instant::now();
            }
            let is_ancient = beat.elapsed().is_ok_and(|age| age > SURELY_ABANDONED);
            if is_ancient || last_change.elapsed() > HEARTBEAT * MISSED_BEATS {
                // This may fail, since a pipeline need not have permission to delete.
                let _ = self.remove(PRUNING);
                break;
            }
            thread::sleep(Duration::from_millis(250));
        }
        Ok(())
    }

    fn guids_in(&self, note: &ListedFile<String>) -> Result<Vec<Guid>, Error> {
        let text = self.read(&note.key).content?.unwrap_or_default();
        Ok(String::from_utf8_lossy(&text).lines().filter_map(|line| line.parse().ok()).collect())
    }
}

fn is_live_hold(mark: &ListedFile<String>) -> bool {
    let is_old = mark.modified.elapsed().is_ok_and(|age| age > LONGEST_CONVERSION);
    mark.key.starts_with(HOLD_PREFIX) && !is_old
}

impl Marks for RemoteFiles {
    fn hold(&self) -> Option<Guard> {
        let mut shared = self.hold.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(mark) = shared.as_ref().and_then(Weak::upgrade) {
            return Some(Box::new(mark));
        }
        let key = unique_key(HOLD_PREFIX);
        let _ = self.put(&key, &[], Condition::None).ok()?;
        let mark: Arc<dyn Shareable> =
            Arc::new(HoldMark { objects: AssertUnwindSafe(self.objects.clone()), key });
        *shared = Some(Arc::downgrade(&mark));
        Some(Box::new(mark))
    }

    fn announce(&self, guids: &[Guid]) -> Result<Option<String>, Error> {
        let key = unique_key(USED_PREFIX);
        let text: String = guids.iter().map(|guid| guid.to_compact() + "\n").collect();
        let _ = self.put(&key, text.as_bytes(), Condition::None)?;
        self.wait_for_pruning()?;
        Ok(Some(key))
    }

    /// There is nothing to do: the note that `announce` wrote already protects the cache.
    fn renew(&self, _: &str) -> bool {
        true
    }

    fn lock_for_pruning(&self) -> Result<Guard, Error> {
        const ATTEMPTS: usize = 100;
        for _ in 0..ATTEMPTS {
            if self.create(PRUNING, &[])? == Write::Done {
                let mark = PruningMark::keep(self.objects.clone());
                return Ok(Box::new(mark.map_err(|error| Error::new(self.root(), error))?));
            }
            self.wait_for_pruning()?;
        }
        Err(Error::new(self.path(PRUNING), std::io::Error::other("another prune's mark stays")))
    }

    fn in_use(&self, since: SystemTime) -> Result<InUse, Error> {
        let mut marks = self.list(STAGING)?;
        let oldest_hold =
            marks.iter().filter(|mark| is_live_hold(mark)).map(|hold| hold.modified).min();
        let since = oldest_hold.map_or(since, |hold| hold.min(since));
        marks.retain(|mark| mark.key.starts_with(USED_PREFIX) && mark.modified >= since);
        let mut in_use = InUse { oldest_hold, ..InUse::default() };
        for guids in map_on_threads(&marks, REQUESTS_PER_HOST, |note| self.guids_in(note)) {
            in_use.announced.extend(guids?);
        }
        Ok(in_use)
    }

    fn remove_old_marks(&self, since: SystemTime) {
        let mut marks = self.list(STAGING).unwrap_or_default();
        marks.retain(|mark| {
            mark.key.starts_with(USED_PREFIX) && mark.modified < since
                || mark.key.starts_with(HOLD_PREFIX) && !is_live_hold(mark)
        });
        map_on_threads(&marks, REQUESTS_PER_HOST, |mark| self.remove(&mark.key).is_ok());
    }

    fn staging(&self) -> Option<PathBuf> {
        None
    }
}
