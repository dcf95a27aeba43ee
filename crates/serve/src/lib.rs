//! An HTTP service over a [`Symbolicator`], with a page to paste traces into.
//!
//! docs/serve.md describes the routes. They are what is promised: this crate is a part of the
//! `ilsym` command.

mod access;
mod connection;
mod memory;
mod metrics;
mod page;
mod parameters;
mod refusal;
mod releases;
mod routes;
mod signals;
mod symbolicate;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use ilsym_symbolicate::Symbolicator;
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;

use crate::routes::Shared;
use crate::signals::Signals;

/// How to serve.
#[derive(Clone)]
pub struct Settings {
    /// Where to listen.
    pub address: SocketAddr,
    /// The bearer token that requests must have.
    pub token: Option<String>,
    /// Whether to serve an address other than loopback without a token.
    pub allows_anonymous: bool,
    /// The most that a body may be, as it is sent and as it inflates.
    pub body_bytes: usize,
    /// The most requests that are worked on at once.
    pub requests: usize,
    /// How long a client has for each of its head, its body, and reading the answer.
    pub client_timeout: Duration,
}

/// Why the service cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Other machines could read paths and source code.
    #[error(
        "{0} is not a loopback address, so other machines could read paths and source code through it"
    )]
    Unguarded(SocketAddr),
    /// No `Authorization` header could carry it.
    #[error("the token must be printable ASCII without spaces")]
    InvalidToken,
    /// The address is in use, or is not this machine's.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// The system gave no threads or no signals.
    #[error("the service cannot start: {0}")]
    Start(#[from] io::Error),
}

/// A service that is listening, and answers once it is run.
pub struct Service {
    listener: TcpListener,
    signals: Signals,
    shared: Arc<Shared>,
    runtime: Runtime,
}

impl Service {
    /// Starts listening, and takes over the signals that end a program.
    pub fn bind(symbolicator: Symbolicator, settings: Settings) -> Result<Self, Error> {
        access::check_settings(&settings)?;
        // A request that waits for a download holds a thread, so each must be able to have one.
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .max_blocking_threads(settings.requests.max(1))
            .enable_all()
            .build()?;
        let _entered = runtime.enter();
        Ok(Self {
            listener: listen(settings.address)
                .map_err(|error| Error::Listen(settings.address, error))?,
            signals: Signals::take_over()?,
            shared: Arc::new(Shared::new(symbolicator, settings)),
            runtime,
        })
    }

    /// Where it listens, with the port that the system chose if that was 0.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until SIGTERM or Ctrl+C, and then finishes the requests in flight.
    pub fn run(self) {
        let Self { listener, signals, shared, runtime } = self;
        runtime.block_on(connection::accept_until(signals.wait(), listener, shared));
        // What is left is work for clients that have gone.
        runtime.shutdown_background();
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    const BACKLOG: u32 = 1024;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this would let another program take the port over.
    socket.set_reuseaddr(!cfg!(windows))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
