//! Finding releases among the stores. They are asked each time, since a release can grow. While a
//! remote store is down, what it last said stands in.

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use ilsym_store::internal::ReleaseMemory;
use ilsym_store::{ListedRelease, Release, Store};
use moka::sync::Cache as Memory;

use super::Finder;
use super::stores::RemoteStore;
use crate::Remedy;

/// Why no release can be given.
#[derive(Debug, Clone, thiserror::Error)]
pub enum NoRelease {
    /// The stores were asked, and have none.
    #[error("{0}")]
    Unknown(String),
    /// A store or a release could not be read.
    #[error("{0}")]
    Unreadable(String),
}

pub(super) struct KnownReleases {
    /// One for each store that can be listed.
    listings: [ReleaseMemory; 2],
    by_name: Memory<String, Release>,
    /// When a remote store last failed.
    failed: Mutex<Option<Instant>>,
}

impl Default for KnownReleases {
    fn default() -> Self {
        const REMEMBERED: u64 = 1000;
        Self {
            listings: Default::default(),
            by_name: Memory::new(REMEMBERED),
            failed: Mutex::default(),
        }
    }
}

impl Finder {
    fn remote_stores(&self) -> impl Iterator<Item = &RemoteStore> {
        [&self.shared_store, &self.remote_store].into_iter().flatten()
    }

    /// The stores that can be listed, in the order in which a release is sought. Beside a shared
    /// store, the local one only holds copies.
    fn listable_stores(&self) -> impl Iterator<Item = (&Store, &ReleaseMemory)> {
        let local = self.config.store.as_ref().filter(|_| self.shared_store.is_none());
        let remotes = self.remote_stores().filter_map(|remote| remote.0.store());
        local.into_iter().chain(remotes).zip(&self.releases.listings)
    }

    /// Asks a remote store, unless one has just failed and there is an earlier answer to give.
    fn ask_or_recall<T>(
        &self,
        ask: impl FnOnce() -> Result<T, String>,
        recall: impl Fn() -> Option<T>,
    ) -> Result<T, NoRelease> {
        let failed = || self.releases.failed.lock().unwrap_or_else(PoisonError::into_inner);
        let has_just_failed = failed().is_some_and(|when| when.elapsed() < self.config.failure_ttl);
        if let Some(earlier) = has_just_failed.then(&recall).flatten() {
            return Ok(earlier);
        }
        let answer = ask();
        *failed() = answer.is_err().then(Instant::now);
        answer.or_else(|why| recall().ok_or(NoRelease::Unreadable(why)))
    }

    /// Every release of the stores, newest first within each, and why some could not be read.
    pub(crate) fn list_releases(&self) -> Result<(Vec<ListedRelease>, Vec<String>), NoRelease> {
        if let Some(why) = self.remote_stores().find_map(|remote| remote.0.why_unusable()) {
            return Err(NoRelease::Unreadable(why));
        }
        let mut releases = Vec::new();
        let mut unreadable = Vec::new();
        for (store, memory) in self.listable_stores() {
            let mut list = || {
                let listing = memory.list(store).map_err(|error| error.to_string())?;
                unreadable.extend(listing.unreadable.iter().map(ToString::to_string));
                Ok(listing.releases)
            };
            let recall = || Some(memory.last_listed()).filter(|earlier| !earlier.is_empty());
            releases.extend(if store.is_bucket() {
                self.ask_or_recall(list, recall)?
            } else {
                list().map_err(NoRelease::Unreadable)?
            });
        }
        let mut names = HashSet::new();
        releases.retain(|release| names.insert(release.name.clone()));
        Ok((releases, unreadable))
    }

    /// Every release of the stores. One that cannot be read might be the one that ran.
    pub(crate) fn all_releases(&self) -> Result<Vec<ListedRelease>, NoRelease> {
        let (releases, mut unreadable) = self.list_releases()?;
        if let Some(why) = unreadable.pop() {
            Err(NoRelease::Unreadable(why))
        } else if !releases.is_empty() {
            Ok(releases)
        } else if self.remote_stores().any(|remote| remote.0.store().is_none()) {
            Err(NoRelease::Unknown(
                "the store has none, and a web server's cannot be listed".to_owned(),
            ))
        } else {
            Err(NoRelease::Unknown(
                self.config.with_advice("the store has none", Remedy::RecordRelease),
            ))
        }
    }

    fn remote_release(
        &self,
        remote: &RemoteStore,
        name: &str,
    ) -> Result<Option<Release>, NoRelease> {
        let known = &self.releases.by_name;
        let ask = || {
            let release = remote.release(name, &self.config)?;
            match &release {
                Some(release) => known.insert(name.to_owned(), release.clone()),
                None => known.invalidate(name),
            }
            Ok(release)
        };
        let listed = || {
            let mut listed = self.releases.listings.iter().flat_map(ReleaseMemory::last_listed);
            Some(listed.find(|listed| listed.name == name)?.release)
        };
        self.ask_or_recall(ask, || known.get(name).or_else(listed).map(Some))
    }

    /// A release of the first store that has it.
    pub(crate) fn release(&self, name: &str) -> Result<Release, NoRelease> {
        let own = match (&self.shared_store, &self.config.store) {
            (Some(shared), _) => self.remote_release(shared, name)?,
            (None, Some(store)) => {
                store.release(name).map_err(|error| NoRelease::Unreadable(error.to_string()))?
            }
            (None, None) => None,
        };
        let release = match (own, &self.remote_store) {
            (None, Some(remote)) => self.remote_release(remote, name)?,
            (own, _) => own,
        };
        release.ok_or_else(|| {
            let mut unknown = self.listable_stores().map(|(store, _)| store.unknown_release(name));
            let unknown = unknown.find(|unknown| !unknown.nearest.is_empty()).unwrap_or_default();
            NoRelease::Unknown(self.config.with_advice(unknown, Remedy::RecordRelease))
        })
    }
}
