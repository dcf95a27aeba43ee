//! Where a store's files are: in a folder or in a bucket, under the same keys.

#[cfg(feature = "buckets")]
pub(crate) mod bucket;
#[cfg(feature = "buckets")]
mod bucket_marks;
pub(crate) mod folder;
mod folder_marks;

use std::collections::HashSet;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use ilsym_cache::CacheFile;
use ilsym_files::Error;
use ilsym_pdb::Guid;

/// One state of a file, for a write that must replace exactly that. A folder has a lock instead.
#[derive(Debug, Clone, Default)]
pub(crate) struct Version {
    #[cfg(feature = "buckets")]
    of_object: Option<ilsym_net::Version>,
}

/// What was under a key. Even a damaged file has a version, so that it can be replaced.
pub(crate) struct Found<T> {
    pub(crate) content: Result<Option<T>, Error>,
    pub(crate) version: Version,
}

/// A file that a listing found.
#[derive(Debug, Clone)]
pub(crate) struct Entry<K> {
    pub(crate) key: K,
    pub(crate) size: u64,
    pub(crate) modified: SystemTime,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub(crate) enum Write {
    Done,
    /// Another writer came first, and nothing was written.
    Outrun,
}

/// Whether a cache's file may be mapped into memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mapping {
    Allowed,
    Forbidden,
}

/// A lock or a mark, which lasts until it is dropped.
pub(crate) type Guard = Box<dyn Held>;

pub(crate) trait Held: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {}

impl<T: Debug + Send + Sync + UnwindSafe + RefUnwindSafe> Held for T {}

/// What the conversions of others say that pruning must spare.
#[derive(Debug, Default)]
pub(crate) struct InUse {
    /// When the oldest conversion that is still under way began.
    pub(crate) oldest_hold: Option<SystemTime>,
    /// The GUIDs whose caches were used, although their files' own times do not say so.
    pub(crate) announced: HashSet<Guid>,
}

/// A hold that cannot be seen to have ended is believed for this long.
const LONGEST_CONVERSION: Duration = Duration::from_secs(24 * 60 * 60);

/// A store's files, by key.
pub(crate) trait Place: Marks + Held {
    /// The folder, or the bucket's URL.
    fn root(&self) -> &Path;

    /// A key's file, or its URL.
    fn path(&self, key: &str) -> PathBuf;

    /// How many calls are worth making at once, if each waits for a network.
    fn overlap(&self) -> Option<usize>;

    fn exists(&self, key: &str) -> Result<bool, Error>;

    fn read(&self, key: &str) -> Found<Vec<u8>>;

    /// The cache under a key, not yet verified.
    fn open_cache(&self, key: &str, mapping: Mapping) -> Found<CacheFile>;

    /// Writes a file where there is none. This needs no lock.
    fn create(&self, key: &str, bytes: &[u8]) -> Result<Write, Error>;

    /// Writes over what was read, with the lock held since before that.
    fn replace(&self, key: &str, bytes: &[u8], read: &Version) -> Result<Write, Error>;

    /// Serialises those who read a file in order to replace or remove it, where writes have no
    /// conditions.
    fn lock(&self) -> Result<Option<Guard>, Error>;

    fn remove(&self, key: &str) -> Result<(), Error>;

    /// The names of the folders at the top. A store that does not exist is an error.
    fn folders(&self) -> Result<Vec<String>, Error>;

    /// The files of one folder, with their whole keys.
    fn list(&self, folder: &str) -> Result<Vec<Entry<String>>, Error>;
}

/// How conversions and pruning keep out of each other's way. docs/store.md has the rules.
pub(crate) trait Marks {
    /// Says that a conversion is under way. A store that cannot be written cannot be pruned either.
    fn hold(&self) -> Option<Guard>;

    /// Says, before looking for them, that the caches of these GUIDs are about to be used. Returns
    /// the key of the note, if one was needed. It may be removed if none of them was there.
    fn announce(&self, guids: &[Guid]) -> Result<Option<String>, Error>;

    /// Makes a file that was found new again for pruning, and says whether it is still there.
    fn renew(&self, key: &str) -> bool;

    /// While this is held, no conversion starts and no cache is renewed.
    fn lock_for_pruning(&self) -> Result<Guard, Error>;

    /// What was in use at `since` or later, or since the oldest hold.
    fn in_use(&self, since: SystemTime) -> Result<InUse, Error>;

    /// Removes the marks that say nothing of `since` or later.
    fn remove_old_marks(&self, since: SystemTime);

    /// The folder of temporary files, if there is one.
    fn staging(&self) -> Option<PathBuf>;
}

/// Whether text names a bucket, and not a folder.
pub fn is_bucket_url(text: &str) -> bool {
    let scheme = text.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
    matches!(scheme.as_deref(), Some("s3" | "az" | "gs"))
}
