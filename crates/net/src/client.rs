//! Connections: which proxy, which certificates, and how many at once.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use reqwest::Url;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::sync::Semaphore;

use crate::Error;
use crate::proxy::{Proxies, Proxy};

/// The most requests that one client has open to one host.
pub const REQUESTS_PER_HOST: usize = 16;

/// An HTTP client. Its clones share their connections.
#[derive(Clone)]
pub struct Client(Arc<Shared>);

struct Shared {
    proxies: Proxies,
    pools: Mutex<HashMap<PoolKind, reqwest::Client>>,
    permits_by_host: Mutex<HashMap<String, Arc<Semaphore>>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct PoolKind {
    proxy: Option<Proxy>,
    /// Loading the system's certificates is slow, and fails where there are none.
    uses_tls: bool,
    connect_timeout: Option<Duration>,
}

/// How to reach one host.
pub(crate) struct Route {
    pub(crate) pool: reqwest::Client,
    pub(crate) permits: Arc<Semaphore>,
    /// The host and the proxy, for errors.
    pub(crate) description: String,
}

impl Client {
    /// A client that has made no connection yet.
    pub fn new(proxy_from_environment: bool) -> Self {
        let variable = |name: &str| {
            let value = std::env::var_os(name).filter(|_| proxy_from_environment)?;
            Some(value.to_string_lossy().into_owned())
        };
        Self(Arc::new(Shared {
            proxies: Proxies::read(variable),
            pools: Mutex::default(),
            permits_by_host: Mutex::default(),
        }))
    }

    /// The proxy that a URL is reached through, in words that hold no secret.
    pub fn describe_proxy(&self, url: &Url) -> Option<String> {
        let Proxy { url, variable } = self.0.proxies.for_url(url).ok()??;
        Some(format!("the proxy {} of {variable}", host_and_port(&url)))
    }

    pub(crate) fn route(
        &self,
        url: &Url,
        connect_timeout: Option<Duration>,
    ) -> Result<Route, Error> {
        let host = host_and_port(url);
        let proxy = self.0.proxies.for_url(url)?;
        let through = self.describe_proxy(url).map(|proxy| format!(", through {proxy},"));
        let description = format!("{host}{}", through.unwrap_or_default());
        let is_https = |url: &Url| url.scheme() == "https";
        let uses_tls = is_https(url) || proxy.as_ref().is_some_and(|proxy| is_https(&proxy.url));
        let pool = self.pool(PoolKind { proxy, uses_tls, connect_timeout })?;
        let mut by_host = self.0.permits_by_host.lock().unwrap_or_else(PoisonError::into_inner);
        by_host.retain(|_, permits| Arc::strong_count(permits) > 1);
        let permits =
            by_host.entry(host).or_insert_with(|| Semaphore::new(REQUESTS_PER_HOST).into());
        Ok(Route { pool, permits: permits.clone(), description })
    }

    fn pool(&self, kind: PoolKind) -> Result<reqwest::Client, Error> {
        let mut pools = self.0.pools.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pool) = pools.get(&kind) {
            return Ok(pool.clone());
        }
        let pool = build(&kind)
            .map_err(|error| Error::Permanent(format!("no connection can be made: {error}")))?;
        pools.insert(kind, pool.clone());
        Ok(pool)
    }
}

fn host_and_port(url: &Url) -> String {
    let host = url.host_str().unwrap_or_default();
    url.port().map_or(host.to_owned(), |port| format!("{host}:{port}"))
}

fn build(kind: &PoolKind) -> Result<reqwest::Client, Box<dyn std::error::Error>> {
    // The provider is named here, so that the program's choice of a global one stays its own.
    #[allow(deprecated, reason = "ring builds for every platform with a C compiler alone")]
    let provider = rustls::crypto::ring::default_provider();
    let tls = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?;
    let tls = if kind.uses_tls {
        tls.with_platform_verifier()?
    } else {
        tls.with_root_certificates(RootCertStore::empty())
    };
    let mut builder = reqwest::Client::builder()
        .tls_backend_preconfigured(tls.with_no_client_auth())
        .user_agent(concat!("ilsym/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        // Another crate of the program may turn these on. Decoding must keep within our limits.
        .no_gzip()
        .no_brotli()
        .no_zstd()
        .no_deflate()
        .no_proxy();
    if let Some(proxy) = &kind.proxy {
        let proxy = reqwest::Proxy::all(proxy.url.clone()).map_err(reqwest::Error::without_url)?;
        builder = builder.proxy(proxy);
    }
    if let Some(timeout) = kind.connect_timeout {
        builder = builder.connect_timeout(timeout);
    }
    Ok(builder.build()?)
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}
