//! A source on disk: a build's output, or a folder laid out as a symbol server is.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use ilsym_files::{Reader, printable};
use ilsym_pdb::DebugId;

use super::keyed::TopLevel;
use super::listing::{Freshness, Listing, Place, RECENT, Scanned};
use super::request::{Request, Supplied};
use super::supplier::SymbolSupplier;
use crate::{Config, Problem};

#[derive(Debug)]
pub(super) struct Folder {
    place: Place,
    top_level: Mutex<Option<Arc<TopLevel>>>,
    listing: Mutex<Option<Listing>>,
    /// How often the folder was seen to have changed.
    changes: AtomicU64,
}

impl Folder {
    pub(super) fn new(place: Place) -> Self {
        Self {
            place,
            top_level: Mutex::default(),
            listing: Mutex::default(),
            changes: AtomicU64::new(0),
        }
    }

    /// All that it holds. It is scanned when this is first needed, and after a change.
    pub(super) fn scanned(&self, config: &Config) -> Arc<Scanned> {
        let mut listing = self.listing.lock().unwrap_or_else(PoisonError::into_inner);
        let is_old = |listing: &mut Listing| listing.made.elapsed() >= config.miss_ttl;
        if listing.take_if(is_old).is_some_and(|mut old| old.has_changed(&self.place)) {
            self.changes.fetch_add(1, Ordering::Relaxed);
        }
        listing.get_or_insert_with(|| Listing::new(&self.place, config)).scanned.clone()
    }

    /// Drops the listing if the folder has changed, and returns how often it has.
    pub(super) fn count_changes(&self, freshness: Freshness) -> u64 {
        let listing = match freshness {
            Freshness::Prompt => Some(self.listing.lock().unwrap_or_else(PoisonError::into_inner)),
            // Another thread is looking already.
            Freshness::Thrifty => self.listing.try_lock().ok(),
        };
        if let Some(mut listing) = listing
            && listing.take_if(|listing| listing.is_outdated(&self.place, freshness)).is_some()
        {
            self.changes.fetch_add(1, Ordering::Relaxed);
        }
        self.changes.load(Ordering::Relaxed)
    }

    fn top_level(&self, config: &Config) -> Arc<TopLevel> {
        let mut top_level = self.top_level.lock().unwrap_or_else(PoisonError::into_inner);
        top_level.take_if(|top_level| top_level.listed.elapsed() >= RECENT.min(config.miss_ttl));
        top_level.get_or_insert_with(|| TopLevel::of(&self.place.path).into()).clone()
    }

    pub(super) fn is_symbol_store(&self, config: &Config) -> bool {
        !self.place.is_shallow && self.top_level(config).is_symbol_store()
    }
}

impl SymbolSupplier for Folder {
    fn name(&self) -> String {
        printable(&self.place.path.to_string_lossy()).into_owned()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let mut reader = Reader::new(&request.config.limits);
        if let Some(name) = request.image.debug_file().filter(|_| !self.place.is_shallow) {
            let top_level = self.top_level(request.config);
            let keyed = match top_level.keyed_file(&self.place.path, name, request.image.id.guid) {
                Some(path) => reader.read(&path.into()).map_err(Problem::from),
                None => Err(Problem::NotFound),
            };
            let keyed = keyed.and_then(|pdb| request.accept_pdb(&pdb));
            if keyed.is_ok() || top_level.is_symbol_store() {
                return keyed;
            }
        }
        supply_from(&self.scanned(request.config), request, &mut reader)
    }
}

fn supply_from(
    scanned: &Scanned,
    request: &Request<'_>,
    reader: &mut Reader,
) -> Result<Supplied, Problem> {
    let inventory = &scanned.inventory;
    let modules = inventory.modules_with(request.image.id.guid).iter();
    let mut modules = modules.filter(|module| request.fits(module.debug_id));
    let caches = inventory.caches.iter().filter(|cache| request.fits(cache.debug_id));

    let module_ids = modules.clone().map(|module| module.debug_id);
    let ids: Vec<DebugId> = module_ids.chain(caches.clone().map(|cache| cache.debug_id)).collect();
    if ids.iter().any(|&id| id != ids[0]) {
        return Err(Problem::SharedGuid);
    }
    if let Some(module) = modules.next() {
        let limits = &request.config.limits;
        return module
            .with_build(reader, limits, |pdb, assembly, _| request.accept_build(pdb, assembly));
    }
    match caches.max_by_key(|cache| cache.assembly.is_some()) {
        Some(cache) => request.accept_cache(reader.read(&cache.origin)?),
        None => Err(scanned.explain_absence(request.image.debug_file())),
    }
}
