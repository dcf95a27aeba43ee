//! A folder of caches, each under a key made from its debug id. docs/store.md has the layout.

mod ingest;
mod release;
mod writers;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use ilsym_cache::{Cache, CacheFile, OpenError};
use ilsym_files::{Cause, Error, Existing, remove_leftovers, write_atomically};
use ilsym_pdb::{DebugId, Guid};

pub use ingest::{IngestOptions, Ingested};
pub use release::{Release, ReleaseModule};

/// Where the first cache with this GUID goes, so that the GUID alone finds it.
pub(crate) fn first_key(guid: Guid) -> String {
    format!("{}.ilsym", stem(guid))
}

/// Where a cache goes if one with the same GUID and another stamp came first.
pub(crate) fn later_key(id: DebugId) -> String {
    format!("{}-{:08x}.ilsym", stem(id.guid), id.stamp)
}

/// An empty file, which says that this GUID alone no longer names one build.
pub(crate) fn shared_key(guid: Guid) -> String {
    format!("{}.shared", stem(guid))
}

fn stem(guid: Guid) -> String {
    let digits = guid.to_compact();
    format!("{}/{digits}", &digits[..2])
}

pub(crate) fn id_of(cache: &Cache<'_>) -> DebugId {
    DebugId::from_bytes(cache.pdb_id())
}

/// What putting a cache in a store did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stored {
    /// It was new.
    Added,
    /// It added names or sources to the one that was there, or replaced a damaged one.
    Improved,
    /// The one that was there has all that it has.
    Unchanged,
}

/// What putting a cache would do, given what the store held a moment ago.
struct Plan {
    path: PathBuf,
    stored: Stored,
    /// What to write instead of the cache itself.
    merged: Option<Vec<u8>>,
}

/// A folder of caches that any number of threads, programs and machines can read and write at once.
#[derive(Debug, Clone)]
pub struct Store {
    root: PathBuf,
    maps_files: bool,
}

impl Store {
    /// The store in this folder, which the first write creates.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), maps_files: true }
    }

    /// Reads caches into memory instead of mapping them, for a folder in which other programs
    /// may change files in place.
    pub fn without_mapping(self) -> Self {
        Self { maps_files: false, ..self }
    }

    /// The folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The cache with this id, verified. A damaged one is an error.
    pub fn get(&self, id: DebugId) -> Result<Option<CacheFile>, Error> {
        self.locate(id).1
    }

    /// The cache with this GUID, verified, unless the store has several.
    pub fn get_by_guid(&self, guid: Guid) -> Result<Option<CacheFile>, Error> {
        if self.is_shared(guid) { Ok(None) } else { self.open(&self.path(&first_key(guid)), guid) }
    }

    pub(crate) fn is_shared(&self, guid: Guid) -> bool {
        self.path(&shared_key(guid)).exists()
    }

    fn path(&self, key: &str) -> PathBuf {
        key.split('/').fold(self.root.clone(), |path, segment| path.join(segment))
    }

    /// The file that holds, or should hold, this id, with what is in it.
    fn locate(&self, id: DebugId) -> (PathBuf, Result<Option<CacheFile>, Error>) {
        let (first, later) = (self.path(&first_key(id.guid)), self.path(&later_key(id)));
        match self.open(&first, id.guid) {
            Ok(Some(file)) if id_of(file.cache()) == id => (first, Ok(Some(file))),
            content @ (Ok(None) | Err(_)) if !later.exists() => (first, content),
            _ => {
                let content = self
                    .open(&later, id.guid)
                    .map(|file| file.filter(|file| id_of(file.cache()) == id));
                (later, content)
            }
        }
    }

    fn open(&self, path: &Path, guid: Guid) -> Result<Option<CacheFile>, Error> {
        let file = match if self.maps_files { CacheFile::open(path) } else { CacheFile::read(path) }
        {
            Err(OpenError::Io(error))
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            file => file.map_err(|error| Error::new(path, error))?,
        };
        file.cache().verify().map_err(|error| Error::new(path, error))?;
        if id_of(file.cache()).guid != guid {
            return Err(Error::new(
                path,
                ilsym_cache::Error::Damaged("it is filed under another PDB's id"),
            ));
        }
        Ok(Some(file))
    }

    /// Adds a cache, merging it with the one that is there so that nothing is lost.
    pub fn put(&self, cache: &Cache<'_>) -> Result<(PathBuf, Stored), Error> {
        remove_leftovers(&self.staging());
        self.put_without_cleaning(cache)
    }

    fn put_without_cleaning(&self, cache: &Cache<'_>) -> Result<(PathBuf, Stored), Error> {
        // A new file replaces nothing, so it needs no lock.
        // Try twice: another writer may claim the GUID's key, and then the stamped one.
        const KEYS: usize = 2;
        for _ in 0..KEYS {
            match self.plan(cache) {
                Ok(plan) if plan.stored != Stored::Improved => {
                    if let Ok(done) = self.carry_out(plan, cache, Existing::Keep) {
                        return Ok(done);
                    }
                }
                _ => break,
            }
        }
        let _lock = self.lock()?;
        self.carry_out(self.plan(cache)?, cache, Existing::Replace)
    }

    fn plan(&self, cache: &Cache<'_>) -> Result<Plan, Error> {
        let (path, content) = self.locate(id_of(cache));
        let (merged, stored) = match content {
            Ok(None) => (None, Stored::Added),
            Ok(Some(old)) => match improve(old.cache(), cache)
                .map_err(|error| Error::new(&path, ilsym_convert::Error::from(error)))?
            {
                None => (None, Stored::Unchanged),
                better => (better, Stored::Improved),
            },
            // A newer release's cache is not damaged, and may well be richer.
            Err(
                error @ Error {
                    cause: Cause::Cache(ilsym_cache::Error::NewerVersion(_)) | Cause::Io(_),
                    ..
                },
            ) => return Err(error),
            Err(_) => (None, Stored::Improved),
        };
        Ok(Plan { path, stored, merged })
    }

    fn carry_out(
        &self,
        plan: Plan,
        cache: &Cache<'_>,
        existing: Existing,
    ) -> Result<(PathBuf, Stored), Error> {
        let (Plan { path, stored, merged }, id) = (plan, id_of(cache));
        if stored != Stored::Unchanged {
            if path == self.path(&later_key(id)) {
                self.write(&self.path(&shared_key(id.guid)), &[], Existing::Replace)?;
            }
            self.write(&path, merged.as_deref().unwrap_or(cache.as_bytes()), existing)?;
        }
        Ok((path, stored))
    }

    fn staging(&self) -> PathBuf {
        self.root.join(".staging")
    }

    fn write(&self, path: &Path, bytes: &[u8], existing: Existing) -> Result<(), Error> {
        let staging = self.staging();
        let write = || {
            fs::create_dir_all(&staging)?;
            fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
            write_atomically(path, bytes, &staging, existing)
        };
        write().map_err(|error| Error::new(path, error))
    }

    /// Serialises the writers that read a file in order to replace it. A killed one releases it.
    fn lock(&self) -> Result<File, Error> {
        let path = self.root.join(".lock");
        let lock = || {
            fs::create_dir_all(&self.root)?;
            // Another user's lock file may be readable only, which is enough on most systems.
            let file = File::options()
                .create(true)
                .write(true)
                .truncate(false)
                .open(&path)
                .or_else(|error| File::open(&path).map_err(|_| error))?;
            match file.lock() {
                Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
                _ => Ok(file),
            }
        };
        lock().map_err(|error| Error::new(&self.root, error))
    }
}

/// The best of two conversions of one PDB, or `None` if `old` is that already.
fn improve(old: &Cache<'_>, new: &Cache<'_>) -> Result<Option<Vec<u8>>, ilsym_cache::TooLarge> {
    if old.is_partial() && !new.is_partial() {
        return Ok(Some(new.merged_with(old)?.unwrap_or_else(|| new.as_bytes().to_vec())));
    }
    old.merged_with(new)
}
