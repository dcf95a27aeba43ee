//! Reading, recording and removing a store's releases.

use std::fmt;
use std::time::SystemTime;

use ilsym_files::Error;

use crate::backend::{Fetched, ListedFile, Version, Write};
use crate::index::entries_of;
use crate::keys::{RELEASES, release_key, release_name};
use crate::release::is_identical;
use crate::{Release, ReusedName, Store, release_json};

/// What to do if a release already has another build of a module that is being added.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnReuse {
    /// Record both builds. A frame then gets a line if a build id tells them apart, or both agree.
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
        Ok(self.read_release(&release_key(name))?.0)
    }

    fn read_release(&self, key: &str) -> Result<(Option<Release>, Version), Error> {
        let Fetched { content, version } = self.backend.read(key);
        let release = content?.map(|json| release_json::parse(&json)).transpose();
        Ok((release.map_err(|error| Error::new(self.backend.path(key), error))?, version))
    }

    /// The error for a name that [`Store::release`] did not find, with the nearest names.
    pub fn unknown_release(&self, name: &str) -> UnknownRelease {
        const LISTED: usize = 5;
        let name = name.to_lowercase();
        let mut files = self.release_files().unwrap_or_default();
        // Names that contain the given one come first, as when a commit's hash was abbreviated.
        files.sort_by_cached_key(|file| {
            let other = file.key.to_lowercase();
            let is_apart = !other.contains(&name);
            (is_apart, strsim::osa_distance(&name, &other), std::cmp::Reverse(file.modified))
        });
        UnknownRelease { nearest: files.into_iter().take(LISTED).map(|file| file.key).collect() }
    }

    pub(crate) fn release_files(&self) -> Result<Vec<ListedFile<String>>, Error> {
        self.files_in(RELEASES, release_name)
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
        let key = release_key(name);
        self.update(|| {
            let (earlier, version) = self.read_release(&key)?;
            let earlier = earlier.unwrap_or_default();
            let mut merged = earlier.clone();
            merged.merge(release);
            let reused = merged.reused_names(&earlier);
            let is_refused = on_reuse == OnReuse::Refuse && !reused.is_empty();
            if is_refused {
                return Ok((Write::Done, reused));
            }
            // The index is written first, so that it lacks no release even if this is killed.
            if let Some((_, error)) = self.add_to_index(entries_of(&merged, Some(name))).pop() {
                return Err(error);
            }
            if is_identical(&merged, &earlier) {
                return Ok((Write::Done, reused));
            }
            merged.recorded.get_or_insert_with(SystemTime::now);
            Ok((self.backend.replace(&key, &release_json::write(&merged), &version)?, reused))
        })
    }

    /// Removes a release, even an unreadable one, and says whether it was there. Its caches stay
    /// until they are pruned.
    pub fn remove_release(&self, name: &str) -> Result<bool, Error> {
        let key = release_key(name);
        if !self.backend.exists(&key)? {
            return Ok(false);
        }
        let _lock = self.backend.lock()?;
        let release = self.release(name).ok().flatten().unwrap_or_default();
        self.backend.remove(&key)?;
        self.remove_from_index(name, &release).map(|()| true)
    }
}
