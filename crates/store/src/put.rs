//! Adding a cache, so that writers who race lose nothing.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use ilsym_cache::{Cache, CacheFile};
use ilsym_files::{Cause, Error, remove_leftovers};
use ilsym_pdb::{DebugId, Guid};

use crate::Store;
use crate::backend::{Fetched, Version, Write};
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
    /// A stored cache that lacks them was converted that way on purpose, and stays so.
    OnlyIfNew,
    Never,
}

/// How to put a cache in the store, given what the store held a moment ago.
pub(crate) struct Plan {
    pub(crate) key: String,
    pub(crate) stored: Stored,
    /// The store keeps the lines of another PDB that has the same id.
    pub(crate) keeps_another_pdb: bool,
    adds_sources: bool,
    /// What to write instead of the cache itself.
    bytes: Option<Vec<u8>>,
    /// The version of the file that the plan is based on.
    version: Version,
}

impl Store {
    /// Adds a cache, merging it with the one that is there so that nothing is lost.
    pub fn put(&self, cache: &Cache<'_>) -> Result<(PathBuf, Stored), Error> {
        let note = self.prepare_for(&[id_of(cache).guid])?;
        let plan = self.put_with(cache, Sources::Always)?;
        self.remove_note_if_unneeded(note, plan.stored == Stored::Unchanged);
        Ok((self.backend.path(&plan.key), plan.stored))
    }

    /// Removes abandoned temporary files, and tells pruning that these GUIDs are in use. Returns
    /// the key of the note that says so, if one was written.
    pub(crate) fn prepare_for(&self, guids: &[Guid]) -> Result<Option<String>, Error> {
        self.backend.staging().inspect(|staging| remove_leftovers(staging));
        self.backend.announce(guids)
    }

    /// The note protects only caches that were there already. One that was just written is too
    /// young to be pruned.
    pub(crate) fn remove_note_if_unneeded(&self, note: Option<String>, was_any_found: bool) {
        if let Some(note) = note.filter(|_| !was_any_found) {
            let _ = self.backend.remove(&note);
        }
    }

    pub(crate) fn put_with(&self, cache: &Cache<'_>, sources: Sources) -> Result<Plan, Error> {
        // A new file replaces nothing, so it needs no lock. Try twice, because another writer may
        // claim the first key, and the cache then belongs under the later one.
        for _ in 0..2 {
            let plan = self.plan(cache, sources)?;
            let is_done = match plan.stored {
                Stored::Added => {
                    let bytes = self.prepare_write(&plan, cache)?;
                    self.backend.create(&plan.key, bytes)? == Write::Done
                }
                Stored::Unchanged => self.backend.renew(&plan.key),
                Stored::Improved => break,
            };
            if is_done {
                return Ok(plan);
            }
        }
        self.update(|| {
            let plan = self.plan(cache, sources)?;
            if plan.stored == Stored::Unchanged {
                return Ok((Write::Done, plan));
            }
            let bytes = self.prepare_write(&plan, cache)?;
            Ok((self.backend.replace(&plan.key, bytes, &plan.version)?, plan))
        })
    }

    /// Takes the lock, and calls [`Self::retry_on_conflict`].
    pub(crate) fn update<T>(
        &self,
        attempt: impl Fn() -> Result<(Write, T), Error>,
    ) -> Result<T, Error> {
        let _lock = self.backend.lock()?;
        self.retry_on_conflict(attempt)
    }

    /// Runs `attempt`, which reads a file and replaces it, until no other writer came between.
    pub(crate) fn retry_on_conflict<T>(
        &self,
        attempt: impl Fn() -> Result<(Write, T), Error>,
    ) -> Result<T, Error> {
        /// Each lost race is another writer's success, so this many writers can race safely.
        const ATTEMPTS: u64 = 200;
        for losses in 1..=ATTEMPTS {
            if let (Write::Done, result) = attempt()? {
                return Ok(result);
            }
            // The wait is random, so that the writers that lost do not collide again.
            std::thread::sleep(Duration::from_millis(fastrand::u64(..25 * losses.min(20))));
        }
        let cause = "every conditional write was refused; the server may not support them";
        Err(Error::new(self.root(), io::Error::other(cause)))
    }

    /// The key under which to write the cache with this id, and what is there now.
    pub(crate) fn locate(&self, id: DebugId) -> Result<(String, Fetched<CacheFile>), Error> {
        let (first, later) = (first_key(id.guid), later_key(id));
        let has_id = |file: &CacheFile| id_of(file.cache()) == id;
        let found = self.open_key(&first, id.guid);
        let belongs_first = match &found.content {
            Ok(Some(file)) => has_id(file),
            Err(error) if self.is_unreachable(error) => true,
            Ok(None) | Err(_) => !self.backend.exists(&later)?,
        };
        if belongs_first {
            return Ok((first, found));
        }
        let Fetched { content, version } = self.open_key(&later, id.guid);
        Ok((later, Fetched { content: content.map(|file| file.filter(has_id)), version }))
    }

    fn plan(&self, cache: &Cache<'_>, sources: Sources) -> Result<Plan, Error> {
        let (key, Fetched { content, version }) = self.locate(id_of(cache))?;
        let (old, stored) = match content {
            Ok(Some(old)) => (Some(old), Stored::Improved),
            Ok(None) => (None, Stored::Added),
            Err(error) if is_damage(&error) => (None, Stored::Improved),
            Err(error) => return Err(error),
        };
        let path = self.backend.path(&key);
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
        let plan =
            Plan { key, stored, keeps_another_pdb: false, adds_sources, bytes: None, version };
        let Some(old) = old else {
            return Ok(Plan { bytes: stripped, ..plan });
        };
        let new = stripped.as_deref().map_or(Ok(cache.clone()), parse)?;
        let bytes = improve(old, &new).map_err(too_large)?;
        let kept = bytes.as_deref().map_or(Ok(old.clone()), parse)?;
        let keeps_another_pdb = !is_same_pdb(&kept, &new);
        let stored = if bytes.is_some() { Stored::Improved } else { Stored::Unchanged };
        Ok(Plan { stored, keeps_another_pdb, bytes, ..plan })
    }

    /// Returns the bytes to write. For a later key, it first marks the GUID as shared.
    fn prepare_write<'b>(&self, plan: &'b Plan, cache: &Cache<'b>) -> Result<&'b [u8], Error> {
        let id = id_of(cache);
        if plan.key == later_key(id) {
            // A conflict is fine: the other writer has written the same empty file.
            let _ = self.backend.replace(&shared_key(id.guid), &[], &Version::default())?;
        }
        Ok(plan.bytes.as_deref().unwrap_or(cache.as_bytes()))
    }
}

/// A cache in a newer format is not damaged, and must not be replaced.
fn is_damage(error: &Error) -> bool {
    !matches!(error.cause, Cause::Cache(ilsym_cache::Error::NewerVersion(_)) | Cause::Io(_))
}

/// Adds a cache that a symbolicator found elsewhere, and returns whether that put source code in the
/// store. Source code is kept only if `keeps_sources` is set, the store is a folder, and the store
/// does not have the cache without source code already.
pub fn keep(store: &Store, cache: &Cache<'_>, keeps_sources: bool) -> Result<bool, Error> {
    let staging = store.backend.staging().inspect(|staging| remove_leftovers(staging));
    let sources =
        if keeps_sources && staging.is_some() { Sources::OnlyIfNew } else { Sources::Never };
    Ok(store.put_with(cache, sources)?.adds_sources)
}
