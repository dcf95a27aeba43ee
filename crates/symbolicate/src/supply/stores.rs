//! The store, and a store in a bucket or on a web server, as suppliers.

use std::sync::Arc;

use ilsym_store::internal::{first_key, id_of, later_key, parse_release, release_key, shared_key};
use ilsym_store::{Release, Store};

use super::Deadline;
use super::remote::Remote;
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
            Ok(None) if request.by_guid && self.is_shared(id.guid)? => {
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
pub(super) struct RemoteStore(pub(super) Arc<Remote>);

impl RemoteStore {
    /// A 403 here has nothing to do with a checksum.
    fn read(
        &self,
        key: &str,
        deadline: Option<Deadline>,
        config: &Config,
    ) -> Result<Vec<u8>, Problem> {
        self.0.download(key, None, deadline, config).map_err(|problem| match problem {
            Problem::ForbiddenWithoutChecksum => Problem::Denied(403),
            other => other,
        })
    }

    pub(super) fn release(&self, name: &str, config: &Config) -> Result<Option<Release>, String> {
        match self.read(&release_key(name), None, config) {
            Ok(json) => {
                parse_release(&json).map(Some).map_err(|error| format!("{}: {error}", self.name()))
            }
            Err(Problem::NotFound) => Ok(None),
            Err(problem) => Err(self.0.explain(problem, config).to_string()),
        }
    }
}

impl SymbolSupplier for RemoteStore {
    fn name(&self) -> String {
        self.0.server.to_string()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let id = request.image.id;
        let read = |key: &str| self.read(key, request.deadline, request.config);
        let mut file = verified(read(&first_key(id.guid))?)?;
        let found = id_of(file.cache());
        if found != id && found.guid == id.guid {
            let key = if request.by_guid { shared_key(id.guid) } else { later_key(id) };
            match read(&key) {
                Ok(_) if request.by_guid => return Err(Problem::SharedGuid),
                Ok(bytes) => file = verified(bytes)?,
                Err(problem) if problem.may_be_absence() => {}
                Err(problem) => return Err(problem),
            }
        }
        request.accept_verified(file)
    }
}
