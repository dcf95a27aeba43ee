//! Making a symbolicator's settings from the environment and the flags for stores and symbols.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::{Config, Server, Source, Store};
use anyhow::Context;

use crate::cli::args::Locations;
use crate::cli::{advice, output, store};

pub(crate) fn config(args: &Locations) -> anyhow::Result<Config> {
    let mut config = Config::default();
    for text in &args.symbols {
        config.sources.extend(Source::parse(text)?);
    }
    config.remote_store = args.remote_store.as_deref().map(remote_store).transpose()?;
    add_credentials(&mut config);
    let mut folder = args.store.as_ref().map(Store::open).transpose()?;
    if let Some(bucket) = folder.take_if(|store| store.is_bucket()) {
        config.shared_store = Some(Server::new(&bucket.root().to_string_lossy())?);
    }
    config.advice =
        if folder.is_some() { advice::with_named_store } else { advice::with_default_store };
    config.store = folder.or_else(|| store::default_folder().map(Store::new));
    config.keep_sources = !args.no_sources;
    config.timeout = Duration::from_secs(args.timeout);
    config.on_warning = Some(Arc::new(|message| output::warning(message)));
    Ok(config)
}

/// A message about the folder of `--store`, if that does not exist and there is no other store.
pub(crate) fn absent_store(args: &Locations, config: &Config) -> Option<String> {
    let has_no_other = config.shared_store.is_none() && config.remote_store.is_none();
    let folder = args.store.as_ref().filter(|folder| has_no_other && !folder.exists())?;
    Some(format!(
        "the store {0} does not exist; check its path, or create it with `ilsym convert INPUT \
         --store {0} --release NAME`",
        output::shown(folder)
    ))
}

/// Adds the tokens and the `.netrc` file that the environment names.
pub fn add_credentials(config: &mut Config) {
    let authorised = |server: Server, variable: &str| {
        server.with_token(&std::env::var(variable).unwrap_or_default())
    };
    for source in &mut config.sources {
        if let Source::Server(server) = source {
            *server = authorised(server.clone(), "ILSYM_SYMBOLS_TOKEN");
        }
    }
    let remote_store = config.remote_store.take();
    config.remote_store = remote_store.map(|server| authorised(server, "ILSYM_STORE_TOKEN"));
    config.netrc = netrc_path();
}

/// Makes a program that runs for long soon notice new builds, and the end of an outage.
pub fn expect_deployments(config: &mut Config) {
    // A miss is tried again at once, or after 500 ms if any store is remote.
    let has_remote_store = config.shared_store.is_some() || config.remote_store.is_some();
    config.store_miss_ttl = Some(Duration::from_millis(if has_remote_store { 500 } else { 0 }));
    config.failure_ttl = Duration::from_secs(5);
}

fn remote_store(url: &str) -> anyhow::Result<Server> {
    if !url.contains("://") || Path::new(url).is_absolute() {
        anyhow::bail!(
            "--remote-store takes a URL, such as https:// or s3://; give a folder or a network share with --store"
        );
    }
    Server::new(url).context("--remote-store")
}

/// `NETRC`, or the file in the home folder, which on Windows is often `_netrc`.
fn netrc_path() -> Option<PathBuf> {
    let named = std::env::var_os("NETRC").filter(|path| !path.is_empty());
    named.map(PathBuf::from).or_else(|| {
        let home = std::env::home_dir()?;
        [".netrc", "_netrc"].map(|name| home.join(name)).into_iter().find(|path| path.exists())
    })
}
