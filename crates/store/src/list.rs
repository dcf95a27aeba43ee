//! Listing a store's releases and caches.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::time::SystemTime;

use ilsym_cache::internal::Outline;
use ilsym_files::Error;
use ilsym_pdb::DebugId;

use crate::backend::ListedFile;
use crate::keys::{CacheKey, Role, first_key, id_of, later_key, release_name};
use crate::{Release, ReleaseModule, Store};

/// What a store holds.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// The releases, newest first.
    pub releases: Vec<ListedRelease>,
    /// The caches, sorted by id.
    pub caches: Vec<ListedCache>,
    /// The files that could not be read.
    pub unreadable: Vec<Error>,
}

/// A release in a store.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ListedRelease {
    /// Its name.
    pub name: String,
    /// When it was first recorded or, if its file does not say, last written.
    pub recorded: SystemTime,
    /// Its modules.
    pub release: Release,
}

/// A cache in a store.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ListedCache {
    /// Its file.
    pub path: PathBuf,
    /// The id of its PDB.
    pub debug_id: DebugId,
    /// The name of its module, if it has names.
    pub module: Option<String>,
    /// Its size.
    pub bytes: u64,
    /// Whether it holds source code.
    pub has_sources: bool,
}

impl Listing {
    /// The cache of a release's module, if the store has it.
    pub fn cache_of(&self, module: &ReleaseModule) -> Option<&ListedCache> {
        let guid = module.debug_id.guid;
        let first = self.caches.partition_point(|cache| cache.debug_id.guid < guid);
        let mut same_guid =
            self.caches[first..].iter().take_while(|cache| cache.debug_id.guid == guid);
        same_guid.find(|cache| module.refers_to(cache.debug_id))
    }
}

type ModuleNames<'r> = HashMap<DebugId, &'r str>;

/// A module without an MVID is named after its PDB, so it is left out.
fn module_names(releases: &[ListedRelease]) -> ModuleNames<'_> {
    let modules = releases.iter().flat_map(|listed| &listed.release.modules);
    let with_assembly = modules.filter(|module| module.mvid.is_some());
    with_assembly.map(|module| (module.debug_id, module.name.as_str())).collect()
}

impl Store {
    /// Every release and cache. Caches are not verified. `progress` is called for each cache, with
    /// the number of caches.
    pub fn list(&self, progress: impl Fn(usize) + Sync) -> Result<Listing, Error> {
        let mut listing = self.list_releases()?;
        let mut files = self.cache_files()?;
        files.retain(|file| file.key.role != Role::SharedMark);
        let names = module_names(&listing.releases);
        let caches = self.map(&files, |file| {
            progress(files.len());
            self.describe(&file.key.text(), &names)
        });
        listing.caches = self.readable(caches, &mut listing.unreadable)?;
        listing.caches.sort_by_key(|cache| cache.debug_id);
        Ok(listing)
    }

    /// One release with its caches, if it was recorded.
    pub fn list_release(&self, name: &str) -> Result<Option<Listing>, Error> {
        let key = self.key_of_release(name)?;
        let file = self.release_files()?.into_iter().find(|file| file.key == key);
        let Some(listed) = file.map(|file| self.read_listed(&file)).transpose()?.flatten() else {
            return Ok(None);
        };
        let modules = &listed.release.modules;
        let ids = modules.iter().map(|module| module.debug_id);
        let keys = BTreeSet::from_iter(ids.flat_map(|id| [first_key(id.guid), later_key(id)]));
        let names = module_names(std::slice::from_ref(&listed));
        let described = self.map(&Vec::from_iter(keys), |key| self.describe(key, &names));
        let mut unreadable = Vec::new();
        let mut caches = self.readable(described, &mut unreadable)?;
        caches.retain(|cache| modules.iter().any(|module| module.refers_to(cache.debug_id)));
        caches.sort_by_key(|cache| cache.debug_id);
        Ok(Some(Listing { releases: vec![listed], caches, unreadable }))
    }

    /// Every release, and no caches.
    pub fn list_releases(&self) -> Result<Listing, Error> {
        let mut listing = Listing::default();
        listing.releases =
            self.map_release_files(|file| self.read_listed(file), &mut listing.unreadable)?;
        listing.releases.sort_by_key(|listed| std::cmp::Reverse(listed.recorded));
        Ok(listing)
    }

    /// Reads each release's file with `read`. The file that was written last comes first, because
    /// a release records its own time only to the second.
    pub(crate) fn map_release_files<T: Send>(
        &self,
        read: impl Fn(&ListedFile<String>) -> Result<Option<T>, Error> + Sync,
        unreadable: &mut Vec<Error>,
    ) -> Result<Vec<T>, Error> {
        let mut files = self.release_files()?;
        files.sort_by_cached_key(|file| {
            std::cmp::Reverse((file.modified, release_name(&file.key), file.key.clone()))
        });
        self.readable(self.map(&files, read), unreadable)
    }

    /// Returns what was read, and adds the errors to `unreadable`. It fails if a bucket is down.
    fn readable<T>(
        &self,
        results: Vec<Result<Option<T>, Error>>,
        unreadable: &mut Vec<Error>,
    ) -> Result<Vec<T>, Error> {
        let mut read = Vec::new();
        for result in results {
            match result {
                Ok(item) => read.extend(item),
                Err(error) if self.is_unreachable(&error) => return Err(error),
                Err(error) => unreadable.push(error),
            }
        }
        Ok(read)
    }

    /// Every file under a GUID, sorted by key. A store that does not exist is an error.
    pub(crate) fn cache_files(&self) -> Result<Vec<ListedFile<CacheKey>>, Error> {
        let mut folders = self.backend.folders()?;
        folders.retain(|name| name.len() == 2 && name.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let mut files = Vec::new();
        for listed in self.map(&folders, |folder| self.files_in(folder, CacheKey::parse)) {
            files.extend(listed?);
        }
        files.sort_unstable_by_key(|file| file.key);
        Ok(files)
    }

    /// From a bucket, only a cache's header and directory are downloaded. If that fails, reading the
    /// whole file gives the answer or the cause.
    fn describe(&self, key: &str, names: &ModuleNames<'_>) -> Result<Option<ListedCache>, Error> {
        match self.backend.read_part(key, Outline::HEADER) {
            Ok(None) => Ok(None),
            Ok(Some(header)) => match self.describe_by_parts(key, &header, names) {
                None => self.describe_whole(key),
                described => Ok(described),
            },
            Err(_) => self.describe_whole(key),
        }
    }

    fn describe_by_parts(
        &self,
        key: &str,
        header: &[u8],
        names: &ModuleNames<'_>,
    ) -> Option<ListedCache> {
        let read = |bytes| self.backend.read_part(key, bytes).ok()?;
        let outline = Outline::new(header, read)?;
        let debug_id = DebugId::from_bytes(outline.pdb_id());
        let module = match names.get(&debug_id) {
            _ if !outline.has_names() => None,
            Some(&name) => Some(name.to_owned()),
            None => Some(outline.module_name(read)?),
        };
        let (bytes, has_sources) = (outline.file_size(), outline.has_sources());
        Some(ListedCache { path: self.backend.path(key), debug_id, module, bytes, has_sources })
    }

    fn describe_whole(&self, key: &str) -> Result<Option<ListedCache>, Error> {
        Ok(self.backend.open_cache(key).content?.map(|file| ListedCache {
            path: self.backend.path(key),
            debug_id: id_of(file.cache()),
            module: file.cache().names().map(|names| names.module().name.to_owned()),
            bytes: file.cache().as_bytes().len() as u64,
            has_sources: file.cache().has_sources(),
        }))
    }
}
