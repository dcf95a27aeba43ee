//! Checking every cache and release of a store.

use std::collections::{HashMap, HashSet};

use ilsym_files::Error;
use ilsym_pdb::{DebugId, Guid};

use crate::keys::{CacheKey, Role, id_of, release_key, shared_key};
use crate::provenance::Provenance;
use crate::release::note_on;
use crate::{Fault, ListedRelease, ReleaseModule, Store};

/// The result of checking a store.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    /// How many caches there are, sound or not.
    pub caches: usize,
    /// How many releases there are, readable or not.
    pub releases: usize,
    /// What is wrong. The store passes if there is nothing.
    pub faults: Vec<Fault>,
}

type SoundCache = (DebugId, Option<Provenance>);

impl Store {
    /// Verifies every byte of every cache, that each release has the caches that it was recorded
    /// with, and that its build ids lead to it. `progress` is called for each cache, with the number of caches.
    pub fn check(&self, progress: impl Fn(usize) + Sync) -> Result<Checked, Error> {
        // A release is written after its caches. So list the releases first, and the listing of
        // caches then has every cache that they name.
        let listing = self.list_releases()?;
        let keys = self.cache_files()?.into_iter().map(|file| file.key);
        let (marks, keys): (Vec<_>, Vec<_>) = keys.partition(|key| key.role == Role::SharedMark);
        let verified = self.map(&keys, |&key| {
            progress(keys.len());
            self.verify(key)
        });

        let releases = listing.releases.len() + listing.unreadable.len();
        let mut faults: Vec<Fault> =
            listing.unreadable.into_iter().map(Fault::Unreadable).collect();
        let mut marked: HashSet<Guid> = marks.iter().map(|mark| mark.guid).collect();
        let mut sound: HashMap<DebugId, Option<Provenance>> = HashMap::new();
        let mut damaged: HashSet<Guid> = HashSet::new();
        for (key, outcome) in keys.iter().zip(verified) {
            if key.role != Role::First && marked.insert(key.guid) {
                faults.push(Fault::SharedMarkGone(self.backend.path(&shared_key(key.guid))));
            }
            match outcome {
                Ok(cache) => sound.extend(cache),
                Err(error) if self.is_unreachable(&error) => return Err(error),
                Err(error) => {
                    damaged.insert(key.guid);
                    faults.push(Fault::Unreadable(error));
                }
            }
        }
        for listed in &listing.releases {
            // A damaged cache is reported once, not again for each release that names it.
            let modules = listed.release.modules.iter();
            let modules = modules.filter(|module| !damaged.contains(&module.debug_id.guid));
            faults.extend(modules.filter_map(|module| self.fault_of(listed, module, &sound)));
        }
        faults.extend(self.check_index(&listing.releases)?);
        Ok(Checked { caches: keys.len(), releases, faults })
    }

    fn verify(&self, key: CacheKey) -> Result<Option<SoundCache>, Error> {
        let Some(file) = self.open_key(&key.text(), key.guid).content? else {
            return Ok(None);
        };
        let id = id_of(file.cache());
        if ![Role::First, Role::Later { stamp: id.stamp }].contains(&key.role) {
            return Err(self.misfiled(&key.text()));
        }
        Ok(Some((id, Provenance::of(file.cache()))))
    }

    fn fault_of(
        &self,
        listed: &ListedRelease,
        module: &ReleaseModule,
        sound: &HashMap<DebugId, Option<Provenance>>,
    ) -> Option<Fault> {
        let note = note_on(&listed.release, module);
        let path = || self.backend.path(&release_key(&listed.name));
        let Some(provenance) = sound.get(&module.debug_id) else {
            // A module that came with a stale PDB never had a cache.
            let had_cache = note.is_none_or(|note| note.stale_pdb.is_none());
            let (release, module) = (listed.name.clone(), module.clone());
            return had_cache.then(|| Fault::CacheGone { path: path(), release, module });
        };
        // If the release or the cache records no checksum, there is nothing to compare.
        let is_same_pdb = provenance.as_ref()?.matches(note?.checksum.as_ref()?)?;
        let (release, module) = (listed.name.clone(), module.clone());
        (!is_same_pdb).then(|| Fault::OtherPdb { path: path(), release, module })
    }
}
