//! Asking the suppliers in order: the store, the remote stores, and then each source.
//!
//! An answer must not depend on what the store happens to hold. So a stored cache ends the search
//! only if it is as good as what an empty store would have been given.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ilsym_cache::{Cache, CacheFile, DocumentIndex};
use ilsym_files::{Origin, Reader};
use ilsym_pdb::DebugId;
use ilsym_store::Store;
use ilsym_store::internal::{id_of, improve, is_same_pdb};

use super::deadline::Deadline;
use super::folder::Folder;
use super::listing::{Freshness, Place, Scanned};
use super::releases::KnownReleases;
use super::remote::{Remote, Remotes};
use super::request::{Request, Supplied};
use super::shortfall::{Shortfall, Wants};
use super::stores::RemoteStore;
use super::supplier::SymbolSupplier;
use super::symbol_server::SymbolServer;
use crate::unavailable::Attempt;
use crate::{Config, DebugImage, Problem, Remedy, Source, Unavailable};

/// What asking a supplier costs, and what it can add to a cache that was found already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Tier {
    Store,
    RemoteStore,
    Disk,
    Network,
}

/// Which suppliers are asked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Stores,
    Everywhere,
}

/// A supplier, in its place in the order.
struct Station {
    tier: Tier,
    supplier: Arc<dyn SymbolSupplier>,
    /// The server behind it, which can explain its own refusals.
    remote: Option<Arc<Remote>>,
}

impl Station {
    fn attempt(&self, problem: Problem, config: &Config) -> (Tier, Attempt) {
        let attempt = match &self.remote {
            Some(remote) => remote.explain(problem, config),
            None => Attempt { place: self.supplier.name(), problem, explanation: None },
        };
        (self.tier, attempt)
    }
}

pub(crate) struct Finder {
    pub(crate) config: Config,
    stations: Vec<Station>,
    folders: Vec<Arc<Folder>>,
    pub(super) shared_store: Option<RemoteStore>,
    pub(super) remote_store: Option<RemoteStore>,
    pub(super) releases: KnownReleases,
    has_warned_of_sources: AtomicBool,
}

impl Finder {
    pub(crate) fn new(config: Config) -> Self {
        let mut stations = Vec::new();
        let mut add =
            |tier: Tier, supplier: Arc<dyn SymbolSupplier>, remote: Option<Arc<Remote>>| {
                stations.push(Station { tier, supplier, remote });
            };
        if let Some(store) = &config.store {
            add(Tier::Store, Arc::new(store.clone()), None);
        }
        let mut remotes = Remotes::new(&config);
        let [shared_store, remote_store] =
            [&config.shared_store, &config.remote_store].map(|server| {
                let remote = remotes.connect(server.as_ref()?, Remedy::SignInToStore);
                add(Tier::RemoteStore, Arc::new(RemoteStore(remote.clone())), Some(remote.clone()));
                Some(RemoteStore(remote))
            });
        let mut folders = Vec::new();
        for source in &config.sources {
            match source {
                Source::Path(path) | Source::FilesIn(path) => {
                    let is_shallow = matches!(source, Source::FilesIn(_));
                    let folder = Arc::new(Folder::new(Place { path: path.clone(), is_shallow }));
                    folders.push(folder.clone());
                    add(Tier::Disk, folder, None);
                }
                Source::Server(server) => {
                    let remote = remotes.connect(server, Remedy::SignInToServer);
                    add(Tier::Network, Arc::new(SymbolServer::new(remote.clone())), Some(remote));
                }
            }
        }
        config.suppliers.iter().for_each(|own| add(Tier::Network, own.clone(), None));
        let has_warned_of_sources = false.into();
        Self {
            config,
            stations,
            folders,
            shared_store,
            remote_store,
            releases: KnownReleases::default(),
            has_warned_of_sources,
        }
    }

    /// A deadline for all that one event needs, unless no supplier waits for a network.
    pub(crate) fn event_deadline(&self) -> Option<Deadline> {
        let is_far = |station: &&Station| matches!(station.tier, Tier::RemoteStore | Tier::Network);
        let servers = self.stations.iter().filter(is_far).count();
        (servers > 0).then(|| Deadline::shared_by(servers, self.config.timeout))
    }

    pub(crate) fn find(
        &self,
        image: &DebugImage,
        wants: Wants,
        deadline: Option<Deadline>,
        reach: Reach,
    ) -> Result<CacheFile, Unavailable> {
        let read_assembly =
            |id: DebugId| Reader::new(&self.config.limits).read(&self.assembly_of(id)?).ok();
        let mut request = Request {
            image,
            config: &self.config,
            by_guid: false,
            wants_sources: wants.sources,
            deadline,
            assembly_of: &read_assembly,
        };
        if image.id.lacks_stamp() {
            // An exact match wins even over an earlier place's match by GUID, if it is near.
            if let Ok(exact) = self.search(&request, wants, &[Tier::Store, Tier::Disk]) {
                return Ok(self.with_bundles(exact, &request, wants));
            }
            request.by_guid = true;
        }
        let tiers: &[Tier] = match reach {
            Reach::Stores => &[Tier::Store, Tier::RemoteStore],
            Reach::Everywhere => &[Tier::Store, Tier::RemoteStore, Tier::Disk, Tier::Network],
        };
        Ok(self.with_bundles(self.search(&request, wants, tiers)?, &request, wants))
    }

    /// Adds the source bundles on disk. They are at hand each time, so the result is not stored.
    fn with_bundles(&self, file: CacheFile, request: &Request<'_>, wants: Wants) -> CacheFile {
        let mut found = Supplied(file);
        for folder in self.folders.iter().filter(|_| wants.sources) {
            if !found.has_all_sources() {
                found = folder.with_bundle(&found, request).unwrap_or(found);
            }
        }
        found.0
    }

    fn search(
        &self,
        request: &Request<'_>,
        wants: Wants,
        tiers: &[Tier],
    ) -> Result<CacheFile, Unavailable> {
        let mut best: Option<(Tier, Supplied)> = None;
        let mut attempts = Vec::new();
        let mut asked_remote_store = false;
        for station in self.stations.iter().filter(|station| tiers.contains(&station.tier)) {
            let Station { tier, supplier, .. } = station;
            if best.as_ref().is_some_and(|best| !self.may_improve(*tier, best, request, wants)) {
                continue;
            }
            asked_remote_store |= *tier == Tier::RemoteStore;
            match supplier.supply(request) {
                Ok(found) => {
                    best = Some(better(best, (*tier, found)));
                    // This is shown only if what it gave is discarded below.
                    attempts.push(station.attempt(Problem::NotFound, &self.config));
                }
                Err(problem) => {
                    // A cache that cannot be checked is likely of the very PDB that just failed.
                    if problem == Problem::ChecksumMismatch {
                        best.take_if(|(_, best)| request.checksum_matches(best.cache()).is_none());
                    }
                    attempts.push(station.attempt(problem, &self.config));
                }
            }
        }
        let (tier, Supplied(file)) = best.ok_or_else(|| unavailable(attempts))?;
        if matches!(tier, Tier::Disk | Tier::Network) {
            self.share(file.cache(), request);
        }
        let Some(store) = &self.config.store else {
            return Ok(file);
        };
        let (file, is_as_stored) =
            if tier == Tier::Store { (file, true) } else { self.keep(store, file) };
        let falls_short = || Shortfall::of(file.cache(), Tier::Store, request, wants).is_any();
        if asked_remote_store && is_as_stored && falls_short() {
            store.note_asked(id_of(file.cache()));
        }
        Ok(file)
    }

    fn may_improve(
        &self,
        tier: Tier,
        best: &(Tier, Supplied),
        request: &Request<'_>,
        wants: Wants,
    ) -> bool {
        let (found_in, best) = best;
        let lacks = Shortfall::of(best.cache(), *found_in, request, wants);
        let id = id_of(best.cache());
        // Only a cache that was made with them has call sites, and the assembly does as well.
        let lacks_call_sites = wants.call_sites
            && ilsym_cache::internal::section(best.cache(), ilsym_cache::internal::tag::CALL_SITES)
                .is_none();
        if lacks_call_sites && tier != Tier::Network && self.assembly_of(id).is_none() {
            return true;
        }
        match tier {
            Tier::Store | Tier::Disk => lacks.is_any(),
            Tier::RemoteStore => {
                let was_just_asked =
                    |store: &Store| store.was_asked_within(id, self.config.miss_ttl);
                lacks.names && wants.name_check
                    || lacks.is_any() && !self.config.store.as_ref().is_some_and(was_just_asked)
            }
            Tier::Network => {
                let has_other_algorithm = request.image.checksum.is_some()
                    && request.checksum_matches(best.cache()).is_none();
                lacks.is_known && (lacks.sources || has_other_algorithm)
                    || lacks.names && self.assembly_of(id).is_some()
            }
        }
    }

    /// Stores a cache. If the store's copy is then as good, that is served, mapped, and the second
    /// value is true.
    fn keep(&self, store: &Store, file: CacheFile) -> (CacheFile, bool) {
        let cache = file.cache();
        let kept = store.keep(cache, self.config.keep_sources).and_then(|added_sources| {
            if added_sources {
                self.warn_of_sources(store);
            }
            store.get(id_of(cache))
        });
        let is_as_good = |stored: &Cache<'_>| {
            let is_kept =
                |it: DocumentIndex| cache.source(it).is_none() || stored.source(it).is_some();
            is_same_pdb(stored, cache)
                && cache.documents().all(|document| is_kept(document.index()))
        };
        match kept {
            Ok(Some(stored)) if is_as_good(stored.cache()) => return (stored, true),
            Ok(_) => {}
            Err(error) => self.config.warn(format_args!("the cache is not kept: {error}")),
        }
        (file, false)
    }

    fn share(&self, cache: &Cache<'_>, request: &Request<'_>) {
        if let Some(shared) = self.shared_store.as_ref().and_then(|shared| shared.0.store())
            && !request.deadline.is_some_and(|deadline| deadline.has_passed())
            && let Err(error) = shared.keep(cache, false)
        {
            self.config.warn(format_args!("the cache is not kept: {error}"));
        }
    }

    fn warn_of_sources(&self, store: &Store) {
        if let Some(advice) = (self.config.advice)(Remedy::LeaveOutSources)
            && !self.has_warned_of_sources.swap(true, Ordering::Relaxed)
        {
            let root = store.root().display();
            self.config.warn(format_args!(
                "{root}: embedded source code was written to this store; {advice}"
            ));
        }
    }

    pub(crate) fn assembly_of(&self, id: DebugId) -> Option<Origin> {
        let mut builds = self.folders.iter().filter(|folder| !folder.is_symbol_store(&self.config));
        builds.find_map(|folder| Some(folder.scanned(&self.config).assembly_of(id)?.origin.clone()))
    }

    /// What each source on disk holds.
    pub(crate) fn scans(&self) -> Vec<Arc<Scanned>> {
        self.folders.iter().map(|folder| folder.scanned(&self.config)).collect()
    }

    /// A number that grows whenever a source on disk has changed.
    pub(crate) fn count_changes(&self, freshness: Freshness) -> u64 {
        self.folders.iter().map(|folder| folder.count_changes(freshness)).sum()
    }
}

fn unavailable(mut attempts: Vec<(Tier, Attempt)>) -> Unavailable {
    // If a source has the wrong PDB too, the store only got it from there, and answers as if empty.
    if let [(Tier::Store, stored), later @ ..] = attempts.as_mut_slice()
        && stored.problem == Problem::ChecksumMismatch
        && later.iter().any(|(_, attempt)| attempt.problem == Problem::ChecksumMismatch)
    {
        stored.problem = Problem::NotFound;
    }
    Unavailable::new(attempts.into_iter().map(|(_, attempt)| attempt).collect())
}

/// The best of what was found so far and what was found next, merged where they are of one PDB.
fn better(earlier: Option<(Tier, Supplied)>, later: (Tier, Supplied)) -> (Tier, Supplied) {
    let Some(earlier) = earlier else {
        return later;
    };
    if id_of(earlier.1.cache()) != id_of(later.1.cache()) {
        return earlier;
    }
    // Between equals the first supplier wins, but what the store holds is only history.
    let tier = later.0;
    let (preferred, other) =
        if earlier.0 == Tier::Store { (later, earlier) } else { (earlier, later) };
    let merged = improve(preferred.1.cache(), other.1.cache()).ok().flatten();
    match merged.and_then(|bytes| CacheFile::from_bytes(bytes).ok()) {
        Some(file) => (tier, Supplied(file)),
        None => preferred,
    }
}
