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
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Sleep, sleep, timeout};

use crate::routes::{self, Shared};

const MOST_CONNECTIONS: usize = 2048;
const LONGEST_HEAD: usize = 64 << 10;
const OVERLOADED: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";

/// Serves until `end`, and returns once the requests in flight are answered.
pub(crate) async fn accept_until(
    end: impl Future<Output = ()>,
    listener: TcpListener,
    shared: Arc<Shared>,
) {
    let patience = shared.settings.client_timeout;
    let router = routes::router(shared);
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
            // The process is out of files, which closing connections will mend.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        if let Ok(place) = served.clone().try_acquire_owned() {
            let connection = serve(stream, router.clone(), patience, stopping.clone());
            tokio::spawn(async move {
                connection.await;
                drop(place);
            });
        } else if let Ok(place) = refused.clone().try_acquire_owned() {
            tokio::spawn(async move {
                let _ = stream.write_all(OVERLOADED).await;
                linger(stream).await;
                drop(place);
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
    patience: Duration,
    mut stopping: watch::Receiver<()>,
) {
    let _ = stream.set_nodelay(true);
    {
        let io = TokioIo::new(Impatient { stream: &mut stream, patience, deadline: None });
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(patience)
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

/// Closing on a client that is still sending would reset the connection, and lose it the answer.
async fn linger(mut stream: TcpStream) {
    const LONGEST: Duration = Duration::from_secs(2);
    let _ = stream.shutdown().await;
    let _ = timeout(LONGEST, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}

/// A stream whose writes fail if the client takes too long to read one answer.
struct Impatient<'s> {
    stream: &'s mut TcpStream,
    patience: Duration,
    /// Runs from the first write that has to wait, until all is flushed.
    deadline: Option<Pin<Box<Sleep>>>,
}

impl Impatient<'_> {
    fn unless_late(
        &mut self,
        write: Poll<io::Result<usize>>,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        if write.is_ready() {
            return write;
        }
        let deadline = self.deadline.get_or_insert_with(|| Box::pin(sleep(self.patience)));
        ready!(deadline.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Impatient<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Impatient<'_> {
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
        let write = Pin::new(&mut *self.stream).poll_write_vectored(context, parts);
        self.unless_late(write, context)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.deadline = None;
        Pin::new(&mut *self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(context)
    }
}
