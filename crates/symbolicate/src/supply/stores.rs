//! Stores as suppliers. One in a bucket or on a web server is read by the same code as a folder.

use std::sync::Arc;
use std::time::Duration;

use ilsym_files::printable;
use ilsym_store::Store;
use ilsym_store::internal::{Lookup, find_cache};

use super::connection::Connection;
use super::{Deadline, Problem, Request, Supplied, SymbolSupplier};

impl SymbolSupplier for Store {
    fn name(&self) -> String {
        "the store".to_owned()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let found = find_cache(self, request.image.id, request.by_guid);
        accept(found.inspect_err(|error| (request.warn)(error))?, request)
    }
}

pub(super) struct ProjectStore(pub(super) Store);

impl SymbolSupplier for ProjectStore {
    fn name(&self) -> String {
        printable(&self.0.root().to_string_lossy()).into_owned()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        self.0.supply(request)
    }
}

pub(super) struct RemoteStore {
    pub(super) connection: Arc<Connection>,
    /// The time limit of a request that has no deadline.
    pub(super) timeout: Duration,
}

impl SymbolSupplier for RemoteStore {
    fn name(&self) -> String {
        self.connection.server.to_string()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let deadline = request.deadline.unwrap_or_else(|| Deadline::shared_by(1, self.timeout));
        let store = self.connection.store(Some(deadline))?;
        accept(find_cache(&store, request.image.id, request.by_guid)?, request)
    }
}

fn accept(found: Lookup, request: &Request<'_>) -> Result<Supplied, Problem> {
    match found {
        Lookup::Found(file) => request.accept_verified(file),
        Lookup::Absent => Err(Problem::NotFound),
        Lookup::SharedGuid => Err(Problem::SharedGuid),
    }
}
