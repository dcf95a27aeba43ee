//! Symbol servers, and the downloads that they share with a remote store.

use std::sync::Arc;

use ilsym_pdb::PdbChecksum;

use super::request::{Request, Supplied};
use super::supplier::SymbolSupplier;
use crate::{Config, Problem, Server};

#[cfg(feature = "http")]
pub(super) use super::http::Http;

#[cfg(not(feature = "http"))]
#[derive(Debug, Default)]
pub(super) struct Http(());

#[cfg(not(feature = "http"))]
impl Http {
    fn get(
        &self,
        _: &Server,
        _: &str,
        _: Option<&PdbChecksum>,
        _: &Config,
    ) -> Result<Vec<u8>, Problem> {
        Err(Problem::Failed("this program was built without the `http` feature".to_owned()))
    }
}

/// A server, with the client that reaches it.
#[derive(Debug)]
pub(super) struct Remote {
    pub(super) server: Server,
    pub(super) http: Arc<Http>,
}

impl Remote {
    pub(super) fn download(
        &self,
        key: &str,
        checksum: Option<&PdbChecksum>,
        config: &Config,
    ) -> Result<Vec<u8>, Problem> {
        self.http.get(&self.server, key, checksum, config)
    }
}

#[derive(Debug)]
pub(super) struct SymbolServer(pub(super) Remote);

impl SymbolSupplier for SymbolServer {
    fn name(&self) -> String {
        self.0.server.to_string()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let image = request.image;
        let key = image.id.symbol_server_key(image.debug_file().ok_or(Problem::NoFileName)?);
        request.accept_pdb(&self.0.download(&key, image.checksum(), request.config)?)
    }
}
