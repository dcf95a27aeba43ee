//! How to serve, and why a service cannot start.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

/// How to serve.
#[derive(Clone)]
pub struct Settings {
    /// Where to listen.
    pub address: SocketAddr,
    /// The bearer token that requests must have.
    pub token: Option<String>,
    /// Whether to serve an address other than loopback without a token.
    pub allows_anonymous: bool,
    /// The largest body, both as it is sent and once it is decompressed.
    pub body_bytes: usize,
    /// The most requests that are worked on at once.
    pub requests: usize,
    /// The time that a client has to send its headers, then to send its body, then to read the answer.
    pub client_timeout: Duration,
    /// The longest that the work for one request may take.
    pub work_timeout: Duration,
}

/// Why the service cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no token and the address is not loopback, so anyone could read paths and source code.
    #[error(
        "{0} is not a loopback address, so other machines could read paths and source code through it"
    )]
    Unguarded(SocketAddr),
    /// The token is not valid in an `Authorization` header.
    #[error("the token must be printable ASCII without spaces")]
    InvalidToken,
    /// The address is in use, or is not this machine's.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// The system refused to start threads or to install signal handlers.
    #[error("the service cannot start: {0}")]
    Start(#[from] io::Error),
}
