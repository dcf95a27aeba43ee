//! Downloads from a web server: redirects, retries, and what each status means.

use std::time::{Duration, SystemTime};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Url;

use crate::get::Response;
use crate::{Bounds, Client, Error, Header, Object, Remote, Version};

const MAX_REDIRECTS: usize = 5;
const FIRST_BACKOFF: Duration = Duration::from_millis(200);

/// The files under one URL.
pub struct WebServer {
    client: Client,
    base: Url,
    authorization: Option<String>,
    retries: u32,
}

impl Remote for WebServer {
    fn get(&self, key: &str, headers: &[Header], bounds: Bounds) -> Result<Option<Object>, Error> {
        let url = self.url_of(key);
        let mut retries = 0..self.retries;
        loop {
            let response = self.follow_redirects(&url, headers, bounds);
            let asked_wait = response.as_ref().ok().and_then(retry_after);
            let error = match response.and_then(object_in) {
                Err(error @ Error::Transient(_)) => error,
                outcome => return outcome,
            };
            let backoff = retries.next().map(|retry| FIRST_BACKOFF * 2_u32.pow(retry.min(8)));
            match backoff.map(|backoff| asked_wait.unwrap_or(backoff)) {
                Some(wait) if wait < bounds.time_left() => std::thread::sleep(wait),
                _ => return Err(error),
            }
        }
    }
}

impl WebServer {
    /// Each key is added to the path of `base`. The `authorization` header is never sent to another
    /// origin. `retries` is how often a download is tried again after a 429, a 5xx or a reset.
    pub fn new(client: Client, mut base: Url, authorization: Option<String>, retries: u32) -> Self {
        // reqwest would turn a login in the URL into a second `Authorization` header.
        let _ = (base.set_username(""), base.set_password(None));
        Self { client, base, authorization, retries }
    }

    fn url_of(&self, key: &str) -> Url {
        /// `Url` leaves `%` and `+` as they are, and servers would decode both.
        const ESCAPED: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');
        let folder = self.base.path().trim_end_matches('/');
        let mut url = self.base.clone();
        url.set_path(&format!("{folder}/{}", utf8_percent_encode(key, ESCAPED)));
        url
    }

    fn follow_redirects(
        &self,
        first: &Url,
        headers: &[Header],
        bounds: Bounds,
    ) -> Result<Response, Error> {
        let mut url = first.clone();
        for redirects in 0..=MAX_REDIRECTS {
            let authorization =
                self.authorization.clone().filter(|_| url.origin() == first.origin());
            let mut headers = headers.to_vec();
            headers.extend(authorization.map(|value| ("Authorization", value)));
            let response = self.client.get(&url, &headers, bounds)?;
            let is_redirect = matches!(response.status.as_u16(), 301..=303 | 307 | 308);
            let Some(location) = response.header("location").filter(|_| is_redirect) else {
                // Azure DevOps sends its sign-in page with the status 203.
                let may_be_login = redirects > 0 || response.status == 203;
                if may_be_login && response.status.is_success() && is_page(&response) {
                    return Err(Error::SignInNeeded);
                }
                return Ok(response);
            };
            let is_allowed =
                |target: &Url| target.scheme() == "https" || target.scheme() == url.scheme();
            url = url.join(location).ok().filter(is_allowed).ok_or_else(|| {
                Error::Permanent("it redirected to an invalid or less secure URL".to_owned())
            })?;
            if is_login_address(&url) && !is_login_address(first) {
                return Err(Error::SignInNeeded);
            }
        }
        Err(Error::Permanent("it redirected too often".to_owned()))
    }
}

/// This leaves out the credentials and the query, which may hold a signature.
impl std::fmt::Debug for WebServer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WebServer").field("host", &self.base.host_str()).finish_non_exhaustive()
    }
}

fn object_in(response: Response) -> Result<Option<Object>, Error> {
    let answer = format!("the server answered {}", response.status);
    Err(match response.status.as_u16() {
        200 | 203 => return Ok(Some(Object { bytes: response.body, version: Version::default() })),
        404 | 410 => return Ok(None),
        status @ (401 | 403) => Error::Denied(status),
        301 => {
            let region = response.header("x-amz-bucket-region").unwrap_or("its own");
            Error::Permanent(format!(
                "{answer} with no Location header; S3 does that if the bucket is in another region \
                 than the URL's, so use the URL for {region:.30}"
            ))
        }
        407 => Error::Permanent("the proxy wants a login and a password, in its URL".to_owned()),
        408 | 429 | 500.. => Error::Transient(answer),
        _ => Error::Permanent(answer),
    })
}

/// Whether the body is a web page. No PDB, cache or release is empty or starts with a tag.
fn is_page(response: &Response) -> bool {
    let body = response.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&response.body);
    body.trim_ascii_start().starts_with(b"<") || body.is_empty() && response.status == 203
}

/// A sign-in page is not fetched, because it is often on a host that a build machine cannot reach.
fn is_login_address(url: &Url) -> bool {
    const PAGES: [&str; 6] = ["login", "signin", "_signin", "sign-in", "sign_in", "authorize"];
    let last_segment = url.path().trim_end_matches('/').rsplit('/').next().unwrap_or_default();
    PAGES.iter().any(|page| page.eq_ignore_ascii_case(last_segment))
}

fn retry_after(response: &Response) -> Option<Duration> {
    let value = response.header("retry-after")?.trim();
    let until_date =
        || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.parse().map(Duration::from_secs).ok().or_else(until_date)
}
