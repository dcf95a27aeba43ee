//! Looking for an image's symbols: in the store, in the remote store, then in each source.

mod folder;
#[cfg(feature = "http")]
mod http;
mod search;

use std::sync::Arc;

use ilsym_cache::CacheFile;
use ilsym_files::{Inventory, printable};
use ilsym_pdb::PdbChecksum;

use crate::{Config, DebugImage, Problem, Server, Source, Store, Unavailable};
use folder::Folder;
use search::Search;

#[derive(Debug)]
enum Place {
    Store(Store),
    RemoteStore(Server),
    Folder(Folder),
    Server(Server),
}

impl Place {
    fn is_local(&self) -> bool {
        matches!(self, Self::Store(_) | Self::Folder(_))
    }

    fn name(&self) -> String {
        match self {
            Self::Store(_) => "the store".to_owned(),
            Self::Folder(folder) => printable(&folder.path.to_string_lossy()).into_owned(),
            Self::RemoteStore(server) | Self::Server(server) => server.to_string(),
        }
    }
}

/// An image, and whether a cache without names is only a last resort.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Request {
    pub(crate) image: DebugImage,
    pub(crate) wants_names: bool,
}

#[derive(Debug)]
pub(crate) struct Finder {
    pub(crate) config: Config,
    places: Vec<Place>,
    #[cfg(feature = "http")]
    http: http::Http,
}

impl Finder {
    pub(crate) fn new(config: Config) -> Self {
        let sources = config.sources.iter().cloned().map(|source| match source {
            Source::Path(path) => Place::Folder(Folder::new(path)),
            Source::Server(server) => Place::Server(server),
        });
        let stores = [
            config.store.clone().map(Place::Store),
            config.remote_store.clone().map(Place::RemoteStore),
        ];
        Self {
            places: stores.into_iter().flatten().chain(sources).collect(),
            config,
            #[cfg(feature = "http")]
            http: http::Http::default(),
        }
    }

    pub(crate) fn find(&self, request: &Request) -> Result<CacheFile, Unavailable> {
        let image = &request.image;
        let is_enough = |file: &CacheFile| !request.wants_names || file.cache().names().is_some();
        // An exact match wins even over an earlier place's match by GUID, if it is near.
        let exact = Search { finder: self, image, by_guid: false };
        let near = self.places.iter().filter(|place| place.is_local() && image.lacks_stamp());
        if let Some(file) = near.filter_map(|place| exact.ask(place).ok()).find(is_enough) {
            return Ok(file);
        }

        let search = Search { by_guid: image.lacks_stamp(), ..exact };
        let (mut attempts, mut nameless) = (Vec::new(), None);
        for place in self.places.iter() {
            if nameless.is_some() && !place.is_local() {
                continue;
            }
            match search.ask(place) {
                Ok(file) if is_enough(&file) => return Ok(file),
                Ok(file) => nameless = Some(file),
                Err(problem) => attempts.push((place.name(), problem)),
            }
        }
        nameless.ok_or_else(|| Unavailable(attempts.into()))
    }

    fn folders(&self) -> impl Iterator<Item = &Folder> {
        self.places
            .iter()
            .filter_map(|place| if let Place::Folder(folder) = place { Some(folder) } else { None })
    }

    /// What each source on disk holds.
    pub(crate) fn inventories(&self) -> impl Iterator<Item = Arc<Inventory>> {
        self.folders().map(|folder| folder.inventory(&self.config))
    }

    #[cfg(feature = "http")]
    pub(crate) fn download(
        &self,
        server: &Server,
        key: &str,
        checksum: Option<&PdbChecksum>,
    ) -> Result<Vec<u8>, Problem> {
        self.http.get(server, key, checksum, &self.config)
    }

    #[cfg(not(feature = "http"))]
    pub(crate) fn download(
        &self,
        _: &Server,
        _: &str,
        _: Option<&PdbChecksum>,
    ) -> Result<Vec<u8>, Problem> {
        Err(Problem::Failed("this program was built without the `http` feature".to_owned()))
    }

    /// A file of the remote store. S3 answers 403, not 404, unless the caller may list the bucket.
    pub(crate) fn download_from_store(
        &self,
        server: &Server,
        key: &str,
    ) -> Result<Vec<u8>, Problem> {
        self.download(server, key, None).map_err(|problem| match problem {
            Problem::ForbiddenWithoutChecksum => Problem::Denied(403),
            other => other,
        })
    }
}
