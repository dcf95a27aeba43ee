//! Opening a store, and finding its caches.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ilsym_cache::CacheFile;
use ilsym_files::Error;
use ilsym_files::internal::{map_in_parallel, map_on_threads};
use ilsym_pdb::{DebugId, Guid};

use crate::backend::folder::Folder;
use crate::backend::{Backend, Fetched, ListedFile, is_bucket_url};
use crate::keys::{first_key, id_of, later_key, shared_key};

/// A folder or a bucket of caches, which any number of threads, programs and machines can read
/// and write at once.
#[derive(Debug, Clone)]
pub struct Store {
    pub(crate) backend: Arc<dyn Backend>,
}

impl Store {
    /// The store in this folder, which the first write creates.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { backend: Arc::new(Folder { root: root.into(), maps_caches: true }) }
    }

    /// The store at an `s3://`, `az://` or `gs://` URL, or else in the folder of this path.
    ///
    /// A bucket needs the `buckets` feature. Its credentials and its endpoint come from the cloud's
    /// usual variables. Every call blocks, and may be made from any thread.
    pub fn open(location: impl AsRef<Path>) -> Result<Self, Error> {
        let location = location.as_ref();
        let text = location.to_string_lossy();
        // A scheme of one letter is a Windows drive.
        let has_scheme = text.split_once("://").is_some_and(|(scheme, _)| {
            scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric())
        });
        if !has_scheme {
            return Ok(Self::new(location));
        }
        let store = if is_bucket_url(&text) {
            Self::open_bucket(&text)
        } else {
            let cause = "a store is a folder, or a bucket at an s3://, az:// or gs:// URL";
            Err(io::Error::other(cause))
        };
        store.map_err(|error| Error::new(without_secrets(&text), error))
    }

    #[cfg(feature = "buckets")]
    fn open_bucket(url: &str) -> io::Result<Self> {
        let bucket = ilsym_net::Bucket::new(url, &ilsym_net::Client::new(true));
        Ok(remote_store(url, Arc::new(bucket.map_err(io::Error::other)?), None))
    }

    #[cfg(not(feature = "buckets"))]
    fn open_bucket(_: &str) -> io::Result<Self> {
        Err(io::Error::other("this program was built without the `buckets` feature"))
    }

    /// Reads caches into memory instead of mapping them, for a folder in which other programs
    /// may change files in place.
    pub fn without_mapping(self) -> Self {
        if self.is_bucket() {
            return self;
        }
        Self { backend: Arc::new(Folder { root: self.root().into(), maps_caches: false }) }
    }

    /// The folder, or the bucket's URL.
    pub fn root(&self) -> &Path {
        self.backend.root()
    }

    /// Whether the store is in a bucket. The paths that it gives are then URLs.
    pub fn is_bucket(&self) -> bool {
        self.backend.staging().is_none()
    }

    /// The cache with this id, verified. A damaged one is an error.
    pub fn get(&self, id: DebugId) -> Result<Option<CacheFile>, Error> {
        self.locate(id)?.1.content
    }

    /// The cache with this GUID, verified, unless the store has several.
    pub fn get_by_guid(&self, guid: Guid) -> Result<Option<CacheFile>, Error> {
        if self.backend.exists(&shared_key(guid))? {
            return Ok(None);
        }
        self.open_key(&first_key(guid), guid).content
    }

    /// Whether an error concerns the whole bucket and not one file, so that other calls would fail
    /// in the same way.
    pub fn is_unreachable(&self, error: &Error) -> bool {
        self.is_bucket() && error.origin.path() == self.root()
    }

    pub(crate) fn open_key(&self, key: &str, guid: Guid) -> Fetched<CacheFile> {
        let verified = |file: CacheFile| {
            file.cache().verify().map_err(|error| Error::new(self.backend.path(key), error))?;
            if id_of(file.cache()).guid == guid { Ok(file) } else { Err(self.misfiled(key)) }
        };
        let Fetched { content, version } = self.backend.open_cache(key);
        Fetched { content: content.and_then(|file| file.map(verified).transpose()), version }
    }

    pub(crate) fn misfiled(&self, key: &str) -> Error {
        let cause = ilsym_cache::Error::Damaged("it is filed under another PDB's id");
        Error::new(self.backend.path(key), cause)
    }

    /// The files of one folder whose keys `parse` accepts.
    pub(crate) fn files_in<K>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<K>,
    ) -> Result<Vec<ListedFile<K>>, Error> {
        let parsed = |file: ListedFile<String>| {
            Some(ListedFile { key: parse(&file.key)?, size: file.size, modified: file.modified })
        };
        Ok(self.backend.list(folder)?.into_iter().filter_map(parsed).collect())
    }

    /// Maps `items` on as many threads as suit calls to this store, and keeps their order.
    pub(crate) fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        match self.backend.concurrency() {
            Some(threads) => map_on_threads(items, threads, work),
            None => map_in_parallel(items, work),
        }
    }
}

/// A store at a URL. Every download is kept within `bounds`, if they are given.
#[cfg(feature = "http")]
pub fn remote_store(
    url: &str,
    objects: Arc<dyn ilsym_net::Remote>,
    bounds: Option<ilsym_net::Bounds>,
) -> Store {
    let files = crate::backend::remote::RemoteFiles::new(url, objects, bounds);
    Store { backend: Arc::new(files) }
}

/// What a store has for a debug id.
#[derive(Debug)]
pub enum Lookup {
    /// A verified cache.
    Found(CacheFile),
    /// No cache.
    Absent,
    /// No cache has the whole id, and several have its GUID.
    SharedGuid,
}

/// Finds the cache with this id. With `by_guid`, the only cache that has its GUID will do too.
pub fn find_cache(store: &Store, id: DebugId, by_guid: bool) -> Result<Lookup, Error> {
    let has_id = |file: &CacheFile| id_of(file.cache()) == id;
    let first = match store.open_key(&first_key(id.guid), id.guid).content {
        Ok(Some(file)) if has_id(&file) => return Ok(Lookup::Found(file)),
        // Pruning removes a GUID's first key last, so a miss need not cost a second request.
        Ok(None) if store.is_bucket() => return Ok(Lookup::Absent),
        Err(error) if store.is_unreachable(&error) => return Err(error),
        other => other,
    };
    match store.open_key(&later_key(id), id.guid).content {
        Ok(None) => {}
        Err(error) if store.backend.may_mean_absence(&error) => {}
        later => return Ok(later?.filter(has_id).map_or(Lookup::Absent, Lookup::Found)),
    }
    let first = first?.filter(|_| by_guid);
    if by_guid && store.backend.exists(&shared_key(id.guid))? {
        return Ok(Lookup::SharedGuid);
    }
    Ok(first.map_or(Lookup::Absent, Lookup::Found))
}

/// A URL without its password and its query. The URL may be malformed, so it is not parsed.
fn without_secrets(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let rest = rest.split('?').next().unwrap_or(rest);
    format!("{scheme}://{}", rest.rsplit('@').next().unwrap_or(rest))
}
