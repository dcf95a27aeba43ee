//! A source on disk: a build's output, or a folder laid out as a symbol server is.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use ilsym_convert::internal::Pdb;
use ilsym_files::internal::unpacked;
use ilsym_files::{Error, Origin, Reader, printable};
use ilsym_pdb::{Assembly, DebugId};
use ilsym_store::internal::id_of;

use super::keyed::TopLevel;
use super::layout::{KeyId, compressed_name, source_bundle_name};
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

    /// The file beside the image's key, whose name `name_of` makes from the PDB's.
    fn keyed_file(&self, request: &Request<'_>, name_of: fn(&str) -> String) -> Option<Origin> {
        let name = request.image.debug_file().filter(|_| !self.place.is_shallow)?;
        let top_level = self.top_level(request.config);
        let file = name_of(name);
        let mut ids = KeyId::all_of(request.image).into_iter();
        ids.find_map(|id| top_level.keyed_file(&self.place.path, name, id, &file)).map(Origin::from)
    }

    fn keyed_pdb(&self, request: &Request<'_>, reader: &mut Reader) -> Result<Vec<u8>, Problem> {
        let origin = self
            .keyed_file(request, str::to_owned)
            .or_else(|| self.keyed_file(request, compressed_name));
        let origin = origin.ok_or(Problem::NotFound)?;
        let file = reader.read(&origin)?;
        Ok(unpacked(file, &request.config.limits).map_err(|cause| Error::new(origin, cause))?)
    }

    /// What was found with the files of its source bundle, if this folder has one that adds any.
    pub(super) fn with_bundle(&self, found: &Supplied, request: &Request<'_>) -> Option<Supplied> {
        let config = request.config;
        let mut reader = Reader::new(&config.limits);
        let mut read =
            |origin: &Origin| reader.read(origin).inspect_err(|error| config.warn(error)).ok();
        if let Some(origin) = self.keyed_file(request, source_bundle_name) {
            let bundle = read(&origin)?;
            let pdb = self.keyed_pdb(request, &mut reader).unwrap_or_default();
            return request.with_bundle(
                found,
                &bundle,
                Pdb::parse(&pdb, &config.limits).ok().as_ref(),
            );
        }
        // A symbol store without its mark is not scanned for what its keys would have found.
        if self.is_symbol_store(config) || self.keyed_file(request, str::to_owned).is_some() {
            return None;
        }
        let id = id_of(found.cache());
        let inventory = &self.scanned(config).inventory;
        let bundle = read(ilsym_files::internal::source_bundle_in(inventory, id)?)?;
        let Some(module) = inventory.modules_with(id.guid).iter().find(|it| it.debug_id == id)
        else {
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
        printable(&self.place.path.to_string_lossy()).into_owned()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let mut reader = Reader::new(&request.config.limits);
        if request.image.debug_file().is_some() {
            let keyed =
                self.keyed_pdb(request, &mut reader).and_then(|pdb| request.accept_pdb(&pdb));
            if keyed.is_ok() || self.is_symbol_store(request.config) {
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
