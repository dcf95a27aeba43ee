//! Accepting connections, and bounding how long a client can hold one.

use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::net::tcp::WriteHalf;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Sleep, sleep, timeout};

use crate::routes;
use crate::state::ServiceState;

const MOST_CONNECTIONS: usize = 2048;
const LONGEST_HEAD: usize = 64 << 10;
const OVERLOADED: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";

/// Serves until `end` completes, and returns once the requests in flight are answered.
pub(crate) async fn accept_until(
    end: impl Future<Output = ()>,
    listener: TcpListener,
    state: Arc<ServiceState>,
) {
    let client_timeout = state.settings.client_timeout;
    let router = routes::router(state);
    let served = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    let refused = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    let (stop, stopping) = watch::channel(());
    let mut end = pin!(end);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut end => break,
        };
        let Ok((mut stream, _)) = accepted else {
            // The process is probably out of file descriptors, so wait for connections to close.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        if let Ok(permit) = served.clone().try_acquire_owned() {
            let connection = serve(stream, router.clone(), client_timeout, stopping.clone());
            tokio::spawn(async move {
                connection.await;
                drop(permit);
            });
        } else if let Ok(permit) = refused.clone().try_acquire_owned() {
            tokio::spawn(async move {
                let _ = stream.write_all(OVERLOADED).await;
                linger(stream).await;
                drop(permit);
            });
        }
    }
    drop((listener, stopping));
    stop.send_replace(());
    stop.closed().await;
}

async fn serve(
    mut stream: TcpStream,
    router: Router,
    client_timeout: Duration,
    mut stopping: watch::Receiver<()>,
) {
    let _ = stream.set_nodelay(true);
    {
        let (reader, stream) = stream.split();
        let writer = WriteTimeout { stream, client_timeout, deadline: None };
        let io = TokioIo::new(tokio::io::join(reader, writer));
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(client_timeout)
            .max_buf_size(LONGEST_HEAD)
            .half_close(true);
        let mut connection = pin!(builder.serve_connection(io, TowerToHyperService::new(router)));
        tokio::select! {
            biased;
            _ = &mut connection => {}
            _ = stopping.changed() => {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
                return;
            }
        }
    }
    drop(stopping);
    linger(stream).await;
}

/// Reads what the client is still sending. Closing with unread data would reset the connection, and
/// the client might lose the answer.
async fn linger(mut stream: TcpStream) {
    const LONGEST: Duration = Duration::from_secs(2);
    let _ = stream.shutdown().await;
    let _ = timeout(LONGEST, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}

/// A stream whose writes fail if the client takes too long to read one answer.
struct WriteTimeout<'s> {
    stream: WriteHalf<'s>,
    client_timeout: Duration,
    /// It starts at the first write that has to wait, and is cleared by a flush.
    deadline: Option<Pin<Box<Sleep>>>,
}

impl AsyncWrite for WriteTimeout<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.stream).poll_write_vectored(context, parts);
        if write.is_ready() {
            return write;
        }
        let limit = self.client_timeout;
        let deadline = self.deadline.get_or_insert_with(|| Box::pin(sleep(limit)));
        ready!(deadline.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.deadline = None;
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
