//! Symbol servers, all played on the loopback address.

mod failures;
mod habits;

use ilsym_symbolicate::{Config, DebugImage, Server, Source, Symbolicator};
use ilsym_testkit::server::TestServer;

use crate::support::id;

fn symbolicator(server: &TestServer, adjust: impl FnOnce(&mut Config)) -> Symbolicator {
    let mut config = Config::default();
    (config.sources, config.proxy_from_environment) =
        (vec![Source::Server(Server::new(&server.url).unwrap())], false);
    adjust(&mut config);
    Symbolicator::new(config)
}

fn image() -> DebugImage {
    DebugImage::new(id()).with_debug_file("Shop.pdb")
}
