//! A source on disk: a build's output, or a folder laid out as a symbol server is.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ilsym_convert::internal::Pdb;
use ilsym_files::internal::{source_bundle_in, unpacked};
use ilsym_files::{Error, Origin, Reader, printable};
use ilsym_pdb::{Assembly, DebugId};
use ilsym_store::internal::id_of;
use parking_lot::Mutex;

use super::folder_scan::{CHECK_INTERVAL, Scanned, Scope, Urgency, WatchedScan};
use super::keyed::TopLevel;
use super::layout::{KeyId, compressed_name, source_bundle_name};
use super::{Config, Problem, Request, Supplied, SymbolSupplier};

#[derive(Debug)]
pub(super) struct Folder {
    scope: Scope,
    config: Arc<Config>,
    top_level: Mutex<Option<Arc<TopLevel>>>,
    scan: Mutex<Option<WatchedScan>>,
    /// How often the folder was seen to have changed.
    changes: AtomicU64,
}

impl Folder {
    pub(super) fn new(scope: Scope, config: Arc<Config>) -> Self {
        Self {
            scope,
            config,
            top_level: Mutex::default(),
            scan: Mutex::default(),
            changes: AtomicU64::new(0),
        }
    }

    /// What the folder holds. It is scanned when this is first needed, and again after a change.
    pub(super) fn scanned(&self) -> Arc<Scanned> {
        let mut scan = self.scan.lock();
        let is_old = |scan: &mut WatchedScan| scan.made.elapsed() >= scan.lifetime(&self.config);
        let may_differ = |mut old: WatchedScan| old.met_failure() || old.has_changed(&self.scope);
        if scan.take_if(is_old).is_some_and(may_differ) {
            self.changes.fetch_add(1, Ordering::Relaxed);
        }
        scan.get_or_insert_with(|| WatchedScan::new(&self.scope, &self.config)).scanned.clone()
    }

    /// Drops the scan if the folder has changed, and returns how often it has.
    pub(super) fn count_changes(&self, urgency: Urgency) -> u64 {
        let scan = match urgency {
            Urgency::High => Some(self.scan.lock()),
            // If the lock is taken, another thread is checking or scanning already.
            Urgency::Low => self.scan.try_lock(),
        };
        if let Some(mut scan) = scan
            && scan.take_if(|scan| scan.is_outdated(&self.scope, urgency)).is_some()
        {
            self.changes.fetch_add(1, Ordering::Relaxed);
        }
        self.changes.load(Ordering::Relaxed)
    }

    fn top_level(&self) -> Arc<TopLevel> {
        let mut top_level = self.top_level.lock();
        let max_age = CHECK_INTERVAL.min(self.config.miss_ttl);
        top_level.take_if(|top_level| top_level.listed.elapsed() >= max_age);
        top_level.get_or_insert_with(|| TopLevel::of(&self.scope.path).into()).clone()
    }

    pub(super) fn is_symbol_store(&self) -> bool {
        !self.scope.is_shallow && self.top_level().is_symbol_store()
    }

    /// A file in the folder of the image's symbol-server key. `name_of` makes the file's name from
    /// the PDB's.
    fn keyed_file(&self, request: &Request<'_>, name_of: fn(&str) -> String) -> Option<Origin> {
        let name = request.image.debug_file().filter(|_| !self.scope.is_shallow)?;
        let top_level = self.top_level();
        let file = name_of(name);
        let mut ids = KeyId::all_of(request.image).into_iter();
        ids.find_map(|id| top_level.keyed_file(&self.scope.path, name, id, &file)).map(Origin::from)
    }

    fn keyed_pdb(&self, request: &Request<'_>, reader: &mut Reader) -> Result<Vec<u8>, Problem> {
        let plain = self.keyed_file(request, str::to_owned);
        let origin = plain.or_else(|| self.keyed_file(request, compressed_name));
        let origin = origin.ok_or(Problem::NotFound)?;
        let file = reader.read(&origin)?;
        Ok(unpacked(file, request.limits).map_err(|cause| Error::new(origin, cause))?)
    }

    /// Adds the files of the build's source bundle to a cache, if this folder has that bundle.
    pub(super) fn with_bundle(&self, found: &Supplied, request: &Request<'_>) -> Option<Supplied> {
        let config = &self.config;
        let mut reader = Reader::new(&config.limits);
        let mut read =
            |origin: &Origin| reader.read(origin).inspect_err(|error| config.warn(error)).ok();
        if let Some(origin) = self.keyed_file(request, source_bundle_name) {
            let bundle = read(&origin)?;
            let pdb = self.keyed_pdb(request, &mut reader).unwrap_or_default();
            let pdb = Pdb::parse(&pdb, &config.limits).ok();
            return request.with_bundle(found, &bundle, pdb.as_ref());
        }
        // A symbol store may be huge, so it is not scanned. A PDB under its key shows that the
        // folder is one, even if it has no marker file.
        if self.is_symbol_store() || self.keyed_file(request, str::to_owned).is_some() {
            return None;
        }
        let id = id_of(found.cache());
        let inventory = &self.scanned().inventory;
        let bundle = read(source_bundle_in(inventory, id)?)?;
        let mut modules = inventory.modules_with(id.guid).iter();
        let Some(module) = modules.find(|module| module.debug_id == id) else {
            return request.with_bundle(found, &bundle, None);
        };
        let add = |pdb: &Pdb<'_>, _: Option<&Assembly<'_>>, _: &Origin| {
            Ok::<_, Error>(request.with_bundle(found, &bundle, Some(pdb)))
        };
        module.with_build(&mut reader, &config.limits, add).ok()?
    }
}

impl SymbolSupplier for Folder {
    fn name(&self) -> String {
        printable(&self.scope.path.to_string_lossy()).into_owned()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let mut reader = Reader::new(request.limits);
        if request.image.debug_file().is_some() {
            let keyed =
                self.keyed_pdb(request, &mut reader).and_then(|pdb| request.accept_pdb(&pdb));
            if keyed.is_ok() || self.is_symbol_store() {
                return keyed;
            }
        }
        supply_from(&self.scanned(), request, &mut reader)
    }
}

fn supply_from(
    scanned: &Scanned,
    request: &Request<'_>,
    reader: &mut Reader,
) -> Result<Supplied, Problem> {
    let inventory = &scanned.inventory;
    let modules = inventory.modules_with(request.image.id.guid).iter();
    let mut modules = modules.filter(|module| request.accepts_id(module.debug_id));
    let caches = inventory.caches.iter().filter(|cache| request.accepts_id(cache.debug_id));

    let module_ids = modules.clone().map(|module| module.debug_id);
    let ids: Vec<DebugId> = module_ids.chain(caches.clone().map(|cache| cache.debug_id)).collect();
    if ids.iter().any(|&id| id != ids[0]) {
        return Err(Problem::SharedGuid);
    }
    if let Some(module) = modules.next() {
        let limits = request.limits;
        return module
            .with_build(reader, limits, |pdb, assembly, _| request.accept_build(pdb, assembly));
    }
    match caches.max_by_key(|cache| cache.assembly.is_some()) {
        Some(cache) => request.accept_cache(reader.read(&cache.origin)?),
        None => Err(scanned.explain_absence(request.image.debug_file())),
    }
}
