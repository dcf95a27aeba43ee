//! A store's files in a bucket or on a web server. In a bucket, conditional writes take the place
//! of a folder's lock.

use std::io;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use ilsym_cache::CacheFile;
use ilsym_files::{Cause, Error};
use ilsym_net::{Bounds, Condition, ListedObject, Object, Remote};
use ilsym_pdb::Limits;

use super::{Backend, Fetched, Guard, ListedFile, Shareable, Version, Write};

#[derive(Debug)]
pub(crate) struct RemoteFiles {
    /// The URL has no final slash.
    url: String,
    /// The client is unwind safe, because its work runs on another thread.
    pub(super) objects: AssertUnwindSafe<Arc<dyn Remote>>,
    /// The bounds on every download. Without them, each download has generous ones of its own.
    bounds: Option<Bounds>,
    /// Holds that overlap share one mark.
    pub(super) hold: Mutex<Option<Weak<dyn Shareable>>>,
}

impl RemoteFiles {
    pub(crate) fn new(url: &str, objects: Arc<dyn Remote>, bounds: Option<Bounds>) -> Self {
        let url = url.trim_end_matches('/').to_owned();
        Self { url, objects: AssertUnwindSafe(objects), bounds, hold: Mutex::default() }
    }

    /// The error names the store and not the key, since every other key would fail alike.
    pub(super) fn failure(&self, error: ilsym_net::Error) -> Error {
        Error::new(&self.url, io::Error::other(error))
    }

    pub(super) fn put(
        &self,
        key: &str,
        bytes: &[u8],
        condition: Condition<'_>,
    ) -> Result<Write, Error> {
        let wrote = self.objects.put(key, bytes, condition).map_err(|error| self.failure(error))?;
        Ok(if wrote { Write::Done } else { Write::Conflict })
    }
}

impl Backend for RemoteFiles {
    fn root(&self) -> &Path {
        self.url.as_ref()
    }

    fn path(&self, key: &str) -> PathBuf {
        format!("{}/{key}", self.url).into()
    }

    fn concurrency(&self) -> Option<usize> {
        Some(ilsym_net::REQUESTS_PER_HOST)
    }

    fn exists(&self, key: &str) -> Result<bool, Error> {
        match self.read(key).content {
            Err(error) if self.may_mean_absence(&error) => Ok(false),
            content => Ok(content?.is_some()),
        }
    }

    /// S3's web endpoint answers 403 for a missing key, unless the caller may list keys.
    fn may_mean_absence(&self, error: &Error) -> bool {
        let Cause::Io(cause) = &error.cause else { return false };
        cause.get_ref().and_then(|cause| cause.downcast_ref())
            == Some(&ilsym_net::Error::Denied(403))
    }

    fn read(&self, key: &str) -> Fetched<Vec<u8>> {
        let bounds = self.bounds.unwrap_or_else(|| Bounds {
            deadline: Instant::now() + Duration::from_secs(60 * 60),
            silence: Duration::from_secs(60),
            bytes: Limits::default().input_bytes,
        });
        let (content, of_object) = match self.objects.get(key, &[], bounds) {
            Ok(Some(Object { bytes, version })) => (Ok(Some(bytes)), Some(version)),
            Ok(None) => (Ok(None), None),
            Err(error) => (Err(self.failure(error)), None),
        };
        Fetched { content, version: Version { of_object } }
    }

    fn read_part(&self, key: &str, bytes: Range<u64>) -> Result<Option<Vec<u8>>, Error> {
        self.objects.get_range(key, bytes).map_err(|error| self.failure(error))
    }

    fn open_cache(&self, key: &str) -> Fetched<CacheFile> {
        let Fetched { content, version } = self.read(key);
        let parse = |bytes: Vec<u8>| {
            CacheFile::from_bytes(bytes).map_err(|error| Error::new(self.path(key), error))
        };
        Fetched { content: content.and_then(|bytes| bytes.map(parse).transpose()), version }
    }

    fn create(&self, key: &str, bytes: &[u8]) -> Result<Write, Error> {
        self.put(key, bytes, Condition::Absent)
    }

    fn replace(&self, key: &str, bytes: &[u8], read: &Version) -> Result<Write, Error> {
        let condition = read.of_object.as_ref().map_or(Condition::Absent, Condition::Unchanged);
        self.put(key, bytes, condition)
    }

    fn lock(&self) -> Result<Option<Guard>, Error> {
        Ok(None)
    }

    fn remove(&self, key: &str) -> Result<(), Error> {
        self.objects.delete(key).map_err(|error| self.failure(error))
    }

    fn folders(&self) -> Result<Vec<String>, Error> {
        Ok(self.objects.list("").map_err(|error| self.failure(error))?.folders)
    }

    fn list(&self, folder: &str) -> Result<Vec<ListedFile<String>>, Error> {
        let listing = self.objects.list(folder).map_err(|error| self.failure(error))?;
        let file = |object: ListedObject| ListedFile {
            key: format!("{folder}/{}", object.name),
            size: object.size,
            modified: object.modified,
        };
        Ok(listing.objects.into_iter().map(file).collect())
    }
}
