//! Asking the suppliers in order: the store, the remote stores, and then each source.
//!
//! An answer must not depend on what the store happens to hold. So if the stored cache lacks
//! something, such as method names or source code, the search goes on for a better one.
//!
//! | The stored cache | Asked next |
//! | --- | --- |
//! | Fails the frame's checksum | Everything. The cache is not used. |
//! | Is not verified, or records no checksum | The remote store, and sources on disk |
//! | Has no names | The same, and servers if the assembly is available |
//! | Lacks source that is wanted and that its PDB has | Everything. The source is shown, and not added to the cache. |
//!
//! A remote store that had nothing better is not asked again until `miss_ttl` has passed, except
//! for names and call sites.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ilsym_cache::{Cache, CacheFile};
use ilsym_files::{Origin, Reader};
use ilsym_pdb::DebugId;
use ilsym_store::Store;
use ilsym_store::internal::{
    Contents, Provenance, id_of, improve, is_same_pdb, keep, note_asked, was_asked_within,
};

use super::connection::{Connection, Connector};
use super::folder::Folder;
use super::folder_scan::{Scanned, Scope, Urgency};
use super::releases::ReleaseFinder;
use super::stores::{ProjectStore, RemoteStore};
use super::symbol_server::SymbolServer;
use super::unavailable::Attempt;
use super::{
    Config, Deadline, DebugImage, Problem, Remedy, Request, Server, Source, Supplied,
    SymbolSupplier, Unavailable,
};

/// A supplier's kind decides what asking it costs, and what it can add to a cache.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Store,
    RemoteStore,
    Folder,
    /// A symbol server, or a supplier of the library's user.
    Server,
}

impl Kind {
    pub(super) const ALL: &[Self] = &[Self::Store, Self::RemoteStore, Self::Folder, Self::Server];
    pub(super) const STORES: &[Self] = &[Self::Store, Self::RemoteStore];
    const LOCAL: &[Self] = &[Self::Store, Self::Folder];
}

struct ConfiguredSupplier {
    kind: Kind,
    supplier: Arc<dyn SymbolSupplier>,
    /// The connection that it uses, which can explain a refusal.
    connection: Option<Arc<Connection>>,
}

impl ConfiguredSupplier {
    fn attempt(&self, problem: Problem) -> (Kind, Attempt) {
        let explanation = self.connection.as_ref().and_then(|remote| remote.explain(&problem));
        (self.kind, Attempt { supplier: self.supplier.name(), problem, explanation })
    }
}

/// The best cache so far, and the kind of supplier that it is from.
struct Best {
    from: Kind,
    file: CacheFile,
}

pub(super) struct Found {
    pub(super) file: CacheFile,
    /// Whether it lacks something wanted, and a supplier that might have that has just failed.
    pub(super) is_provisional: bool,
}

/// All the suppliers of one symbolicator.
pub(crate) struct Suppliers {
    pub(super) config: Arc<Config>,
    in_order: Vec<ConfiguredSupplier>,
    folders: Vec<Arc<Folder>>,
    shared_store: Option<Arc<Connection>>,
    pub(crate) releases: ReleaseFinder,
    has_warned_of_sources: AtomicBool,
}

impl Suppliers {
    pub(super) fn new(config: Arc<Config>) -> Self {
        let mut in_order = Vec::new();
        let mut add = |kind: Kind, supplier: Arc<dyn SymbolSupplier>, connection| {
            in_order.push(ConfiguredSupplier { kind, supplier, connection });
        };
        if let Some(store) = &config.store {
            add(Kind::Store, Arc::new(store.clone()), None);
        }
        for store in &config.project_stores {
            add(Kind::Store, Arc::new(ProjectStore(store.clone())), None);
        }
        let mut connector = Connector::new(&config);
        let mut remote_stores = Vec::new();
        for server in config.shared_store.iter().chain(&config.remote_store) {
            let connection = connector.connect(server, Remedy::SignInToStore);
            let store = RemoteStore { connection: connection.clone(), timeout: config.timeout };
            add(Kind::RemoteStore, Arc::new(store), Some(connection.clone()));
            remote_stores.push(connection);
        }
        let mut folders = Vec::new();
        for source in &config.sources {
            match source {
                Source::Path(path) | Source::FilesIn(path) => {
                    let is_shallow = matches!(source, Source::FilesIn(_));
                    let scope = Scope { path: path.clone(), is_shallow };
                    let folder = Arc::new(Folder::new(scope, config.clone()));
                    folders.push(folder.clone());
                    add(Kind::Folder, folder, None);
                }
                Source::Server(server) => {
                    let connection = connector.connect(server, Remedy::SignInToServer);
                    let server = SymbolServer::new(connection.clone(), config.miss_ttl);
                    add(Kind::Server, Arc::new(server), Some(connection));
                }
            }
        }
        for supplier in &config.suppliers {
            add(Kind::Server, supplier.clone(), None);
        }
        let is_shared_bucket = config.shared_store.as_ref().is_some_and(Server::is_bucket);
        Self {
            in_order,
            folders,
            shared_store: remote_stores.first().filter(|_| is_shared_bucket).cloned(),
            releases: ReleaseFinder::new(&config, remote_stores),
            has_warned_of_sources: AtomicBool::new(false),
            config,
        }
    }

    /// A deadline for all the downloads of one event, or `None` if no supplier uses a network.
    pub(crate) fn event_deadline(&self) -> Option<Deadline> {
        let remote = self.in_order.iter().filter(|supplier| !Kind::LOCAL.contains(&supplier.kind));
        let count = remote.count();
        (count > 0).then(|| Deadline::shared_by(count, self.config.timeout))
    }

    /// Finds an image's cache among the suppliers of these kinds. `warn` gets the warnings.
    pub(super) fn find(
        &self,
        image: &DebugImage,
        wants: Contents,
        deadline: Option<Deadline>,
        kinds: &[Kind],
        warn: &(dyn Fn(&dyn Display) + Sync),
    ) -> Result<Found, Unavailable> {
        let limits = &self.config.limits;
        let exact = Request {
            image,
            limits,
            warn,
            by_guid: false,
            wants,
            keeps_sources: self.config.keep_sources,
            deadline,
            assembly_of: &|id: DebugId| Reader::new(limits).read(&self.assembly_of(id)?).ok(),
        };
        let request = Request { by_guid: image.id.lacks_stamp(), ..exact };
        // An exact match on this machine wins over an earlier supplier's match by GUID alone.
        let local = request.by_guid.then(|| self.search(&exact, Kind::LOCAL).ok()).flatten();
        let Found { file, is_provisional } =
            local.map_or_else(|| self.search(&request, kinds), Ok)?;
        let mut found = Supplied(file);
        // Source bundles on disk are always available, so their files are not put in the store.
        for folder in &self.folders {
            if !(wants & Contents::ALL_SOURCES).are_in(found.cache()) {
                found = folder.with_bundle(&found, &request).unwrap_or(found);
            }
        }
        Ok(Found { file: found.0, is_provisional })
    }

    fn search(&self, request: &Request<'_>, kinds: &[Kind]) -> Result<Found, Unavailable> {
        let mut best: Option<Best> = None;
        let mut attempts = Vec::new();
        for next in self.in_order.iter().filter(|supplier| kinds.contains(&supplier.kind)) {
            if best.as_ref().is_some_and(|best| !self.may_improve(next.kind, best, request)) {
                continue;
            }
            match next.supplier.supply(request) {
                Ok(Supplied(file)) => {
                    best = Some(better(best, Best { from: next.kind, file }));
                    // If a later checksum mismatch discards this cache, this supplier is reported
                    // as not having the PDB.
                    attempts.push(next.attempt(Problem::NotFound));
                }
                Err(problem) => {
                    // A cache that records no checksum was probably made from the same bad PDB.
                    if problem == Problem::ChecksumMismatch {
                        best.take_if(|best| request.checksum_matches(best.file.cache()).is_none());
                    }
                    attempts.push(next.attempt(problem));
                }
            }
        }
        let asked_remote_store = attempts.iter().any(|(kind, _)| *kind == Kind::RemoteStore);
        let has_failed = attempts.iter().any(|(_, attempt)| attempt.problem.is_transient());
        let Best { from, mut file } = best.ok_or_else(|| unavailable(attempts))?;
        let is_provisional = has_failed && missing(file.cache(), request).intersects(request.wants);
        if !Kind::STORES.contains(&from) {
            self.keep_in_shared_store(file.cache(), request);
        }
        let Some(store) = &self.config.store else {
            return Ok(Found { file, is_provisional });
        };
        if from != Kind::Store {
            match self.keep_in(store, file.cache()) {
                Some(stored) => file = stored,
                None => return Ok(Found { file, is_provisional }),
            }
        }
        let still_missing = missing(file.cache(), request) - Contents::CALL_SITES;
        if asked_remote_store && !has_failed && !still_missing.is_empty() {
            note_asked(store, id_of(file.cache()));
        }
        Ok(Found { file, is_provisional })
    }

    /// Whether a supplier of this kind is worth asking for something that the best cache lacks.
    fn may_improve(&self, kind: Kind, best: &Best, request: &Request<'_>) -> bool {
        let cache = best.file.cache();
        let has_assembly = || self.assembly_of(id_of(cache)).is_some();
        let mut missing = missing(cache, request);
        if kind == Kind::Server {
            // A server has only the PDB. So it is asked only if that PDB can add source code or a
            // verified checksum, or if an assembly on disk can add the names.
            let mut from_pdb = Contents::SOURCES;
            from_pdb.set(Contents::VERIFIED, request.image.checksum.is_some());
            return missing.intersects(from_pdb) && Provenance::of(cache).is_some()
                || missing.contains(Contents::NAMES) && has_assembly();
        }
        // A cache that was just converted from a source needs no second check.
        if !Kind::STORES.contains(&best.from) {
            missing -= Contents::VERIFIED;
        }
        if missing.contains(Contents::CALL_SITES) && has_assembly() {
            missing -= Contents::CALL_SITES;
        }
        let was_just_asked =
            |store: &Store| was_asked_within(store, id_of(cache), self.config.miss_ttl);
        if kind == Kind::RemoteStore && self.config.store.as_ref().is_some_and(was_just_asked) {
            // Names and call sites decide a frame's line, so they are worth asking for again.
            missing &= request.wants & (Contents::NAMES | Contents::CALL_SITES);
        }
        !missing.is_empty()
    }

    /// Stores a cache. Returns the store's mapped copy, unless that lacks a part of `cache`.
    fn keep_in(&self, store: &Store, cache: &Cache<'_>) -> Option<CacheFile> {
        let stored = keep(store, cache, self.config.keep_sources).and_then(|added_sources| {
            if added_sources {
                self.warn_of_sources(store);
            }
            store.get(id_of(cache))
        });
        let stored = stored.inspect_err(|error| self.warn_not_kept(error)).ok()??;
        let adds_nothing = matches!(improve(stored.cache(), cache), Ok(None));
        (adds_nothing && is_same_pdb(stored.cache(), cache)).then_some(stored)
    }

    fn keep_in_shared_store(&self, cache: &Cache<'_>, request: &Request<'_>) {
        if let Some(Ok(shared)) = self.shared_store.as_ref().map(|shared| shared.store(None))
            && !request.deadline.is_some_and(|deadline| deadline.has_passed())
            && let Err(error) = keep(&shared, cache, false)
        {
            self.warn_not_kept(&error);
        }
    }

    fn warn_not_kept(&self, error: &ilsym_files::Error) {
        self.config.warn(format_args!("the cache is not kept: {error}"));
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

    /// The assembly that refers to this PDB, if one of the folders has it.
    pub(super) fn assembly_of(&self, id: DebugId) -> Option<Origin> {
        let mut folders = self.folders.iter().filter(|folder| !folder.is_symbol_store());
        folders.find_map(|folder| Some(folder.scanned().assembly_of(id)?.origin.clone()))
    }

    /// What each source on disk holds.
    pub(crate) fn scans(&self) -> Vec<Arc<Scanned>> {
        self.folders.iter().map(|folder| folder.scanned()).collect()
    }

    /// A number that grows whenever a source on disk has changed.
    pub(super) fn count_changes(&self, urgency: Urgency) -> u64 {
        self.folders.iter().map(|folder| folder.count_changes(urgency)).sum()
    }
}

/// What a cache lacks that another supplier might have. Names and a verified PDB are always worth
/// having, but no supplier can be expected to have the source of every document.
fn missing(cache: &Cache<'_>, request: &Request<'_>) -> Contents {
    let wanted = (request.wants | Contents::NAMES | Contents::VERIFIED) - Contents::ALL_SOURCES;
    wanted.missing_from(cache, request.image.checksum())
}

fn unavailable(mut attempts: Vec<(Kind, Attempt)>) -> Unavailable {
    // If a source has the wrong PDB too, the store got it from there. The store is then reported as
    // if it were empty, so that the reason is the same on the first run and on later ones.
    if let [(Kind::Store, stored), later @ ..] = attempts.as_mut_slice()
        && stored.problem == Problem::ChecksumMismatch
        && later.iter().any(|(_, attempt)| attempt.problem == Problem::ChecksumMismatch)
    {
        stored.problem = Problem::NotFound;
    }
    Unavailable::new(attempts.into_iter().map(|(_, attempt)| attempt).collect())
}

/// Chooses between two caches, and merges them if they are of the same PDB.
fn better(earlier: Option<Best>, later: Best) -> Best {
    let Some(earlier) = earlier else {
        return later;
    };
    if id_of(earlier.file.cache()) != id_of(later.file.cache()) {
        return earlier;
    }
    // The earlier supplier wins a tie, unless it is the store, which only has old copies.
    let from = later.from;
    let (preferred, other) =
        if earlier.from == Kind::Store { (later, earlier) } else { (earlier, later) };
    let merged = improve(preferred.file.cache(), other.file.cache()).ok().flatten();
    match merged.and_then(|bytes| CacheFile::from_bytes(bytes).ok()) {
        Some(file) => Best { from, file },
        None => preferred,
    }
}
