//! Accepting connections, and ending them when the service stops.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::{sleep, timeout};

use crate::client_stream::{Client, Phase};
use crate::open_files::ConnectionLimits;
use crate::routes;
use crate::state::ServiceState;

const LONGEST_HEAD: usize = 64 << 10;
const OVERLOADED: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
/// How long the requests in flight have to finish. Docker kills a process after 10 seconds.
const TIME_TO_FINISH: Duration = Duration::from_secs(8);
/// How long the requests that did not finish have to read their 503.
const TIME_TO_REFUSE: Duration = Duration::from_secs(1);

/// What all connections share.
struct Connections {
    router: Router,
    client_timeout: Duration,
    served: Arc<Semaphore>,
    /// Each notification closes the connection that has been idle for longest.
    close_idle: Notify,
}

/// Serves until `end` completes, and returns once the requests in flight are answered.
pub(crate) async fn accept_until(
    end: impl Future<Output = ()>,
    (listener, limits): (TcpListener, ConnectionLimits),
    state: Arc<ServiceState>,
) {
    let connections = Arc::new(Connections {
        router: routes::router(state.clone()),
        client_timeout: state.settings.client_timeout,
        served: Arc::new(Semaphore::new(limits.served)),
        close_idle: Notify::new(),
    });
    let beyond_limit = Arc::new(Semaphore::new(limits.refused));
    let (stop, stopping) = watch::channel(());
    let mut end = pin!(end);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut end => break,
        };
        let Ok((socket, _)) = accepted else {
            // The process is probably out of file descriptors, so wait for connections to close.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        let (connections, stopping) = (connections.clone(), stopping.clone());
        if let Ok(place) = connections.served.clone().try_acquire_owned() {
            tokio::spawn(connections.serve(socket, place, stopping));
        } else if let Ok(permit) = beyond_limit.clone().try_acquire_owned() {
            tokio::spawn(connections.serve_or_refuse(socket, permit, stopping));
        }
    }
    drop((listener, stopping));
    stop.send_replace(());
    if timeout(TIME_TO_FINISH, stop.closed()).await.is_err() {
        state.stop_work();
        let _ = timeout(TIME_TO_REFUSE, stop.closed()).await;
    }
}

impl Connections {
    /// Serves a connection in the place of an idle one. If none is idle, it gets a 503.
    async fn serve_or_refuse(
        self: Arc<Self>,
        mut socket: TcpStream,
        beyond_limit: OwnedSemaphorePermit,
        stopping: watch::Receiver<()>,
    ) {
        const WAIT_FOR_ROOM: Duration = Duration::from_millis(100);
        self.close_idle.notify_one();
        if let Ok(Ok(place)) = timeout(WAIT_FOR_ROOM, self.served.clone().acquire_owned()).await {
            drop(beyond_limit);
            return self.serve(socket, place, stopping).await;
        }
        drop(stopping);
        let _ = socket.write_all(OVERLOADED).await;
        linger(socket).await;
    }

    async fn serve(
        self: Arc<Self>,
        socket: TcpStream,
        _place: OwnedSemaphorePermit,
        mut stopping: watch::Receiver<()>,
    ) {
        let _ = socket.set_nodelay(true);
        let client = Client::new(socket, self.client_timeout);
        let router = TowerToHyperService::new(self.router.clone());
        let phase = client.phase.clone();
        let service = service_fn(move |request| {
            phase.send_replace(Phase::Handling);
            let (answer, phase) = (router.call(request), phase.clone());
            async move {
                let answer = answer.await;
                phase.send_replace(Phase::WritingAnswer);
                answer
            }
        });
        {
            let mut builder = http1::Builder::new();
            builder.header_read_timeout(None).max_buf_size(LONGEST_HEAD).half_close(true);
            let stream = TokioIo::new(client.stream());
            let mut connection = pin!(builder.serve_connection(stream, service));
            let mut expired = pin!(client.wait_until_expired(&self.close_idle));
            let mut is_stopping = false;
            loop {
                tokio::select! {
                    biased;
                    _ = &mut connection => break,
                    () = &mut expired => return,
                    _ = stopping.changed(), if !is_stopping => {
                        is_stopping = true;
                        connection.as_mut().graceful_shutdown();
                    }
                }
            }
        }
        drop(stopping);
        linger(client.socket).await;
    }
}

/// Reads what the client is still sending. Closing with unread data would reset the connection, and
/// the client might lose the answer.
async fn linger(mut stream: TcpStream) {
    const LONGEST: Duration = Duration::from_secs(2);
    let _ = stream.shutdown().await;
    let _ = timeout(LONGEST, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}
