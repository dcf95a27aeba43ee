//! Opening a store, and finding its caches.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ilsym_cache::CacheFile;
use ilsym_files::Error;
use ilsym_files::internal::{map_in_parallel, map_on_threads};
use ilsym_pdb::{DebugId, Guid};

use crate::keys::{first_key, id_of, later_key, shared_key};
use crate::place::folder::Folder;
use crate::place::{Entry, Found, Mapping, Place, is_bucket_url};

/// A folder or a bucket of caches, which any number of threads, programs and machines can read
/// and write at once.
#[derive(Debug, Clone)]
pub struct Store {
    pub(crate) place: Arc<dyn Place>,
    pub(crate) mapping: Mapping,
}

impl Store {
    /// The store in this folder, which the first write creates.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { place: Arc::new(Folder { root: root.into() }), mapping: Mapping::Allowed }
    }

    /// The store at an `s3://`, `az://` or `gs://` URL, or else in the folder of this path.
    ///
    /// A bucket needs the `buckets` feature. Its credentials and its endpoint come from the cloud's
    /// usual variables. Every call blocks, and may be made from any thread.
    pub fn open(location: impl AsRef<Path>) -> Result<Self, Error> {
        let location = location.as_ref();
        let text = location.to_string_lossy();
        // One letter is a drive.
        let has_scheme = text.split_once("://").is_some_and(|(scheme, _)| {
            scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric())
        });
        if !has_scheme {
            return Ok(Self::new(location));
        }
        let store = if is_bucket_url(&text) {
            Self::open_bucket(&text)
        } else {
            Err(io::Error::other(
                "a store is a folder, or a bucket at an s3://, az:// or gs:// URL",
            ))
        };
        store.map_err(|error| Error::new(without_secrets(&text), error))
    }

    #[cfg(feature = "buckets")]
    fn open_bucket(url: &str) -> io::Result<Self> {
        let objects = ilsym_net::Bucket::new(url, &ilsym_net::Client::new(true));
        Ok(Self::in_bucket(url, objects.map_err(io::Error::other)?))
    }

    #[cfg(not(feature = "buckets"))]
    fn open_bucket(_: &str) -> io::Result<Self> {
        Err(io::Error::other("this program was built without the `buckets` feature"))
    }

    #[cfg(feature = "buckets")]
    #[doc(hidden)]
    pub fn in_bucket(url: &str, objects: ilsym_net::Bucket) -> Self {
        let place = Arc::new(crate::place::bucket::Bucket::new(url, objects));
        Self { place, mapping: Mapping::Forbidden }
    }

    /// Reads caches into memory instead of mapping them, for a folder in which other programs
    /// may change files in place.
    pub fn without_mapping(mut self) -> Self {
        self.mapping = Mapping::Forbidden;
        self
    }

    /// The folder, or the bucket's URL.
    pub fn root(&self) -> &Path {
        self.place.root()
    }

    /// Whether it is in a bucket. The paths that it gives are then URLs.
    pub fn is_bucket(&self) -> bool {
        self.place.staging().is_none()
    }

    /// The cache with this id, verified. A damaged one is an error.
    pub fn get(&self, id: DebugId) -> Result<Option<CacheFile>, Error> {
        self.locate(id)?.1.content
    }

    /// The cache with this GUID, verified, unless the store has several.
    pub fn get_by_guid(&self, guid: Guid) -> Result<Option<CacheFile>, Error> {
        if self.is_shared(guid)? { Ok(None) } else { self.open_key(&first_key(guid), guid).content }
    }

    /// Whether several builds in the store have this GUID.
    #[doc(hidden)]
    pub fn is_shared(&self, guid: Guid) -> Result<bool, Error> {
        self.place.exists(&shared_key(guid))
    }

    /// The key that holds, or should hold, this id, with what is under it.
    pub(crate) fn locate(&self, id: DebugId) -> Result<(String, Found<CacheFile>), Error> {
        let (first, later) = (first_key(id.guid), later_key(id));
        let has_id = |file: &CacheFile| id_of(file.cache()) == id;
        let found = self.open_key(&first, id.guid);
        let is_its_key = match &found.content {
            Ok(Some(file)) => has_id(file),
            Err(error) if self.is_unreachable(error) => true,
            Ok(None) | Err(_) => !self.place.exists(&later)?,
        };
        if is_its_key {
            return Ok((first, found));
        }
        let Found { content, version } = self.open_key(&later, id.guid);
        Ok((later, Found { content: content.map(|file| file.filter(has_id)), version }))
    }

    /// Whether an error is a whole bucket's, and not one file's, so that other calls would only repeat it.
    pub fn is_unreachable(&self, error: &Error) -> bool {
        self.is_bucket() && error.origin.path() == self.root()
    }

    pub(crate) fn open_key(&self, key: &str, guid: Guid) -> Found<CacheFile> {
        let verified = |file: CacheFile| {
            file.cache().verify().map_err(|error| Error::new(self.place.path(key), error))?;
            if id_of(file.cache()).guid == guid { Ok(file) } else { Err(self.misfiled(key)) }
        };
        let Found { content, version } = self.place.open_cache(key, self.mapping);
        Found { content: content.and_then(|file| file.map(verified).transpose()), version }
    }

    pub(crate) fn misfiled(&self, key: &str) -> Error {
        let cause = ilsym_cache::Error::Damaged("it is filed under another PDB's id");
        Error::new(self.place.path(key), cause)
    }

    /// The files of one folder whose keys `parse` accepts.
    pub(crate) fn entries<K>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<K>,
    ) -> Result<Vec<Entry<K>>, Error> {
        let parsed = |entry: Entry<String>| {
            Some(Entry { key: parse(&entry.key)?, size: entry.size, modified: entry.modified })
        };
        Ok(self.place.list(folder)?.into_iter().filter_map(parsed).collect())
    }

    /// Maps `items` on as many threads as suit calls to this store, and keeps their order.
    pub(crate) fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        match self.place.overlap() {
            Some(threads) => map_on_threads(items, threads, work),
            None => map_in_parallel(items, work),
        }
    }
}

/// A URL without its password and its query.
fn without_secrets(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let rest = rest.split('?').next().unwrap_or(rest);
    format!("{scheme}://{}", rest.rsplit('@').next().unwrap_or(rest))
}
