//! One client's socket, with the time limit of each phase of its connection.

use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::{Notify, watch};
use tokio::time::{Sleep, sleep};

/// A load balancer answers 502 if it reuses a connection just as the service closes it. So this is
/// longer than load balancers keep one: 60 seconds at Amazon, and 600 at Google.
const IDLE_TIMEOUT: Duration = Duration::from_secs(620);
/// How often a request that is being worked on checks that its client is still there.
const PROBE_INTERVAL: Duration = Duration::from_millis(250);
/// Every answer starts with this.
const START_OF_ANSWER: &[u8] = b"HTTP/1.";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// The connection is new, or a request's head has started to arrive.
    ReadingHead,
    Handling,
    WritingAnswer,
    /// The last request has been answered.
    Idle,
}

pub(crate) struct Client {
    pub(crate) socket: TcpStream,
    pub(crate) phase: watch::Sender<Phase>,
    timeout: Duration,
    is_write_waiting: AtomicBool,
    /// How many bytes of [`START_OF_ANSWER`] have been sent ahead of the next answer.
    sent_early: AtomicUsize,
}

impl Client {
    /// `timeout` is the time that the client has to send a head, and to read an answer.
    pub(crate) fn new(socket: TcpStream, timeout: Duration) -> Self {
        let (is_write_waiting, sent_early) = Default::default();
        let phase = watch::Sender::new(Phase::ReadingHead);
        Self { socket, phase, timeout, is_write_waiting, sent_early }
    }

    pub(crate) fn stream(&self) -> ClientStream<'_> {
        ClientStream { client: self, write_deadline: None }
    }

    /// Completes when the connection should be closed. `close_idle` closes an idle one early.
    pub(crate) async fn wait_until_expired(&self, close_idle: &Notify) {
        let mut phases = self.phase.subscribe();
        loop {
            let phase = *phases.borrow_and_update();
            tokio::select! {
                biased;
                _ = phases.changed() => {}
                () = sleep(self.timeout), if phase == Phase::ReadingHead => return,
                () = self.wait_until_gone(), if phase == Phase::Handling => return,
                () = sleep(IDLE_TIMEOUT), if phase == Phase::Idle => return,
                () = close_idle.notified(), if phase == Phase::Idle => return,
            }
        }
    }

    /// A client that has closed its socket looks like one that has only stopped sending, as `nc`
    /// does. So the answer's first bytes are sent early, one at a time. If the socket is closed, that fails.
    async fn wait_until_gone(&self) {
        loop {
            sleep(PROBE_INTERVAL).await;
            let (Ok(unread), Ok(None)) =
                (self.socket.peek(&mut [0]).await, self.socket.take_error())
            else {
                return;
            };
            let sent = self.sent_early.load(Ordering::Relaxed);
            if unread == 0
                && !self.is_write_waiting.load(Ordering::Relaxed)
                && let Some(byte) = START_OF_ANSWER.get(sent..=sent)
            {
                match self.socket.try_write(byte) {
                    Ok(written) => self.sent_early.store(sent + written, Ordering::Relaxed),
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                    Err(_) => return,
                }
            }
        }
    }

    fn advance(&self, from: Phase, to: Phase) {
        if *self.phase.borrow() == from {
            self.phase.send_replace(to);
        }
    }
}

/// The socket as the HTTP server uses it. A write fails if the client takes too long to read.
pub(crate) struct ClientStream<'c> {
    client: &'c Client,
    /// It starts at the first write that has to wait, and is cleared by a flush.
    write_deadline: Option<Pin<Box<Sleep>>>,
}

/// Calls `operation` once the socket is ready for it.
fn when_ready<T>(
    mut poll_ready: impl FnMut() -> Poll<io::Result<()>>,
    mut operation: impl FnMut() -> io::Result<T>,
) -> Poll<io::Result<T>> {
    loop {
        ready!(poll_ready())?;
        match operation() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return Poll::Ready(result),
        }
    }
}

impl AsyncRead for ClientStream<'_> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let socket = &self.client.socket;
        let read = when_ready(|| socket.poll_read_ready(context), || socket.try_read_buf(buffer));
        if ready!(read)? > 0 {
            self.client.advance(Phase::Idle, Phase::ReadingHead);
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for ClientStream<'_> {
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
        let Client { socket, timeout, is_write_waiting, sent_early, .. } = self.client;
        let has_bytes = parts.iter().any(|part| !part.is_empty());
        if has_bytes && let sent @ 1.. = sent_early.swap(0, Ordering::Relaxed) {
            return Poll::Ready(Ok(sent));
        }
        let write =
            when_ready(|| socket.poll_write_ready(context), || socket.try_write_vectored(parts));
        is_write_waiting.store(write.is_pending(), Ordering::Relaxed);
        if write.is_ready() {
            return write;
        }
        let deadline = self.write_deadline.get_or_insert_with(|| Box::pin(sleep(*timeout)));
        ready!(deadline.as_mut().poll(context));
        Poll::Ready(Err(ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.write_deadline = None;
        self.client.advance(Phase::WritingAnswer, Phase::Idle);
        Poll::Ready(Ok(()))
    }

    /// The socket's owner shuts it down afterwards.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
