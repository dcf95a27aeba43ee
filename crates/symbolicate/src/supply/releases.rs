//! Finding releases among the stores.

use std::collections::HashSet;

use ilsym_store::{ListedRelease, Release, Store};

use super::Finder;
use super::stores::RemoteStore;
use crate::Remedy;

impl Finder {
    /// The stores that can be listed, in the order in which a release is sought. Beside a shared
    /// store, the local one only holds copies.
    fn listable_stores(&self) -> impl Iterator<Item = &Store> {
        let local = self.config.store.as_ref().filter(|_| self.shared_store.is_none());
        let remotes = [&self.shared_store, &self.remote_store].into_iter().flatten();
        local.into_iter().chain(remotes.filter_map(|remote| remote.0.store()))
    }

    /// Every release of the stores. One that cannot be read might be the one that ran.
    pub(crate) fn all_releases(&self) -> Result<Vec<ListedRelease>, String> {
        let remotes = || [&self.shared_store, &self.remote_store].into_iter().flatten();
        if let Some(why) = remotes().find_map(|remote| remote.0.why_unusable()) {
            return Err(why);
        }
        let mut releases = Vec::new();
        for store in self.listable_stores() {
            let listing = store.list_releases().map_err(|error| error.to_string())?;
            if let Some(error) = listing.unreadable.first() {
                return Err(error.to_string());
            }
            releases.extend(listing.releases);
        }
        let mut names = HashSet::new();
        releases.retain(|release| names.insert(release.name.clone()));
        if !releases.is_empty() {
            Ok(releases)
        } else if remotes().any(|remote| remote.0.store().is_none()) {
            Err("the store has none, and a web server's cannot be listed".to_owned())
        } else {
            Err(self.config.with_advice("the store has none", Remedy::RecordRelease))
        }
    }

    /// A release of the first store that has it, or why there is none.
    pub(crate) fn release(&self, name: &str) -> Result<Release, String> {
        let ask = |remote: &RemoteStore| remote.release(name, &self.config);
        let own = match (&self.shared_store, &self.config.store) {
            (Some(shared), _) => ask(shared)?,
            (None, Some(store)) => store.release(name).map_err(|error| error.to_string())?,
            (None, None) => None,
        };
        let release = match (own, &self.remote_store) {
            (None, Some(remote)) => ask(remote)?,
            (own, _) => own,
        };
        release.ok_or_else(|| {
            let mut unknown = self.listable_stores().map(|store| store.unknown_release(name));
            let unknown = unknown.find(|unknown| !unknown.nearest.is_empty()).unwrap_or_default();
            self.config.with_advice(unknown, Remedy::RecordRelease)
        })
    }
}
