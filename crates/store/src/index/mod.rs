//! The index of build ids. It has one file for each id, which names the builds with that id and
//! their releases, so that finding an id costs one read however many releases there are.

mod entry;
mod fingerprint;
mod upkeep;

use std::collections::BTreeMap;

use ilsym_files::Error;
use ilsym_files::internal::BuildId;

pub use entry::{IndexedBuild, IndexedRelease};
pub use fingerprint::Fingerprint;

use crate::backend::{Fetched, Write};
use crate::keys::index_key;
use crate::{ListedRelease, Release, Store};

type BuildsById = BTreeMap<BuildId, Vec<IndexedBuild>>;

/// The builds in the store that have this id.
pub fn builds_with_id(store: &Store, id: BuildId) -> Result<Vec<IndexedBuild>, Error> {
    let key = index_key(id);
    match store.backend.read(&key).content {
        Ok(Some(json)) => {
            entry::parse(&json).map_err(|error| Error::new(store.backend.path(&key), error))
        }
        Err(error) if !store.backend.may_mean_absence(&error) => Err(error),
        Ok(None) | Err(_) => Ok(Vec::new()),
    }
}

/// What the index must hold for a release, or for builds that are converted without a `name`.
pub(crate) fn entries_of(release: &Release, name: Option<&str>) -> BuildsById {
    let mut by_id = BuildsById::new();
    let mut indexed_release: Option<IndexedRelease> = None;
    for module in release.builds() {
        let Some(id) = release.build_id_of(module) else { continue };
        if let Some(name) = name.filter(|_| indexed_release.is_none()) {
            let fingerprint = Fingerprint::of(release);
            indexed_release = Some(IndexedRelease { name: name.to_owned(), fingerprint });
        }
        let build = IndexedBuild::new(release, module, indexed_release.clone());
        by_id.entry(id).or_default().push(build);
    }
    by_id
}

/// What the index must hold for all the releases of a listing.
fn entries_of_all(newest_first: &[ListedRelease]) -> BuildsById {
    let mut by_id = BuildsById::new();
    for listed in newest_first.iter().rev() {
        for (id, builds) in entries_of(&listed.release, Some(&listed.name)) {
            entry::add_all(by_id.entry(id).or_default(), &builds);
        }
    }
    by_id
}

/// Whoever changes the index must hold the store's lock.
impl Store {
    pub(crate) fn add_to_index(&self, entries: BuildsById) -> Vec<(BuildId, Error)> {
        let add = |(id, added): &(BuildId, Vec<IndexedBuild>)| {
            let error = self.change_index(*id, |builds| entry::add_all(builds, added)).err()?;
            Some((*id, error))
        };
        self.map(&Vec::from_iter(entries), add).into_iter().flatten().collect()
    }

    /// The release's builds stay in the index until their caches are pruned.
    pub(crate) fn remove_from_index(&self, name: &str, release: &Release) -> Result<(), Error> {
        let remove = |builds: &mut Vec<IndexedBuild>| {
            for build in builds {
                build.releases.retain(|release| release.name != name);
            }
        };
        let ids: Vec<BuildId> = entries_of(release, None).into_keys().collect();
        self.map(&ids, |&id| self.change_index(id, remove)).into_iter().collect()
    }

    fn change_index(
        &self,
        id: BuildId,
        change: impl Fn(&mut Vec<IndexedBuild>),
    ) -> Result<(), Error> {
        let key = index_key(id);
        self.retry_on_conflict(|| {
            let Fetched { content, version } = self.backend.read(&key);
            let old = content?;
            let mut builds = match old.as_deref().map(entry::parse) {
                None => Vec::new(),
                Some(Ok(builds)) => builds,
                // Starting a damaged file afresh would hide the earlier releases of its builds.
                Some(Err(_)) => {
                    entries_of_all(&self.list_releases()?.releases).remove(&id).unwrap_or_default()
                }
            };
            change(&mut builds);
            let new = (!builds.is_empty()).then(|| entry::write(&builds));
            let written = match new {
                _ if new == old => Write::Done,
                Some(new) => self.backend.replace(&key, &new, &version)?,
                None => self.backend.remove(&key).map(|()| Write::Done)?,
            };
            Ok((written, ()))
        })
    }
}
