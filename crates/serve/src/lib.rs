//! An HTTP service over a [`Symbolicator`], with a page to paste traces into.
//!
//! This crate is a part of the `ilsym` command. Its routes, which docs/serve.md describes, are
//! stable, but its Rust API is not.

mod access;
mod connection;
mod memory;
mod metrics;
mod page;
mod parameters;
mod rejection;
mod releases;
mod routes;
mod settings;
mod signals;
mod state;
mod symbolicate;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use ilsym_symbolicate::Symbolicator;
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;

pub use crate::settings::{Error, Settings};
use crate::signals::Signals;
use crate::state::ServiceState;

/// A service that is listening. It starts to answer when it is run.
pub struct Service {
    listener: TcpListener,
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
            signals: Signals::take_over()?,
            state: Arc::new(ServiceState::new(symbolicator, settings)),
            runtime,
        })
    }

    /// Where it listens, with the port that the system chose if that was 0.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until SIGTERM or Ctrl+C, and then finishes the requests in flight.
    pub fn run(self) {
        let Self { listener, signals, state, runtime } = self;
        runtime.block_on(connection::accept_until(signals.wait(), listener, state));
        // Any work that is still running is for clients that have disconnected.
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
