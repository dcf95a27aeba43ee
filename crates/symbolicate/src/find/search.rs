//! Asking one place for one image. Nothing is stored before its id and checksum are checked.

use std::fmt::Display;

use ilsym_cache::CacheFile;
use ilsym_convert::Options;
use ilsym_files::{Inventory, Origin, Reader};
use ilsym_pdb::{Assembly, DebugId, PortablePdb};

use super::{Finder, Folder, Place};
use crate::store::{first_key, id_of, later_key, shared_key};
use crate::{DebugImage, Problem, Server, Store};

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) finder: &'a Finder,
    pub(super) image: &'a DebugImage,
    /// Whether a PDB with the image's GUID and another stamp will do.
    pub(super) by_guid: bool,
}

fn malformed(error: impl Display) -> Problem {
    Problem::Malformed(error.to_string())
}

impl Search<'_> {
    pub(super) fn ask(&self, place: &Place) -> Result<CacheFile, Problem> {
        match place {
            Place::Store(store) => self.ask_store(store),
            Place::RemoteStore(server) => self.ask_remote_store(server),
            Place::Folder(folder) => self.ask_folder(folder),
            Place::Server(server) => {
                let name = self.image.file_name.as_deref().ok_or(Problem::NoFileName)?;
                let key = self.image.id.symbol_server_key(name);
                self.accept_pdb_bytes(&self.finder.download(
                    server,
                    &key,
                    self.image.checksum.as_ref(),
                )?)
            }
        }
    }

    fn fits(&self, id: DebugId) -> bool {
        id == self.image.id || self.by_guid && id.guid == self.image.id.guid
    }

    fn reader(&self) -> Reader {
        Reader::new(&self.finder.config.limits)
    }

    fn ask_store(&self, store: &Store) -> Result<CacheFile, Problem> {
        let id = self.image.id;
        match store.get(id) {
            Ok(None) if self.by_guid && store.is_shared(id.guid) => {
                return Err(Problem::SharedGuid);
            }
            Ok(None) if self.by_guid => store.get_by_guid(id.guid),
            exact => exact,
        }
        .inspect_err(|error| self.finder.config.warn(error))?
        .ok_or(Problem::NotFound)
    }

    fn ask_remote_store(&self, server: &Server) -> Result<CacheFile, Problem> {
        let id = self.image.id;
        let fetch = |key: String| self.finder.download_from_store(server, &key);
        let mut file = verified(fetch(first_key(id.guid))?)?;
        let found = id_of(file.cache());
        if found != id && found.guid == id.guid {
            match fetch(if self.by_guid { shared_key(id.guid) } else { later_key(id) }) {
                Ok(_) if self.by_guid => return Err(Problem::SharedGuid),
                Ok(bytes) => file = verified(bytes)?,
                Err(Problem::NotFound | Problem::Denied(403)) => {}
                Err(problem) => return Err(problem),
            }
        }
        self.accept_cache(file)
    }

    fn ask_folder(&self, folder: &Folder) -> Result<CacheFile, Problem> {
        let mut keyed = Problem::NotFound;
        if let Some(name) = &self.image.file_name {
            if let Some(path) = folder.keyed_file(name, self.image.id.guid) {
                match self.read(&path.into()).and_then(|bytes| self.accept_pdb_bytes(&bytes)) {
                    Ok(file) => return Ok(file),
                    Err(problem) => keyed = problem,
                }
            }
            if folder.is_symbol_store() {
                return Err(keyed);
            }
        }
        self.ask_inventory(&folder.inventory(&self.finder.config))
    }

    fn ask_inventory(&self, inventory: &Inventory) -> Result<CacheFile, Problem> {
        let modules: Vec<_> = inventory
            .modules_with(self.image.id.guid)
            .iter()
            .filter(|module| self.fits(module.debug_id))
            .collect();
        let caches: Vec<_> =
            inventory.caches.iter().filter(|cache| self.fits(cache.debug_id)).collect();
        let ids: Vec<DebugId> = modules
            .iter()
            .map(|module| module.debug_id)
            .chain(caches.iter().map(|cache| cache.debug_id))
            .collect();
        if ids.windows(2).any(|pair| pair[0] != pair[1]) {
            return Err(Problem::SharedGuid);
        }
        if let Some(module) = modules.first() {
            let limits = &self.finder.config.limits;
            return module.with_pdb(&mut self.reader(), limits, |pdb, _| self.accept_pdb(pdb));
        }
        match caches.iter().max_by_key(|cache| cache.assembly.is_some()) {
            Some(cache) => self.accept_cache(verified(self.read(&cache.origin)?)?),
            None => Err(self.explain_absence(inventory)),
        }
    }

    /// A file of the PDB's name never stands in for it, but it may explain why it is missing.
    fn explain_absence(&self, inventory: &Inventory) -> Problem {
        let is_namesake = |origin: &Origin| {
            self.image
                .file_name
                .as_ref()
                .is_some_and(|name| *name == origin.file_name().to_lowercase())
        };
        let unusable = inventory
            .failed
            .iter()
            .chain(&inventory.skipped)
            .find(|error| is_namesake(&error.origin));
        let other_build =
            || inventory.modules.iter().find(|module| module.origins().iter().any(is_namesake));
        unusable
            .map(Problem::from_file)
            .or_else(|| Some(Problem::OtherBuild(other_build()?.debug_id)))
            .unwrap_or(Problem::NotFound)
    }

    fn read(&self, origin: &Origin) -> Result<Vec<u8>, Problem> {
        Ok(self.reader().read(origin)?)
    }

    fn accept_pdb_bytes(&self, bytes: &[u8]) -> Result<CacheFile, Problem> {
        match PortablePdb::parse(bytes) {
            Ok(pdb) => self.accept_pdb(&pdb),
            Err(ilsym_pdb::Error::WindowsPdb) => Err(Problem::WindowsPdb),
            Err(ilsym_pdb::Error::NotPortablePdb(_)) => {
                Err(malformed("what it gave is not a Portable PDB; a login page, perhaps"))
            }
            Err(error) => Err(malformed(error)),
        }
    }

    fn accept_pdb(&self, pdb: &PortablePdb<'_>) -> Result<CacheFile, Problem> {
        if !self.fits(pdb.id()) {
            return Err(Problem::OtherBuild(pdb.id()));
        }
        if self
            .image
            .checksum
            .as_ref()
            .is_some_and(|checksum| pdb.checksum(checksum.algorithm()) != *checksum)
        {
            return Err(Problem::ChecksumMismatch);
        }
        let config = &self.finder.config;
        let mut options = Options::default();
        (options.sources, options.limits) = (config.keep_sources, config.limits);
        let assembly = self.assembly_of(pdb.id());
        let assembly = assembly.as_deref().and_then(|bytes| Assembly::parse(bytes).ok());
        let conversion =
            ilsym_convert::convert_parsed(pdb, assembly.as_ref(), &options).map_err(malformed)?;
        let name = self.image.file_name.clone().unwrap_or_else(|| pdb.id().to_string());
        conversion
            .warnings()
            .messages()
            .for_each(|message| config.warn(format_args!("{name}: {message}")));
        self.accept_cache(CacheFile::from_bytes(conversion.into_bytes()).map_err(malformed)?)
    }

    /// The assembly that names this PDB, from any build folder: the two are often kept apart.
    fn assembly_of(&self, id: DebugId) -> Option<Vec<u8>> {
        self.finder.folders().filter(|folder| !folder.is_symbol_store()).find_map(|folder| {
            let inventory = folder.inventory(&self.finder.config);
            let paired = inventory
                .modules_with(id.guid)
                .iter()
                .filter(|module| module.debug_id == id)
                .flat_map(|module| &module.assemblies);
            let assembly =
                paired.chain(inventory.orphans.iter().filter(|orphan| orphan.names(id))).next()?;
            self.read(&assembly.origin).ok()
        })
    }

    /// Stores the cache and reopens it from there. If that fails, it is served from memory.
    fn accept_cache(&self, file: CacheFile) -> Result<CacheFile, Problem> {
        let id = id_of(file.cache());
        if !self.fits(id) {
            return Err(Problem::OtherBuild(id));
        }
        let Some(store) = &self.finder.config.store else {
            return Ok(file);
        };
        let stored = store.put(file.cache()).and_then(|_| store.get(id));
        let stored = stored.inspect_err(|error| {
            self.finder.config.warn(format_args!("the cache is not kept: {error}"))
        });
        Ok(stored.ok().flatten().unwrap_or(file))
    }
}

fn verified(bytes: Vec<u8>) -> Result<CacheFile, Problem> {
    let file = CacheFile::from_bytes(bytes).map_err(malformed)?;
    file.cache().verify().map_err(malformed)?;
    Ok(file)
}
