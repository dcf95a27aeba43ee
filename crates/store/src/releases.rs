//! Reading, recording and removing a store's releases.

use std::time::SystemTime;
use std::{fmt, io};

use ilsym_files::Error;

use crate::backend::{Fetched, ListedFile, Version, Write};
use crate::index::entries_of;
use crate::keys::{RELEASES, is_hashed_release_key, release_key, release_name, spelled_out_key};
use crate::release::is_identical;
use crate::{ListedRelease, Release, ReusedName, Store, release_json};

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

const MAX_NAME_CHARACTERS: usize = 200;

/// Fails if a name is too long for a release.
pub fn check_release_name(name: &str) -> io::Result<()> {
    match name.chars().count() {
        ..=MAX_NAME_CHARACTERS => Ok(()),
        length => Err(io::Error::other(format!(
            "a release's name can have at most {MAX_NAME_CHARACTERS} characters, and this one has \
             {length}"
        ))),
    }
}

/// What a release's file holds.
struct ReleaseFile {
    release: Option<Release>,
    name: Option<String>,
    version: Version,
}

impl Store {
    /// The release of this name, if one was recorded.
    pub fn release(&self, name: &str) -> Result<Option<Release>, Error> {
        Ok(self.read_release(&self.key_of_release(name)?)?.release)
    }

    /// Earlier versions of ilsym spelled out any name in its key, which a bucket allowed. Such a
    /// release stays under that key.
    pub(crate) fn key_of_release(&self, name: &str) -> Result<String, Error> {
        const LONGEST_KEY_IN_A_BUCKET: usize = 1024;
        let (key, spelled_out) = (release_key(name), spelled_out_key(name));
        let may_be_spelled_out = key != spelled_out
            && self.is_bucket()
            && self.backend.path(&spelled_out).as_os_str().len() <= LONGEST_KEY_IN_A_BUCKET;
        Ok(if may_be_spelled_out && self.backend.exists(&spelled_out)? { spelled_out } else { key })
    }

    fn read_release(&self, key: &str) -> Result<ReleaseFile, Error> {
        let Fetched { content, version } = self.backend.read(key);
        let parsed = content?.map(|json| release_json::parse(&json)).transpose();
        let (release, name) =
            parsed.map_err(|error| Error::new(self.backend.path(key), error))?.unzip();
        Ok(ReleaseFile { release, name: name.flatten(), version })
    }

    /// Reads a release. Returns `None` if it was removed after it was listed.
    pub(crate) fn read_listed(
        &self,
        file: &ListedFile<String>,
    ) -> Result<Option<ListedRelease>, Error> {
        let ReleaseFile { release: Some(release), name, .. } = self.read_release(&file.key)? else {
            return Ok(None);
        };
        let name_in_file = || name.filter(|name| release_key(name) == file.key);
        let Some(name) = release_name(&file.key).or_else(name_in_file) else {
            let cause = io::Error::other(
                "the release's name in this file is missing, or does not match the file's name",
            );
            return Err(Error::new(self.backend.path(&file.key), cause));
        };
        Ok(Some(ListedRelease {
            name,
            recorded: release.recorded.unwrap_or(file.modified),
            release,
        }))
    }

    /// The error for a name that [`Store::release`] did not find, with the nearest names.
    pub fn unknown_release(&self, name: &str) -> UnknownRelease {
        const LISTED: usize = 5;
        // Comparing two names takes time in proportion to the product of their lengths.
        let name = String::from_iter(name.chars().take(MAX_NAME_CHARACTERS)).to_lowercase();
        let name_of = |file: &ListedFile<String>| {
            let name_in_file = || Some(self.read_listed(file).ok()??.name);
            Some((release_name(&file.key).or_else(name_in_file)?, file.modified))
        };
        let files = self.release_files().unwrap_or_default();
        let mut names: Vec<(String, SystemTime)> = files.iter().filter_map(name_of).collect();
        // Names that contain the given one come first, as when a commit's hash was abbreviated.
        names.sort_by_cached_key(|(other, modified)| {
            let other = other.to_lowercase();
            let is_apart = !other.contains(&name);
            (is_apart, strsim::osa_distance(&name, &other), std::cmp::Reverse(*modified))
        });
        UnknownRelease { nearest: names.into_iter().take(LISTED).map(|(name, _)| name).collect() }
    }

    pub(crate) fn release_files(&self) -> Result<Vec<ListedFile<String>>, Error> {
        let mut files = self.backend.list(RELEASES)?;
        files.retain(|file| is_hashed_release_key(&file.key) || release_name(&file.key).is_some());
        Ok(files)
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
        check_release_name(name).map_err(|cause| Error::new(self.root(), cause))?;
        let key = self.key_of_release(name)?;
        self.update(|| {
            let ReleaseFile { release: earlier, version, .. } = self.read_release(&key)?;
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
            let json = release_json::write(&merged, is_hashed_release_key(&key).then_some(name));
            Ok((self.backend.replace(&key, &json, &version)?, reused))
        })
    }

    /// Removes a release, even an unreadable one, and says whether it was there. Its caches stay
    /// until they are pruned.
    pub fn remove_release(&self, name: &str) -> Result<bool, Error> {
        let key = self.key_of_release(name)?;
        if !self.backend.exists(&key)? {
            // Some clouds answer alike for a missing key and a missing bucket, but not in a listing.
            if self.is_bucket() {
                self.release_files()?;
            }
            return Ok(false);
        }
        let _lock = self.backend.lock()?;
        let release = self.release(name).ok().flatten().unwrap_or_default();
        self.backend.remove(&key)?;
        self.remove_from_index(name, &release).map(|()| true)
    }
}
