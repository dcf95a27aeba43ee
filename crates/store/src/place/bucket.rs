//! A store's files in a bucket. Conditional writes take the place of a folder's lock.

use std::io;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Weak};
use std::time::{Duration, Instant};

use ilsym_cache::CacheFile;
use ilsym_files::Error;
use ilsym_net::{Bounds, Condition};
use ilsym_pdb::Limits;

use super::bucket_marks::HoldMark;
use super::{Entry, Found, Guard, Mapping, Place, Version, Write};

#[derive(Debug)]
pub(crate) struct Bucket {
    /// Without a final slash.
    url: String,
    /// A panic cannot leave the client half changed: its work runs on another thread.
    pub(super) objects: AssertUnwindSafe<ilsym_net::Bucket>,
    /// Holds that overlap share one mark.
    pub(super) hold: Mutex<Weak<HoldMark>>,
}

impl Bucket {
    pub(crate) fn new(url: &str, objects: ilsym_net::Bucket) -> Self {
        let url = url.trim_end_matches('/').to_owned();
        Self { url, objects: AssertUnwindSafe(objects), hold: Mutex::default() }
    }

    /// Blames the bucket, not the key: a failure is nearly always the same for all of them.
    pub(super) fn failure(&self, error: ilsym_net::Error) -> Error {
        Error::new(&self.url, io::Error::other(error))
    }

    pub(super) fn put(
        &self,
        key: &str,
        bytes: &[u8],
        condition: Condition<'_>,
    ) -> Result<Write, Error> {
        let held = self.objects.put(key, bytes, condition).map_err(|error| self.failure(error))?;
        Ok(if held { Write::Done } else { Write::Outrun })
    }
}

impl Place for Bucket {
    fn root(&self) -> &Path {
        self.url.as_ref()
    }

    fn path(&self, key: &str) -> PathBuf {
        format!("{}/{key}", self.url).into()
    }

    fn overlap(&self) -> Option<usize> {
        Some(ilsym_net::REQUESTS_PER_HOST)
    }

    fn exists(&self, key: &str) -> Result<bool, Error> {
        Ok(self.objects.modified(key).map_err(|error| self.failure(error))?.is_some())
    }

    fn read(&self, key: &str) -> Found<Vec<u8>> {
        let bounds = Bounds {
            deadline: Instant::now() + Duration::from_secs(60 * 60),
            silence: Duration::from_secs(60),
            bytes: Limits::default().input_bytes,
        };
        match self.objects.get(key, bounds) {
            Ok(Some(object)) => Found {
                content: Ok(Some(object.bytes)),
                version: Version { of_object: Some(object.version) },
            },
            other => Found {
                content: other.map(|_| None).map_err(|error| self.failure(error)),
                version: Version::default(),
            },
        }
    }

    fn open_cache(&self, key: &str, _: Mapping) -> Found<CacheFile> {
        let Found { content, version } = self.read(key);
        let parse = |bytes: Vec<u8>| {
            CacheFile::from_bytes(bytes).map_err(|error| Error::new(self.path(key), error))
        };
        Found { content: content.and_then(|bytes| bytes.map(parse).transpose()), version }
    }

    fn create(&self, key: &str, bytes: &[u8]) -> Result<Write, Error> {
        self.put(key, bytes, Condition::Absent)
    }

    fn replace(&self, key: &str, bytes: &[u8], read: &Version) -> Result<Write, Error> {
        self.put(
            key,
            bytes,
            read.of_object.as_ref().map_or(Condition::Absent, Condition::Unchanged),
        )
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

    fn list(&self, folder: &str) -> Result<Vec<Entry<String>>, Error> {
        let listing = self.objects.list(folder).map_err(|error| self.failure(error))?;
        let entry = |object: ilsym_net::Listed| Entry {
            key: format!("{folder}/{}", object.name),
            size: object.size,
            modified: object.modified,
        };
        Ok(listing.objects.into_iter().map(entry).collect())
    }
}
