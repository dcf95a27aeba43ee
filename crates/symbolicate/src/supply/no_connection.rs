//! What takes the place of `connection.rs` without the `http` feature. Every request fails.

use std::sync::Arc;

use ilsym_pdb::PdbChecksum;
use ilsym_store::Store;

use super::{Config, Deadline, Problem, Remedy, Server};

const NO_FEATURE: &str = "this program was built without the `http` and `buckets` features";

pub(super) struct Connector;

pub(super) struct Connection {
    pub(super) server: Server,
}

impl Connector {
    pub(super) fn new(_: &Arc<Config>) -> Self {
        Self
    }

    pub(super) fn connect(&mut self, server: &Server, _: Remedy) -> Arc<Connection> {
        Arc::new(Connection { server: server.clone() })
    }
}

impl Connection {
    pub(super) fn download(
        &self,
        _: &str,
        _: Option<&PdbChecksum>,
        _: Option<Deadline>,
    ) -> Result<Vec<u8>, Problem> {
        Err(Problem::Failed(NO_FEATURE.to_owned()))
    }

    pub(super) fn store(&self, _: Option<Deadline>) -> Result<Store, Problem> {
        Err(Problem::Failed(NO_FEATURE.to_owned()))
    }

    pub(super) fn explain(&self, _: &Problem) -> Option<String> {
        None
    }
}
