//! Finding releases and build ids in the stores. They are read each time, since a release can grow. While a
//! remote store is down, its last answers are used.

use std::collections::HashSet;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use ilsym_files::Error as FileError;
use ilsym_files::internal::BuildId;
use ilsym_store::internal::{
    IndexedBuild, ReleaseMemory, SharedRelease, builds_with_id, check_release_name,
};
use ilsym_store::{Release, Store, UnknownRelease};
use moka::sync::Cache as Memory;
use parking_lot::Mutex;

use super::connection::Connection;
use super::project_releases::{ProjectReleases, ProjectStores};
use super::unavailable::Attempt;
use super::{Config, Deadline, Problem, Remedy};
use crate::builds::Catalog;

/// Why a release, or the list of them, is not available.
#[derive(Debug, Clone, thiserror::Error)]
pub enum ReleaseError {
    /// No store has a release of that name.
    #[error(transparent)]
    Unknown(UnknownRelease),
    /// The only store is this folder, which does not exist.
    #[error("the store {0} does not exist")]
    NoStore(String),
    /// The only store is this folder, which has no releases.
    #[error("the store {0} has no releases")]
    EmptyStore(String),
    /// No store has any release.
    #[error("the store has none")]
    NoneRecorded,
    /// No store that can be listed has a release, but a store on a web server might.
    #[error("the store has none, and a web server's cannot be listed")]
    NotListable,
    /// A store or a release could not be read, for this reason.
    #[error("{0}")]
    Unreadable(String),
}

impl ReleaseError {
    /// The reason for a person, with the calling program's advice.
    pub(crate) fn explain(&self, config: &Config) -> String {
        match self {
            Self::Unknown(_) | Self::NoStore(_) | Self::EmptyStore(_) | Self::NoneRecorded => {
                config.with_advice(self, Remedy::RecordRelease)
            }
            Self::NotListable | Self::Unreadable(_) => self.to_string(),
        }
    }

    fn unreadable(cause: impl ToString) -> Self {
        Self::Unreadable(cause.to_string())
    }
}

enum Location {
    Local(Store),
    Remote(Arc<Connection>),
}

/// What a remote store last answered for each key.
struct LastAnswers<K, V> {
    found: Memory<K, V>,
    /// A key that one store lacks may be in the next. These keys are kept apart, so that a flood of
    /// unknown ones cannot push out what was found.
    absent: Memory<K, ()>,
}

impl<K: Hash + Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> LastAnswers<K, V> {
    fn new() -> Self {
        const REMEMBERED: u64 = 1000;
        Self { found: Memory::new(REMEMBERED), absent: Memory::new(REMEMBERED) }
    }

    fn remember(&self, key: K, answer: Option<V>) {
        match answer {
            Some(value) => self.found.insert(key, value),
            None => {
                self.found.invalidate(&key);
                self.absent.insert(key, ());
            }
        }
    }

    /// The outer `None` means that no answer is remembered.
    fn recall(&self, key: &K) -> Option<Option<V>> {
        self.found.get(key).map(Some).or_else(|| self.absent.get(key).map(|()| None))
    }
}

/// One store's releases, with its last answers, which are used while it is down.
struct StoreReleases {
    location: Location,
    config: Arc<Config>,
    listed: ReleaseMemory,
    by_name: LastAnswers<String, Release>,
    by_id: LastAnswers<BuildId, Vec<IndexedBuild>>,
    last_failure: Mutex<Option<(Instant, ReleaseError)>>,
}

impl StoreReleases {
    fn new(location: Location, config: &Arc<Config>) -> Self {
        Self {
            location,
            config: config.clone(),
            listed: ReleaseMemory::default(),
            by_name: LastAnswers::new(),
            by_id: LastAnswers::new(),
            last_failure: Mutex::default(),
        }
    }

    fn can_list(&self) -> bool {
        !matches!(&self.location, Location::Remote(remote) if !remote.server.is_bucket())
    }

    fn recent_failure(&self) -> Option<ReleaseError> {
        let (when, error) = self.last_failure.lock().clone()?;
        (when.elapsed() < self.config.failure_ttl).then_some(error)
    }

    /// Reads from the store. If it is remote, and fails or has just failed, `recall` may give an
    /// earlier answer instead.
    fn read<T>(
        &self,
        deadline: Option<Deadline>,
        read: impl FnOnce(&Store) -> Result<T, FileError>,
        recall: impl Fn() -> Option<T>,
    ) -> Result<T, ReleaseError> {
        if let Location::Local(store) = &self.location
            && !store.is_bucket()
        {
            return read(store).map_err(ReleaseError::unreadable);
        }
        if let Some(earlier) = self.recent_failure().and_then(|_| recall()) {
            return Ok(earlier);
        }
        let answer = match &self.location {
            Location::Local(store) => read(store).map_err(ReleaseError::unreadable),
            Location::Remote(remote) => {
                let answer = remote.store(deadline).and_then(|store| Ok(read(&store)?));
                answer.map_err(|problem: Problem| {
                    let (supplier, explanation) =
                        (remote.server.to_string(), remote.explain(&problem));
                    ReleaseError::unreadable(Attempt { supplier, problem, explanation })
                })
            }
        };
        *self.last_failure.lock() =
            answer.as_ref().err().map(|error| (Instant::now(), error.clone()));
        answer.or_else(|error| recall().ok_or(error))
    }

    fn named(&self, name: &str) -> Result<Option<Release>, ReleaseError> {
        let read = |store: &Store| {
            let release = store.release(name)?;
            if store.is_bucket() && check_release_name(name).is_ok() {
                self.by_name.remember(name.to_owned(), release.clone());
            }
            Ok(release)
        };
        let listed = || {
            let listed = self.listed.last_listed()?.into_iter().find(|listed| listed.name == name);
            Some(listed.map(|listed| listed.contents.to_release()))
        };
        // A release is more often added than removed, so an answer that has it is preferred.
        let recall = || match self.by_name.recall(&name.to_owned()) {
            Some(None) => listed().or(Some(None)),
            answer => answer.or_else(listed),
        };
        self.read(Some(Deadline::shared_by(1, self.config.timeout)), read, recall)
    }

    fn builds_with_id(&self, id: BuildId) -> Result<Vec<IndexedBuild>, ReleaseError> {
        let recall = || self.by_id.recall(&id).map(Option::unwrap_or_default);
        // A log may have many ids, and each would wait for its own timeout.
        if let Some(failure) = self.recent_failure() {
            return recall().ok_or(failure);
        }
        // One damaged file must not count as a failure of the whole store.
        let read = |store: &Store| match builds_with_id(store, id) {
            Err(error) if store.is_unreachable(&error) => Err(error),
            Err(error) => Ok(Err(ReleaseError::unreadable(error))),
            Ok(builds) => {
                if store.is_bucket() {
                    self.by_id.remember(id, Some(builds.clone()).filter(|all| !all.is_empty()));
                }
                Ok(Ok(builds))
            }
        };
        self.read(Some(Deadline::shared_by(1, self.config.timeout)), read, || recall().map(Ok))?
    }
}

/// The releases of all the stores at one moment. Requests share it until a release changes.
pub(crate) struct Snapshot {
    /// The readable releases, newest first within each store.
    pub(crate) releases: Vec<SharedRelease>,
    /// Why a release could not be read, if one could not.
    unreadable: Option<String>,
    pub(crate) catalog: OnceLock<Arc<Catalog>>,
}

type Listing = Result<Arc<Snapshot>, ReleaseError>;

/// The releases of all the stores, in the order in which a name is looked for.
pub(crate) struct ReleaseFinder {
    stores: Vec<StoreReleases>,
    projects: ProjectStores,
    /// The last listing, and when it started.
    last_listing: Mutex<Option<(Listing, Instant)>>,
}

impl ReleaseFinder {
    pub(super) fn new(config: &Arc<Config>, remote_stores: Vec<Arc<Connection>>) -> Self {
        // If there is a shared store, the local one only holds copies of caches.
        let local = config.store.clone().filter(|_| config.shared_store.is_none());
        let remote = remote_stores.into_iter().map(Location::Remote);
        let locations = local.map(Location::Local).into_iter().chain(remote);
        let stores = locations.map(|location| StoreReleases::new(location, config)).collect();
        Self {
            stores,
            projects: ProjectStores::new(&config.project_stores),
            last_listing: Mutex::default(),
        }
    }

    fn listable(&self) -> impl Iterator<Item = &StoreReleases> {
        self.stores.iter().filter(|store| store.can_list())
    }

    /// The release of this name in the first store that has it.
    pub(crate) fn named(&self, name: &str) -> Result<Option<Release>, ReleaseError> {
        let release = match self.stores.iter().find_map(|store| store.named(name).transpose()) {
            Some(found) => Some(found?),
            None => self.projects.named(name).map_err(ReleaseError::unreadable)?,
        };
        if release.is_none() {
            self.check_for_outage()?;
        }
        Ok(release)
    }

    /// A store that is down may have gained what it lacked earlier, so a miss is reported as its failure.
    fn check_for_outage(&self) -> Result<(), ReleaseError> {
        self.stores.iter().find_map(StoreReleases::recent_failure).map_or(Ok(()), Err)
    }

    /// The builds with this id in all the stores.
    pub(crate) fn builds_with_id(&self, id: BuildId) -> Result<Vec<IndexedBuild>, ReleaseError> {
        let in_each = self.stores.iter().map(|store| store.builds_with_id(id));
        let in_projects = self.projects.builds_with_id(id).map_err(ReleaseError::unreadable);
        let builds = in_each.chain([in_projects]).collect::<Result<Vec<_>, _>>()?.concat();
        if builds.is_empty() {
            self.check_for_outage()?;
        }
        Ok(builds)
    }

    pub(crate) fn of_projects(&self) -> Result<Vec<ProjectReleases>, ReleaseError> {
        self.projects.by_store().map_err(ReleaseError::unreadable)
    }

    /// If no release was found and there is only one store, a folder, the error names that folder.
    fn without_releases(&self) -> Option<ReleaseError> {
        let [StoreReleases { location: Location::Local(store), config, .. }] = &self.stores[..]
        else {
            return None;
        };
        let error =
            if store.root().exists() { ReleaseError::EmptyStore } else { ReleaseError::NoStore };
        let is_only_folder = !store.is_bucket() && config.project_stores.is_empty();
        is_only_folder.then(|| error(store.root().display().to_string()))
    }

    /// The error for a name that [`Self::named`] did not find, with the nearest names.
    pub(crate) fn unknown(&self, name: &str) -> ReleaseError {
        let nearest_in = |store: &StoreReleases| {
            let unknown = store.read(None, |store| Ok(store.unknown_release(name)), || None);
            unknown.ok().filter(|unknown| !unknown.nearest.is_empty())
        };
        let unknown = self.listable().find_map(nearest_in).or_else(|| self.projects.unknown(name));
        self.without_releases()
            .filter(|_| unknown.is_none())
            .unwrap_or(ReleaseError::Unknown(unknown.unwrap_or_default()))
    }

    /// Lists the stores. Only one listing runs at a time, and the callers that wait share the next one.
    pub(crate) fn list(&self) -> Listing {
        let asked = Instant::now();
        let mut last = self.last_listing.lock();
        let earlier = match &*last {
            Some((listing, started)) if *started > asked => return listing.clone(),
            Some((listing, _)) => listing.as_ref().ok(),
            None => None,
        };
        let started = Instant::now();
        let listing = self.take_snapshot().map(|new| match earlier {
            Some(old) if old.releases == new.releases && old.unreadable == new.unreadable => {
                old.clone()
            }
            _ => Arc::new(new),
        });
        *last = Some((listing.clone(), started));
        listing
    }

    fn take_snapshot(&self) -> Result<Snapshot, ReleaseError> {
        let (mut releases, mut unreadable) = (Vec::new(), Vec::new());
        for source in self.listable() {
            let list = |store: &Store| source.listed.list(store, &mut unreadable);
            releases.extend(source.read(None, list, || source.listed.last_listed())?);
        }
        releases.extend(self.projects.all().map_err(ReleaseError::unreadable)?);
        let mut names = HashSet::new();
        releases.retain(|release| names.insert(release.name.clone()));
        let unreadable = unreadable.pop().map(|error| error.to_string());
        Ok(Snapshot { releases, unreadable, catalog: OnceLock::new() })
    }

    /// Every release. One that is unreadable is an error, since it might be the one that ran.
    pub(crate) fn all(&self) -> Listing {
        let snapshot = self.list()?;
        if let Some(error) = &snapshot.unreadable {
            Err(ReleaseError::unreadable(error))
        } else if !snapshot.releases.is_empty() {
            Ok(snapshot)
        } else if self.stores.iter().all(StoreReleases::can_list) {
            Err(self.without_releases().unwrap_or(ReleaseError::NoneRecorded))
        } else {
            Err(ReleaseError::NotListable)
        }
    }
}
