//! Where a store's files are: in a folder, in a bucket or on a web server, under the same keys.

#[cfg(feature = "http")]
mod bucket_marks;
pub(crate) mod folder;
mod folder_marks;
#[cfg(feature = "http")]
pub(crate) mod remote;

use std::collections::HashSet;
use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use ilsym_cache::CacheFile;
use ilsym_files::Error;
use ilsym_pdb::Guid;

/// Which state of a file was read, so that a write can fail if the file has changed since. It is
/// empty for a folder, where writers take a lock instead.
#[derive(Debug, Clone, Default)]
pub(crate) struct Version {
    #[cfg(feature = "http")]
    of_object: Option<ilsym_net::Version>,
}

/// The result of reading a key. Even a damaged file has a version, so that it can be replaced.
pub(crate) struct Fetched<T> {
    pub(crate) content: Result<Option<T>, Error>,
    pub(crate) version: Version,
}

/// A file that a listing found.
#[derive(Debug, Clone)]
pub(crate) struct ListedFile<K> {
    pub(crate) key: K,
    pub(crate) size: u64,
    pub(crate) modified: SystemTime,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub(crate) enum Write {
    Done,
    /// Another writer came first, and nothing was written.
    Conflict,
}

/// A lock or a mark, which lasts until it is dropped.
pub(crate) type Guard = Box<dyn Shareable>;

pub(crate) trait Shareable: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {}

impl<T: Debug + Send + Sync + UnwindSafe + RefUnwindSafe> Shareable for T {}

/// What pruning must spare, because conversions are using it.
#[derive(Debug, Default)]
pub(crate) struct InUse {
    /// When the oldest conversion that is still under way began.
    pub(crate) oldest_hold: Option<SystemTime>,
    /// The GUIDs whose caches were used, although their files' own times do not say so.
    pub(crate) announced: HashSet<Guid>,
}

/// If nothing shows whether a hold's conversion is still running, the hold expires after this long.
const LONGEST_CONVERSION: Duration = Duration::from_secs(24 * 60 * 60);

/// A store's files, by key.
pub(crate) trait Backend: Marks + Shareable {
    /// The folder, or the bucket's URL.
    fn root(&self) -> &Path;

    /// A key's file, or its URL.
    fn path(&self, key: &str) -> PathBuf;

    /// How many calls to make at once, if they wait for a network. `None` means one for each core.
    fn concurrency(&self) -> Option<usize>;

    fn exists(&self, key: &str) -> Result<bool, Error>;

    /// Whether an error from reading a key may only mean that the key is absent.
    fn may_mean_absence(&self, _: &Error) -> bool {
        false
    }

    fn read(&self, key: &str) -> Fetched<Vec<u8>>;

    /// A part of a file. Only a bucket has this, since a folder's caches are mapped.
    fn read_part(&self, key: &str, _: Range<u64>) -> Result<Option<Vec<u8>>, Error> {
        Err(Error::new(self.path(key), io::Error::from(io::ErrorKind::Unsupported)))
    }

    /// The cache under a key, not yet verified.
    fn open_cache(&self, key: &str) -> Fetched<CacheFile>;

    /// Writes a file where there is none. This needs no lock.
    fn create(&self, key: &str, bytes: &[u8]) -> Result<Write, Error>;

    /// Replaces a file that was read at version `read`. Take the lock before reading it.
    fn replace(&self, key: &str, bytes: &[u8], read: &Version) -> Result<Write, Error>;

    /// Keeps other writers from replacing or removing files. A bucket has no lock, and needs none.
    fn lock(&self) -> Result<Option<Guard>, Error>;

    fn remove(&self, key: &str) -> Result<(), Error>;

    /// The names of the folders at the top. A store that does not exist is an error.
    fn folders(&self) -> Result<Vec<String>, Error>;

    /// The files of one folder, with their whole keys.
    fn list(&self, folder: &str) -> Result<Vec<ListedFile<String>>, Error>;
}

/// How conversions and pruning keep out of each other's way. A conversion renews each cache that it
/// finds, and keeps a hold until its release is written. Pruning spares all that is newer than the
/// oldest hold.
pub(crate) trait Marks {
    /// Marks a conversion as under way. It is `None` if the store cannot be written.
    fn hold(&self) -> Option<Guard>;

    /// Tells pruning that the caches of these GUIDs are about to be used. Call it before looking
    /// for them. Returns the key of the note that says so, if one was written.
    fn announce(&self, guids: &[Guid]) -> Result<Option<String>, Error>;

    /// Resets the age of a cache, so that pruning spares it, and returns whether it still exists.
    fn renew(&self, key: &str) -> bool;

    /// While this is held, no conversion starts and no cache is renewed.
    fn lock_for_pruning(&self) -> Result<Guard, Error>;

    /// What was in use at `since` or later, or since the oldest hold.
    fn in_use(&self, since: SystemTime) -> Result<InUse, Error>;

    /// Removes the marks of conversions that ended before `since`.
    fn remove_old_marks(&self, since: SystemTime);

    /// The folder of temporary files, if there is one.
    fn staging(&self) -> Option<PathBuf>;
}

/// Whether text names a bucket, and not a folder.
pub fn is_bucket_url(text: &str) -> bool {
    let scheme = text.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
    matches!(scheme.as_deref(), Some("s3" | "az" | "gs"))
}
