//! Finding and adding caches.

use std::path::{Path, PathBuf};

use ilsym_cache::{Cache, CacheFile};
use ilsym_files::{Cause, Error, Existing, remove_leftovers};
use ilsym_pdb::{DebugId, Guid};

use crate::folder::Folder;
use crate::improve::{improve, is_same_pdb, without_sources};
use crate::keys::{first_key, id_of, later_key, shared_key};

/// What putting a cache in a store did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stored {
    /// It was new.
    Added,
    /// It added to the one that was there, or replaced one that was damaged or from a less
    /// trusted PDB.
    Improved,
    /// The one that was there has all that it has.
    Unchanged,
}

/// When a cache's source files go into the store with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sources {
    Always,
    /// A cache that is there without them was made so on purpose.
    OnlyIfNew,
    Never,
}

/// What putting a cache does, given what the store held a moment ago.
pub(crate) struct Plan {
    pub(crate) key: String,
    pub(crate) stored: Stored,
    /// The store keeps the lines of another PDB that has the same id.
    pub(crate) keeps_another_pdb: bool,
    adds_sources: bool,
    /// What to write instead of the cache itself.
    bytes: Option<Vec<u8>>,
}

/// A folder of caches that any number of threads, programs and machines can read and write at once.
#[derive(Debug, Clone)]
pub struct Store {
    pub(crate) folder: Folder,
}

impl Store {
    /// The store in this folder, which the first write creates.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { folder: Folder { root: root.into(), maps_files: true } }
    }

    /// Reads caches into memory instead of mapping them, for a folder in which other programs
    /// may change files in place.
    pub fn without_mapping(mut self) -> Self {
        self.folder.maps_files = false;
        self
    }

    /// The folder.
    pub fn root(&self) -> &Path {
        &self.folder.root
    }

    /// The cache with this id, verified. A damaged one is an error.
    pub fn get(&self, id: DebugId) -> Result<Option<CacheFile>, Error> {
        self.locate(id).1
    }

    /// The cache with this GUID, verified, unless the store has several.
    pub fn get_by_guid(&self, guid: Guid) -> Result<Option<CacheFile>, Error> {
        if self.is_shared(guid) { Ok(None) } else { self.open(&first_key(guid), guid) }
    }

    /// Whether several builds in the store have this GUID.
    #[doc(hidden)]
    pub fn is_shared(&self, guid: Guid) -> bool {
        self.folder.exists(&shared_key(guid))
    }

    /// The key that holds, or should hold, this id, with what is under it.
    pub(crate) fn locate(&self, id: DebugId) -> (String, Result<Option<CacheFile>, Error>) {
        let (first, later) = (first_key(id.guid), later_key(id));
        let has_id = |file: &CacheFile| id_of(file.cache()) == id;
        match self.open(&first, id.guid) {
            Ok(Some(file)) if has_id(&file) => (first, Ok(Some(file))),
            content @ (Ok(None) | Err(_)) if !self.folder.exists(&later) => (first, content),
            _ => {
                let content = self.open(&later, id.guid).map(|file| file.filter(has_id));
                (later, content)
            }
        }
    }

    pub(crate) fn open(&self, key: &str, guid: Guid) -> Result<Option<CacheFile>, Error> {
        let Some(file) = self.folder.open_cache(key)? else {
            return Ok(None);
        };
        file.cache().verify().map_err(|error| Error::new(self.folder.path(key), error))?;
        if id_of(file.cache()).guid != guid {
            return Err(self.misfiled(key));
        }
        Ok(Some(file))
    }

    pub(crate) fn misfiled(&self, key: &str) -> Error {
        let cause = ilsym_cache::Error::Damaged("it is filed under another PDB's id");
        Error::new(self.folder.path(key), cause)
    }

    /// Adds a cache, merging it with the one that is there so that nothing is lost.
    pub fn put(&self, cache: &Cache<'_>) -> Result<(PathBuf, Stored), Error> {
        remove_leftovers(&self.folder.staging());
        let plan = self.put_with(cache, Sources::Always)?;
        Ok((self.folder.path(&plan.key), plan.stored))
    }

    /// Keeps what a reader found elsewhere, and says whether that put source code in the store.
    /// Sources are kept only in a new cache, and only with `keeps_sources`.
    #[doc(hidden)]
    pub fn keep(&self, cache: &Cache<'_>, keeps_sources: bool) -> Result<bool, Error> {
        remove_leftovers(&self.folder.staging());
        let sources = if keeps_sources { Sources::OnlyIfNew } else { Sources::Never };
        Ok(self.put_with(cache, sources)?.adds_sources)
    }

    pub(crate) fn put_with(&self, cache: &Cache<'_>, sources: Sources) -> Result<Plan, Error> {
        // A new file replaces nothing, so it needs no lock.
        // Try twice: another writer may claim the GUID's key, and then the stamped one.
        for _ in 0..2 {
            let plan = self.plan(cache, sources)?;
            let is_done = match plan.stored {
                Stored::Added => self.carry_out(&plan, cache, Existing::Keep).is_ok(),
                Stored::Unchanged => self.folder.renew(&plan.key),
                Stored::Improved => break,
            };
            if is_done {
                return Ok(plan);
            }
        }
        let _lock = self.folder.lock()?;
        let plan = self.plan(cache, sources)?;
        if plan.stored != Stored::Unchanged {
            self.carry_out(&plan, cache, Existing::Replace)?;
        }
        Ok(plan)
    }

    fn plan(&self, cache: &Cache<'_>, sources: Sources) -> Result<Plan, Error> {
        let (key, content) = self.locate(id_of(cache));
        let (old, stored) = match content {
            Ok(Some(old)) => (Some(old), Stored::Improved),
            Ok(None) => (None, Stored::Added),
            Err(error) if is_damage(&error) => (None, Stored::Improved),
            Err(error) => return Err(error),
        };
        let path = self.folder.path(&key);
        let too_large = |error| Error::new(&path, ilsym_convert::Error::TooLarge(error));
        let parse = |bytes| Cache::parse(bytes).map_err(|error| Error::new(&path, error));

        let old = old.as_ref().map(CacheFile::cache);
        let had_sources = old.is_some_and(Cache::has_sources);
        let takes_sources = match sources {
            Sources::Always => true,
            Sources::OnlyIfNew => old.is_none() || had_sources,
            Sources::Never => false,
        };
        let stripped =
            if takes_sources { None } else { without_sources(cache).map_err(too_large)? };
        let adds_sources = takes_sources && cache.has_sources() && !had_sources;
        let Some(old) = old else {
            return Ok(Plan {
                key,
                stored,
                keeps_another_pdb: false,
                adds_sources,
                bytes: stripped,
            });
        };
        let new = stripped.as_deref().map_or(Ok(cache.clone()), parse)?;
        let bytes = improve(old, &new).map_err(too_large)?;
        let kept = bytes.as_deref().map_or(Ok(old.clone()), parse)?;
        let keeps_another_pdb = !is_same_pdb(&kept, &new);
        let stored = if bytes.is_some() { Stored::Improved } else { Stored::Unchanged };
        Ok(Plan { key, stored, keeps_another_pdb, adds_sources, bytes })
    }

    fn carry_out(&self, plan: &Plan, cache: &Cache<'_>, existing: Existing) -> Result<(), Error> {
        let id = id_of(cache);
        if plan.key == later_key(id) {
            self.folder.write(&shared_key(id.guid), &[], Existing::Replace)?;
        }
        self.folder.write(&plan.key, plan.bytes.as_deref().unwrap_or(cache.as_bytes()), existing)
    }
}

/// A newer release's cache is not damaged, and may well be richer.
fn is_damage(error: &Error) -> bool {
    !matches!(error.cause, Cause::Cache(ilsym_cache::Error::NewerVersion(_)) | Cause::Io(_))
}
