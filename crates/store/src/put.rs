//! Adding a cache, so that writers who race lose nothing.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use ilsym_cache::{Cache, CacheFile};
use ilsym_files::{Cause, Error, remove_leftovers};
use ilsym_pdb::Guid;

use crate::Store;
use crate::improve::{improve, is_same_pdb, without_sources};
use crate::keys::{id_of, later_key, shared_key};
use crate::place::{Found, Version, Write};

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
    /// What the key held.
    version: Version,
}

impl Store {
    /// Adds a cache, merging it with the one that is there so that nothing is lost.
    pub fn put(&self, cache: &Cache<'_>) -> Result<(PathBuf, Stored), Error> {
        let note = self.prepare_for(&[id_of(cache).guid])?;
        let plan = self.put_with(cache, Sources::Always)?;
        self.withdraw_unless_found(note, plan.stored == Stored::Unchanged);
        Ok((self.place.path(&plan.key), plan.stored))
    }

    /// Keeps what a reader found elsewhere, and says whether that put source code in the store.
    /// Sources are kept only in a new cache in a folder, and only with `keeps_sources`.
    #[doc(hidden)]
    pub fn keep(&self, cache: &Cache<'_>, keeps_sources: bool) -> Result<bool, Error> {
        let staging = self.place.staging().inspect(|staging| remove_leftovers(staging));
        let sources =
            if keeps_sources && staging.is_some() { Sources::OnlyIfNew } else { Sources::Never };
        Ok(self.put_with(cache, sources)?.adds_sources)
    }

    /// Comes before a conversion's writes. Returns the key of a note that it left for pruning.
    pub(crate) fn prepare_for(&self, guids: &[Guid]) -> Result<Option<String>, Error> {
        self.place.staging().inspect(|staging| remove_leftovers(staging));
        self.place.announce(guids)
    }

    /// A cache that was written has a new time of its own, and needs no note.
    pub(crate) fn withdraw_unless_found(&self, note: Option<String>, was_any_found: bool) {
        if let Some(note) = note.filter(|_| !was_any_found) {
            let _ = self.place.remove(&note);
        }
    }

    pub(crate) fn put_with(&self, cache: &Cache<'_>, sources: Sources) -> Result<Plan, Error> {
        // A new file replaces nothing, so it needs no lock.
        // Try twice: another writer may claim the GUID's key, and then the stamped one.
        for _ in 0..2 {
            let plan = self.plan(cache, sources)?;
            let is_done = match plan.stored {
                Stored::Added => {
                    self.place.create(&plan.key, self.ready(&plan, cache)?)? == Write::Done
                }
                Stored::Unchanged => self.place.renew(&plan.key),
                Stored::Improved => break,
            };
            if is_done {
                return Ok(plan);
            }
        }
        self.update(|| {
            let plan = self.plan(cache, sources)?;
            let write = match plan.stored {
                Stored::Unchanged => Write::Done,
                _ => self.place.replace(&plan.key, self.ready(&plan, cache)?, &plan.version)?,
            };
            Ok((write, plan))
        })
    }

    /// Runs `attempt`, which reads a file and replaces it, until no other writer came between.
    pub(crate) fn update<T>(
        &self,
        attempt: impl Fn() -> Result<(Write, T), Error>,
    ) -> Result<T, Error> {
        /// Each lost race is another writer's success, so this many writers can race safely.
        const ATTEMPTS: u64 = 200;
        let _lock = self.place.lock()?;
        for losses in 1..=ATTEMPTS {
            if let (Write::Done, result) = attempt()? {
                return Ok(result);
            }
            // At random, so that the losers do not meet again.
            std::thread::sleep(Duration::from_millis(fastrand::u64(..25 * losses.min(20))));
        }
        let cause = "every conditional write was refused; the server may not support them";
        Err(Error::new(self.root(), io::Error::other(cause)))
    }

    fn plan(&self, cache: &Cache<'_>, sources: Sources) -> Result<Plan, Error> {
        let (key, Found { content, version }) = self.locate(id_of(cache))?;
        let (old, stored) = match content {
            Ok(Some(old)) => (Some(old), Stored::Improved),
            Ok(None) => (None, Stored::Added),
            Err(error) if is_damage(&error) => (None, Stored::Improved),
            Err(error) => return Err(error),
        };
        let path = self.place.path(&key);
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
                version,
            });
        };
        let new = stripped.as_deref().map_or(Ok(cache.clone()), parse)?;
        let bytes = improve(old, &new).map_err(too_large)?;
        let kept = bytes.as_deref().map_or(Ok(old.clone()), parse)?;
        let keeps_another_pdb = !is_same_pdb(&kept, &new);
        let stored = if bytes.is_some() { Stored::Improved } else { Stored::Unchanged };
        Ok(Plan { key, stored, keeps_another_pdb, adds_sources, bytes, version })
    }

    /// The bytes to write, once the mark that a later key needs is there.
    fn ready<'b>(&self, plan: &'b Plan, cache: &Cache<'b>) -> Result<&'b [u8], Error> {
        let id = id_of(cache);
        if plan.key == later_key(id) {
            // Whoever outruns this has written the same empty file.
            let _ = self.place.replace(&shared_key(id.guid), &[], &Version::default())?;
        }
        Ok(plan.bytes.as_deref().unwrap_or(cache.as_bytes()))
    }
}

/// A newer release's cache is not damaged, and may well be richer.
fn is_damage(error: &Error) -> bool {
    !matches!(error.cause, Cause::Cache(ilsym_cache::Error::NewerVersion(_)) | Cause::Io(_))
}
