//! Downloads from a web server: redirects, retries, and what each status means.

use std::time::{Duration, SystemTime};

use ilsym_net::{Bounds, Client, Response, Url};
use ilsym_pdb::PdbChecksum;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::problem_of;
use crate::{Config, Problem, Server};

const MAX_REDIRECTS: usize = 5;
const FIRST_BACKOFF: Duration = Duration::from_millis(200);

pub(super) struct Web {
    pub(super) client: Client,
    pub(super) authorization: Option<String>,
}

/// A failed try.
enum Failure {
    Final(Problem),
    /// With the wait that the server asked for.
    Passing(String, Option<Duration>),
}

fn failed(message: impl Into<String>) -> Failure {
    Failure::Final(Problem::Failed(message.into()))
}

impl Web {
    pub(super) fn download(
        &self,
        server: &Server,
        key: &str,
        checksum: Option<&PdbChecksum>,
        bounds: Bounds,
        config: &Config,
    ) -> Result<Vec<u8>, Problem> {
        let url =
            url_of(server, key).ok_or_else(|| Problem::Failed("the URL is invalid".to_owned()))?;
        let mut retries = 0..config.retries;
        loop {
            let (message, asked_wait) = match self.attempt(&url, checksum, bounds) {
                Ok(bytes) => return Ok(bytes),
                Err(Failure::Final(problem)) => return Err(problem),
                Err(Failure::Passing(message, wait)) => (message, wait),
            };
            let wait = retries
                .next()
                .map(|retry| asked_wait.unwrap_or(FIRST_BACKOFF * 2_u32.pow(retry.min(8))));
            match wait {
                Some(wait) if wait < bounds.time_left() => std::thread::sleep(wait),
                _ => return Err(Problem::Failed(message)),
            }
        }
    }

    /// Credentials go to the first URL's origin only.
    fn attempt(
        &self,
        first: &Url,
        checksum: Option<&PdbChecksum>,
        bounds: Bounds,
    ) -> Result<Vec<u8>, Failure> {
        let mut url = first.clone();
        for redirects in 0..=MAX_REDIRECTS {
            let authorization =
                self.authorization.clone().filter(|_| url.origin() == first.origin());
            let mut headers = Vec::new();
            headers.extend(checksum.map(|checksum| ("SymbolChecksum", checksum.to_string())));
            headers.extend(authorization.map(|value| ("Authorization", value)));
            let response =
                self.client.get(&url, &headers, bounds).map_err(|error| match error {
                    ilsym_net::Error::Passing(message) => Failure::Passing(message, None),
                    error => Failure::Final(problem_of(error)),
                })?;
            let is_redirect = matches!(response.status.as_u16(), 301..=303 | 307 | 308);
            let Some(location) = response.header("location").filter(|_| is_redirect) else {
                let may_be_login = redirects > 0 || response.status == 203;
                if may_be_login && response.status.is_success() && is_page(&response) {
                    return Err(Failure::Final(Problem::SignInNeeded));
                }
                return self.read(response, checksum);
            };
            let is_allowed =
                |target: &Url| target.scheme() == "https" || target.scheme() == url.scheme();
            let target = url.join(location).ok().filter(is_allowed);
            url = target.ok_or_else(|| failed("it redirected to an invalid or less secure URL"))?;
            if is_login_address(&url) && !is_login_address(first) {
                return Err(Failure::Final(Problem::SignInNeeded));
            }
        }
        Err(failed("it redirected too often"))
    }

    fn read(&self, response: Response, checksum: Option<&PdbChecksum>) -> Result<Vec<u8>, Failure> {
        let answer = format!("the server answered {}", response.status);
        Err(match response.status.as_u16() {
            200 | 203 => return Ok(response.body),
            404 | 410 => Failure::Final(Problem::NotFound),
            403 if checksum.is_none() && self.authorization.is_none() => {
                Failure::Final(Problem::ForbiddenWithoutChecksum)
            }
            status @ (401 | 403) => Failure::Final(Problem::Denied(status)),
            301 => {
                let region = response.header("x-amz-bucket-region").unwrap_or("its own");
                failed(format!(
                    "{answer}, and not where to; S3 answers so if the bucket is in another region \
                     than the URL's, so use the URL for {region:.30}"
                ))
            }
            407 => failed("the proxy wants a login and a password, in its URL"),
            408 | 429 | 500.. => Failure::Passing(answer, retry_after(&response)),
            _ => failed(answer),
        })
    }
}

/// Each segment of the key is escaped, so that it stays one segment.
fn url_of(server: &Server, key: &str) -> Option<Url> {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');
    format!("{server}/{}{}", utf8_percent_encode(key, ESCAPED), server.query).parse().ok()
}

/// No PDB, cache or release is empty or starts as markup does.
fn is_page(response: &Response) -> bool {
    let body = response.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&response.body);
    body.trim_ascii_start().starts_with(b"<") || body.is_empty() && response.status == 203
}

/// Such a page is not fetched: it is often on a host that a build machine cannot reach.
fn is_login_address(url: &Url) -> bool {
    const PAGES: [&str; 6] = ["login", "signin", "_signin", "sign-in", "sign_in", "authorize"];
    let last_segment = url.path().trim_end_matches('/').rsplit('/').next().unwrap_or_default();
    PAGES.iter().any(|page| page.eq_ignore_ascii_case(last_segment))
}

fn retry_after(response: &Response) -> Option<Duration> {
    let value = response.header("retry-after")?.trim();
    value
        .parse()
        .map(Duration::from_secs)
        .ok()
        .or_else(|| httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok())
}
