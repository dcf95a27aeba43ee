//! An HTTP service over a [`Symbolicator`], with a page to paste traces into.
//!
//! This crate is a part of the `ilsym` command. Its routes, which docs/routes.md describes, are
//! stable, but its Rust API is not.

mod access;
mod client_stream;
mod connection;
mod memory;
mod metrics;
mod open_files;
mod page;
mod parameters;
mod rejection;
mod releases;
mod routes;
mod settings;
mod signals;
mod state;
mod symbolicate;
mod work;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use ilsym_symbolicate::Symbolicator;
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;

use crate::open_files::ConnectionLimits;
pub use crate::settings::{Error, Settings};
use crate::signals::Signals;
use crate::state::ServiceState;

/// A service that is listening. It starts to answer when it is run.
pub struct Service {
    listener: TcpListener,
    limits: ConnectionLimits,
    signals: Signals,
    state: Arc<ServiceState>,
    runtime: Runtime,
}

impl Service {
    /// Starts listening, and takes over the signals that end a program.
    pub fn bind(symbolicator: Symbolicator, settings: Settings) -> Result<Self, Error> {
        access::check_settings(&settings)?;
        // A request that waits for a download holds a thread, so allow one for each request.
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .max_blocking_threads(settings.requests.max(1))
            .enable_all()
            .build()?;
        let _entered = runtime.enter();
        Ok(Self {
            listener: listen(settings.address)
                .map_err(|error| Error::Listen(settings.address, error))?,
            limits: ConnectionLimits::claim(settings.requests),
            signals: Signals::take_over()?,
            state: Arc::new(ServiceState::new(symbolicator, settings)),
            runtime,
        })
    }

    /// Where it listens, with the port that the system chose if that was 0.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// The most connections that it serves, if the limit on open files makes that fewer than usual.
    pub fn lowered_connection_limit(&self) -> Option<usize> {
        self.limits.are_lowered().then_some(self.limits.served)
    }

    /// Serves until SIGTERM or Ctrl+C, and then gives the requests in flight some time to finish.
    pub fn run(self) {
        let Self { listener, limits, signals, state, runtime } = self;
        runtime.block_on(connection::accept_until(signals.wait(), (listener, limits), state));
        // Nobody waits for the work that is still running.
        runtime.shutdown_background();
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    const BACKLOG: u32 = 1024;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // It stays off on Windows, where it would let another program take the port over.
    socket.set_reuseaddr(!cfg!(windows))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
