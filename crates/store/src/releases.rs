//! Reading, recording and removing a store's releases.

use std::fmt;
use std::time::SystemTime;

use ilsym_files::{Error, Existing};

use crate::folder::Entry;
use crate::keys::{RELEASES, release_key, release_name};
use crate::{Release, ReusedName, Store, release_json};

/// What to do if a release already has another build of a module that is being added.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnReuse {
    /// Record both builds. The module's logged frames are then ambiguous.
    Record,
    /// Leave the release as it is.
    Refuse,
}

/// A store has no release of the name that was asked for.
#[derive(Debug, Clone, Default, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct UnknownRelease {
    /// The few names in the store that are most like it, nearest first.
    pub nearest: Vec<String>,
}

impl fmt::Display for UnknownRelease {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("it is not in the store")?;
        if self.nearest.is_empty() {
            return Ok(());
        }
        let quoted: Vec<String> = self.nearest.iter().map(|name| format!("{name:?}")).collect();
        write!(f, " (the nearest: {})", quoted.join(", "))
    }
}

impl Store {
    /// The release of this name, if one was recorded.
    pub fn release(&self, name: &str) -> Result<Option<Release>, Error> {
        let key = release_key(name);
        let release = self.folder.read(&key)?.map(|json| release_json::parse(&json));
        release.transpose().map_err(|error| Error::new(self.folder.path(&key), error))
    }

    /// Describes a name that [`Store::release`] did not find.
    pub fn unknown_release(&self, name: &str) -> UnknownRelease {
        const LISTED: usize = 5;
        let name = name.to_lowercase();
        let mut entries = self.release_entries().unwrap_or_default();
        // A name that holds the other is near, as a commit's hash is to its abbreviation.
        entries.sort_by_cached_key(|entry| {
            let other = entry.key.to_lowercase();
            let is_apart = !other.contains(&name);
            (is_apart, strsim::osa_distance(&name, &other), std::cmp::Reverse(entry.modified))
        });
        UnknownRelease {
            nearest: entries.into_iter().take(LISTED).map(|entry| entry.key).collect(),
        }
    }

    pub(crate) fn release_entries(&self) -> Result<Vec<Entry<String>>, Error> {
        self.folder.list(RELEASES, release_name)
    }

    /// Adds modules to a release, which several pipelines may be doing at once.
    pub fn extend_release(&self, name: &str, release: &Release) -> Result<(), Error> {
        self.record_release(name, release, OnReuse::Record).map(drop)
    }

    /// As [`Store::extend_release`], and returns the modules of which it had another build.
    pub fn record_release(
        &self,
        name: &str,
        release: &Release,
        on_reuse: OnReuse,
    ) -> Result<Vec<ReusedName>, Error> {
        let _lock = self.folder.lock()?;
        let earlier = self.release(name)?.unwrap_or_default();
        let mut merged = earlier.clone();
        merged.merge(release);
        let reused = merged.reused_names(&earlier);
        let is_refused = on_reuse == OnReuse::Refuse && !reused.is_empty();
        if !is_refused && release_json::write(&merged) != release_json::write(&earlier) {
            merged.recorded.get_or_insert_with(SystemTime::now);
            self.folder.write(
                &release_key(name),
                &release_json::write(&merged),
                Existing::Replace,
            )?;
        }
        Ok(reused)
    }

    /// Removes a release, even an unreadable one, and says whether it was there. Its caches stay
    /// until they are pruned.
    pub fn remove_release(&self, name: &str) -> Result<bool, Error> {
        let key = release_key(name);
        if !self.folder.exists(&key) {
            return Ok(false);
        }
        let _lock = self.folder.lock()?;
        self.folder.remove(&key)
    }
}
