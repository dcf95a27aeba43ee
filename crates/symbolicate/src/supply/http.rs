//! Downloads, with bounded retries, time and size.

use std::io::Read;
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use ilsym_pdb::PdbChecksum;
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

use crate::{Config, Problem, Server};

const MAX_REDIRECTS: usize = 5;
const FIRST_BACKOFF: Duration = Duration::from_millis(200);

#[derive(Debug, Default)]
pub(crate) struct Http(OnceLock<Agent>);

/// A failed try.
enum Failure {
    Final(Problem),
    /// With the wait that the server asked for.
    Passing(String, Option<Duration>),
}

impl Http {
    pub(crate) fn get(
        &self,
        server: &Server,
        key: &str,
        checksum: Option<&PdbChecksum>,
        config: &Config,
    ) -> Result<Vec<u8>, Problem> {
        let download = Download {
            agent: self.0.get_or_init(|| agent(config)),
            server,
            checksum,
            config,
            started: Instant::now(),
        };
        let mut retries = 0..config.retries;
        loop {
            let (message, asked_wait) = match download.attempt(key) {
                Ok(bytes) => return Ok(bytes),
                Err(Failure::Final(problem)) => return Err(problem),
                Err(Failure::Passing(message, wait)) => (message, wait),
            };
            let wait = retries
                .next()
                .map(|retry| asked_wait.unwrap_or(FIRST_BACKOFF * 2_u32.pow(retry.min(8))));
            match wait {
                Some(wait) if wait < download.time_left() => std::thread::sleep(wait),
                _ => return Err(Problem::Failed(message)),
            }
        }
    }
}

fn agent(config: &Config) -> Agent {
    let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier);
    let builder = Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(concat!("ilsym/", env!("CARGO_PKG_VERSION")))
        .http_status_as_error(false)
        // Followed by hand, because ureq's idea of the same origin ignores the port.
        .max_redirects(0)
        .proxy(config.proxy_from_environment.then(ureq::Proxy::try_from_env).flatten());
    builder.build().into()
}

struct Download<'a> {
    agent: &'a Agent,
    server: &'a Server,
    checksum: Option<&'a PdbChecksum>,
    config: &'a Config,
    started: Instant,
}

impl Download<'_> {
    fn time_left(&self) -> Duration {
        self.config.timeout.saturating_sub(self.started.elapsed())
    }

    fn attempt(&self, key: &str) -> Result<Vec<u8>, Failure> {
        let refuse = |message: &str| Failure::Final(Problem::Failed(message.to_owned()));
        let home: Uri = self.server.url(key).parse().map_err(|_| refuse("the URL is invalid"))?;
        let mut uri = home.clone();
        for _ in 0..=MAX_REDIRECTS {
            let response = self.request(&uri, origin(&uri) == origin(&home))?;
            if !matches!(response.status().as_u16(), 301..=303 | 307 | 308) {
                return self.read(response);
            }
            let target = header(&response, "location").and_then(|location| resolve(&uri, location));
            let is_allowed = |target: &Uri| {
                target.scheme_str() == Some("https") || target.scheme() == uri.scheme()
            };
            uri = target
                .filter(is_allowed)
                .ok_or_else(|| refuse("it redirected to an invalid or less secure URL"))?;
        }
        Err(refuse("it redirected too often"))
    }

    fn request(&self, uri: &Uri, with_credentials: bool) -> Result<Response<Body>, Failure> {
        let mut request = self.agent.get(uri);
        if let Some(checksum) = self.checksum {
            request = request.header("SymbolChecksum", checksum.to_string());
        }
        if let Some(authorization) = self.server.authorization().filter(|_| with_credentials) {
            request = request.header("Authorization", authorization);
        }
        // A year stands for no limit, and cannot overflow a clock.
        let timeout = self.time_left().min(Duration::from_secs(365 * 24 * 60 * 60));
        request.config().timeout_global(Some(timeout)).build().call().map_err(transport_failure)
    }

    fn read(&self, mut response: Response<Body>) -> Result<Vec<u8>, Failure> {
        let problem = match response.status().as_u16() {
            200 => return self.read_body(response.body_mut()),
            404 | 410 => Problem::NotFound,
            403 if self.checksum.is_none() && self.server.authorization().is_none() => {
                Problem::ForbiddenWithoutChecksum
            }
            status @ (401 | 403) => Problem::Denied(status),
            408 | 429 | 500.. => {
                return Err(Failure::Passing(
                    format!("the server answered {}", response.status()),
                    retry_after(&response),
                ));
            }
            _ => Problem::Failed(format!("the server answered {}", response.status())),
        };
        Err(Failure::Final(problem))
    }

    fn read_body(&self, body: &mut Body) -> Result<Vec<u8>, Failure> {
        let limit = self.config.limits.inflated_bytes;
        let check = |size: u64| {
            ilsym_pdb::LimitExceeded::check("the download's size in bytes", size, limit)
                .map_err(|limit| Failure::Final(Problem::Malformed(limit.to_string())))
        };
        check(body.content_length().unwrap_or(0))?;
        let mut bytes = Vec::new();
        body.as_reader()
            .take(limit.saturating_add(1))
            .read_to_end(&mut bytes)
            .map_err(|error| transport_failure(error.into()))?;
        check(bytes.len() as u64)?;
        Ok(bytes)
    }
}

/// Only messages that cannot quote the URL or a header are passed on.
fn transport_failure(error: ureq::Error) -> Failure {
    use ureq::Error::*;
    match error {
        Timeout(_) => Failure::Final(Problem::TimedOut),
        Io(_) | ConnectionFailed | Protocol(_) => {
            Failure::Passing(format!("the connection failed: {error}"), None)
        }
        HostNotFound | Tls(_) | Rustls(_) | ConnectProxyFailed(_) => {
            Failure::Final(Problem::Failed(error.to_string()))
        }
        _ => Failure::Final(Problem::Failed(
            "the request could not be made; check the URL, the token and the proxy".to_owned(),
        )),
    }
}

fn header<'r>(response: &'r Response<Body>, name: &str) -> Option<&'r str> {
    response.headers().get(name)?.to_str().ok()
}

fn retry_after(response: &Response<Body>) -> Option<Duration> {
    let value = header(response, "retry-after")?.trim();
    value
        .parse()
        .map(Duration::from_secs)
        .ok()
        .or_else(|| httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok())
}

fn origin(uri: &Uri) -> (Option<&str>, Option<String>, Option<u16>) {
    (uri.scheme_str(), uri.host().map(str::to_ascii_lowercase), uri.port_u16())
}

fn resolve(base: &Uri, location: &str) -> Option<Uri> {
    let (scheme, authority) = (base.scheme_str()?, base.authority()?);
    let has_scheme = location.split(['/', '?']).next()?.ends_with(':');
    let url = match location.as_bytes() {
        _ if has_scheme => location.to_owned(),
        [b'/', b'/', ..] => format!("{scheme}:{location}"),
        [b'/', ..] => format!("{scheme}://{authority}{location}"),
        _ => format!("{scheme}://{authority}{}/{location}", base.path().rsplit_once('/')?.0),
    };
    url.parse().ok()
}
