//! Access control: the token, and on a loopback address the `Host` and `Origin` headers.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::rejection::Rejection;
use crate::settings::{Error, Settings};

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

pub(crate) fn check_settings(settings: &Settings) -> Result<(), Error> {
    match &settings.token {
        Some(token) if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            Err(Error::InvalidToken)
        }
        None if !is_loopback(settings.address.ip()) && !settings.allows_anonymous => {
            Err(Error::Unguarded(settings.address))
        }
        _ => Ok(()),
    }
}

/// Any web page can send requests to loopback, and with DNS rebinding it can read the answers too.
/// Such a request has that page's site in its `Origin` or its `Host`.
pub(crate) fn check_site(request: &Request, settings: &Settings) -> Result<(), Rejection> {
    if !is_loopback(settings.address.ip()) {
        return Ok(());
    }
    let headers = request.headers();
    let hosts = headers.get_all(HOST).iter().map(|host| host.as_bytes());
    let mut hosts = hosts.chain(request.uri().authority().map(|host| host.as_str().as_bytes()));
    if !hosts.all(names_loopback) {
        return Err(Rejection::ForeignSite("Host"));
    }
    let host = headers.get(HOST).map(|host| host.as_bytes());
    let is_own =
        |origin: &[u8]| origin.strip_prefix(b"http://").is_some_and(|site| Some(site) == host);
    if !headers.get_all(ORIGIN).iter().all(|origin| is_own(origin.as_bytes())) {
        return Err(Rejection::ForeignSite("Origin"));
    }
    Ok(())
}

/// Any port is accepted, since a tunnel may change it.
fn names_loopback(host: &[u8]) -> bool {
    let Some(authority) = Authority::try_from(host).ok().filter(|_| !host.contains(&b'@')) else {
        return false;
    };
    let name = authority.host().trim_matches(['[', ']']);
    name.eq_ignore_ascii_case("localhost") || name.parse().is_ok_and(is_loopback)
}

pub(crate) fn check_token(request: &Request, settings: &Settings) -> Result<(), Rejection> {
    let Some(token) = &settings.token else {
        return Ok(());
    };
    let header = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let (scheme, given) =
        header.and_then(|value| value.split_once(' ')).ok_or(Rejection::NoToken)?;
    // Digests all have the same length, so the time taken does not reveal the token's length.
    let is_right: bool = Sha256::digest(given.trim())[..].ct_eq(&Sha256::digest(token)[..]).into();
    if is_right && scheme.eq_ignore_ascii_case("bearer") { Ok(()) } else { Err(Rejection::NoToken) }
}
