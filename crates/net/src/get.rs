//! One GET, with bounded time and size.

use std::time::Duration;

use reqwest::header::{ACCEPT_ENCODING, CONTENT_ENCODING, HeaderMap};
use reqwest::{RequestBuilder, StatusCode, Url};

use crate::client::Route;
use crate::runtime::{block_on, within};
use crate::{Bounds, Client, Error, Header, encoding};

/// A server's answer.
#[derive(Debug)]
pub(crate) struct Response {
    pub(crate) status: StatusCode,
    /// The decoded body of a success. It is empty for any other status.
    pub(crate) body: Vec<u8>,
    headers: HeaderMap,
}

impl Response {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}

impl Client {
    /// Sends one request, without following redirects or retrying.
    pub(crate) fn get(
        &self,
        url: &Url,
        headers: &[Header],
        bounds: Bounds,
    ) -> Result<Response, Error> {
        let route = self.route(url, None)?;
        let mut request = route.pool.get(url.clone()).header(ACCEPT_ENCODING, "gzip");
        for (name, value) in headers {
            request = request.header(*name, value);
        }
        let mut response = block_on(bounds.time_left(), fetch(request, route, bounds))?;
        if response.status.is_success() {
            let values = response.headers.get_all(CONTENT_ENCODING).into_iter();
            let encodings: Vec<&str> = values.filter_map(|value| value.to_str().ok()).collect();
            response.body = encoding::decode(response.body, &encodings.join(","), bounds)?;
        }
        Ok(response)
    }
}

async fn fetch(request: RequestBuilder, route: Route, bounds: Bounds) -> Result<Response, Error> {
    /// A short error page is read to its end, so that its connection can serve the next request.
    const LONGEST_ERROR_PAGE: u64 = 16 << 10;
    const WAIT_FOR_ERROR_PAGE: Duration = Duration::from_millis(200);
    let _permit = route.permits.acquire().await;
    let failed = |error: reqwest::Error| Error::of_request(error, &route.description);
    let mut response = within(bounds.silence, request.send()).await?.map_err(failed)?;
    let status = response.status();
    let headers = std::mem::take(response.headers_mut());
    let mut body = Vec::new();
    if status.is_success() {
        bounds.check_size(response.content_length().unwrap_or(0))?;
        while let Some(chunk) = within(bounds.silence, response.chunk()).await?.map_err(failed)? {
            bounds.check_size((body.len() + chunk.len()) as u64)?;
            body.extend_from_slice(&chunk);
        }
    } else if response.content_length().is_some_and(|length| length <= LONGEST_ERROR_PAGE) {
        let _ = within(WAIT_FOR_ERROR_PAGE, response.bytes()).await;
    }
    Ok(Response { status, body, headers })
}
