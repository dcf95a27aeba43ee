//! Asking the suppliers in order: the store, the remote store, and then each source.
//!
//! An answer must not depend on what the store happens to hold. So a stored cache ends the search
//! only if it is as good as what an empty store would have been given.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ilsym_cache::{Cache, CacheFile};
use ilsym_files::{Origin, Reader};
use ilsym_pdb::DebugId;
use ilsym_store::internal::{Provenance, id_of, improve, is_same_pdb};
use ilsym_store::{ListedRelease, Release, Store};

use super::folder::Folder;
use super::listing::{Freshness, Place, Scanned};
use super::network::{Http, Remote, SymbolServer};
use super::request::{Request, Supplied};
use super::stores::RemoteStore;
use super::supplier::SymbolSupplier;
use crate::{Config, DebugImage, Problem, Remedy, Server, Source, Unavailable};

/// What a caller needs besides lines.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Wants {
    /// Names decide whether a frame is resolved at all, so they are always worth a download.
    pub(crate) name_check: bool,
    pub(crate) sources: bool,
}

/// What asking a supplier costs, and what it can add to a cache that was found already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Tier {
    Store,
    RemoteStore,
    Disk,
    Network,
}

/// How a cache falls short of the best that there may be.
struct Shortfall {
    names: bool,
    /// They are wanted, and the PDB has them or may have.
    sources: bool,
    /// It is from a store, and no checksum shows that its PDB was not altered.
    trust: bool,
    /// The cache says which PDB it is from, so the above are more than guesses.
    is_known: bool,
}

pub(crate) struct Finder {
    pub(crate) config: Config,
    suppliers: Vec<(Tier, Arc<dyn SymbolSupplier>)>,
    folders: Vec<Arc<Folder>>,
    remote_store: Option<Arc<RemoteStore>>,
    has_warned_of_sources: AtomicBool,
}

impl Finder {
    pub(crate) fn new(config: Config) -> Self {
        let http = Arc::new(Http::default());
        let remote = |server: &Server| Remote { server: server.clone(), http: http.clone() };
        let remote_store = config.remote_store.as_ref().map(|it| Arc::new(RemoteStore(remote(it))));
        let mut suppliers: Vec<(Tier, Arc<dyn SymbolSupplier>)> = Vec::new();
        if let Some(store) = &config.store {
            suppliers.push((Tier::Store, Arc::new(store.clone())));
        }
        if let Some(remote_store) = &remote_store {
            suppliers.push((Tier::RemoteStore, remote_store.clone()));
        }
        let mut folders = Vec::new();
        for source in &config.sources {
            match source {
                Source::Path(path) | Source::FilesIn(path) => {
                    let is_shallow = matches!(source, Source::FilesIn(_));
                    let folder = Arc::new(Folder::new(Place { path: path.clone(), is_shallow }));
                    folders.push(folder.clone());
                    suppliers.push((Tier::Disk, folder));
                }
                Source::Server(server) => {
                    suppliers.push((Tier::Network, Arc::new(SymbolServer(remote(server)))));
                }
            }
        }
        suppliers.extend(config.suppliers.iter().map(|own| (Tier::Network, own.clone())));
        Self { config, suppliers, folders, remote_store, has_warned_of_sources: false.into() }
    }

    pub(crate) fn find(&self, image: &DebugImage, wants: Wants) -> Result<CacheFile, Unavailable> {
        let read_assembly =
            |id: DebugId| Reader::new(&self.config.limits).read(&self.assembly_of(id)?).ok();
        let mut request = Request {
            image,
            config: &self.config,
            by_guid: false,
            with_sources: wants.sources || self.config.keep_sources,
            assembly_of: &read_assembly,
        };
        if image.id.lacks_stamp() {
            // An exact match wins even over an earlier place's match by GUID, if it is near.
            if let Ok(exact) = self.search(&request, wants, &[Tier::Store, Tier::Disk]) {
                return Ok(exact);
            }
            request.by_guid = true;
        }
        self.search(&request, wants, &[Tier::Store, Tier::RemoteStore, Tier::Disk, Tier::Network])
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
        for (tier, supplier) in self.suppliers.iter().filter(|(tier, _)| tiers.contains(tier)) {
            if best.as_ref().is_some_and(|best| !self.may_improve(*tier, best, request, wants)) {
                continue;
            }
            asked_remote_store |= *tier == Tier::RemoteStore;
            match supplier.supply(request) {
                Ok(found) => {
                    best = Some(better(best, (*tier, found)));
                    // This is shown only if what it gave is discarded below.
                    attempts.push((*tier, supplier.name(), Problem::NotFound));
                }
                Err(problem) => {
                    // A cache that cannot be checked is likely of the very PDB that just failed.
                    if problem == Problem::ChecksumMismatch {
                        best.take_if(|(_, best)| request.checksum_matches(best.cache()).is_none());
                    }
                    attempts.push((*tier, supplier.name(), problem));
                }
            }
        }
        let (tier, Supplied(file)) = best.ok_or_else(|| unavailable(attempts))?;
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
            is_same_pdb(stored, cache) && (stored.has_sources() || !cache.has_sources())
        };
        match kept {
            Ok(Some(stored)) if is_as_good(stored.cache()) => return (stored, true),
            Ok(_) => {}
            Err(error) => self.config.warn(format_args!("the cache is not kept: {error}")),
        }
        (file, false)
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

    fn assembly_of(&self, id: DebugId) -> Option<Origin> {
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

    /// Every release of the store. One that cannot be read might be the one that ran.
    pub(crate) fn all_releases(&self) -> Result<Vec<ListedRelease>, String> {
        let listing = self.config.store.as_ref().map(Store::list_releases).transpose();
        let listing = listing.map_err(|error| error.to_string())?.unwrap_or_default();
        if let Some(error) = listing.unreadable.first() {
            return Err(error.to_string());
        }
        match (listing.releases.is_empty(), &self.remote_store) {
            (false, _) => Ok(listing.releases),
            (true, None) => {
                Err(self.config.with_advice("the store has none", Remedy::RecordRelease))
            }
            (true, Some(_)) => {
                Err("the store has none, and a web server's cannot be listed".to_owned())
            }
        }
    }

    /// A release of the store or of the remote store, or why there is none.
    pub(crate) fn release(&self, name: &str) -> Result<Release, String> {
        let store = self.config.store.as_ref();
        let local = store.map_or(Ok(None), |store| store.release(name));
        if let Some(release) = local.map_err(|error| error.to_string())? {
            return Ok(release);
        }
        let remote =
            self.remote_store.as_ref().map_or(Ok(None), |it| it.release(name, &self.config));
        remote?.ok_or_else(|| {
            let unknown = store.map(|store| store.unknown_release(name)).unwrap_or_default();
            self.config.with_advice(unknown, Remedy::RecordRelease)
        })
    }
}

impl Shortfall {
    fn of(cache: &Cache<'_>, found_in: Tier, request: &Request<'_>, wants: Wants) -> Self {
        let provenance = Provenance::of(cache);
        let is_trusted = match request.image.checksum {
            Some(_) => request.checksum_matches(cache) == Some(true),
            None => provenance.as_ref().is_some_and(|provenance| provenance.is_verified),
        };
        let may_embed_sources =
            provenance.as_ref().is_none_or(|provenance| provenance.embeds_sources);
        Self {
            names: cache.names().is_none(),
            sources: wants.sources && may_embed_sources && !cache.has_sources(),
            trust: !is_trusted && matches!(found_in, Tier::Store | Tier::RemoteStore),
            is_known: provenance.is_some(),
        }
    }

    fn is_any(&self) -> bool {
        self.names || self.sources || self.trust
    }
}

fn unavailable(mut attempts: Vec<(Tier, String, Problem)>) -> Unavailable {
    // If a source has the wrong PDB too, the store only got it from there, and answers as if empty.
    if let [(Tier::Store, _, stored @ Problem::ChecksumMismatch), later @ ..] =
        attempts.as_mut_slice()
        && later.iter().any(|(_, _, problem)| *problem == Problem::ChecksumMismatch)
    {
        *stored = Problem::NotFound;
    }
    Unavailable::new(attempts.into_iter().map(|(_, name, problem)| (name, problem)).collect())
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
