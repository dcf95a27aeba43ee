//! The store, and its copy on a web server, as suppliers.

use ilsym_store::internal::{first_key, id_of, later_key, parse_release, release_key, shared_key};
use ilsym_store::{Release, Store};

use super::network::Remote;
use super::request::{Request, Supplied, verified};
use super::supplier::SymbolSupplier;
use crate::{Config, Problem};

impl SymbolSupplier for Store {
    fn name(&self) -> String {
        "the store".to_owned()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let id = request.image.id;
        let file = match self.get(id) {
            Ok(None) if request.by_guid && self.is_shared(id.guid) => {
                return Err(Problem::SharedGuid);
            }
            Ok(None) if request.by_guid => self.get_by_guid(id.guid),
            exact => exact,
        };
        let file = file.inspect_err(|error| request.config.warn(error))?;
        request.accept_verified(file.ok_or(Problem::NotFound)?)
    }
}

#[derive(Debug)]
pub(super) struct RemoteStore(pub(super) Remote);

impl RemoteStore {
    /// S3 answers 403, not 404, unless the caller may list the bucket.
    fn read(&self, key: &str, config: &Config) -> Result<Vec<u8>, Problem> {
        self.0.download(key, None, config).map_err(|problem| match problem {
            Problem::ForbiddenWithoutChecksum => Problem::Denied(403),
            other => other,
        })
    }

    pub(super) fn release(&self, name: &str, config: &Config) -> Result<Option<Release>, String> {
        let server = &self.0.server;
        match self.read(&release_key(name), config) {
            Ok(json) => {
                parse_release(&json).map(Some).map_err(|error| format!("{server}: {error}"))
            }
            Err(Problem::NotFound) => Ok(None),
            Err(problem) => Err(format!("{server}: {problem}")),
        }
    }
}

impl SymbolSupplier for RemoteStore {
    fn name(&self) -> String {
        self.0.server.to_string()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let id = request.image.id;
        let mut file = verified(self.read(&first_key(id.guid), request.config)?)?;
        let found = id_of(file.cache());
        if found != id && found.guid == id.guid {
            let key = if request.by_guid { shared_key(id.guid) } else { later_key(id) };
            match self.read(&key, request.config) {
                Ok(_) if request.by_guid => return Err(Problem::SharedGuid),
                Ok(bytes) => file = verified(bytes)?,
                Err(Problem::NotFound | Problem::Denied(403)) => {}
                Err(problem) => return Err(problem),
            }
        }
        request.accept_verified(file)
    }
}
