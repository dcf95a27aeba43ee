//! Noticing when a pipe goes quiet, so that a trace that is held back can be written.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

/// A writer that is silent for this long has finished its trace.
const PAUSE: Duration = Duration::from_millis(100);
const CHUNK: usize = 64 << 10;

/// The error with which one read fails when the input pauses. The next read blocks as usual.
#[derive(Debug, thiserror::Error)]
#[error("the input has paused")]
struct Pause;

pub(super) fn is_pause(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<Pause>())
}

/// Reads through pauses, because a decompressor cannot stop halfway through a block.
pub(super) struct IgnoringPauses<R>(pub(super) R);

impl<R: Read> Read for IgnoringPauses<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if is_pause(&error) => {}
                result => return result,
            }
        }
    }
}

/// Reads on a thread of its own, so that waiting can time out. The thread ends with the input, or
/// with the first read after this is dropped.
pub(super) struct ReportingPauses {
    chunks: Receiver<io::Result<Vec<u8>>>,
    pending: io::Cursor<Vec<u8>>,
    has_paused: bool,
    /// Once this is set, the input ends.
    is_interrupted: Arc<AtomicBool>,
}

impl ReportingPauses {
    pub(super) fn new(
        mut input: impl Read + Send + 'static,
        is_interrupted: Arc<AtomicBool>,
    ) -> io::Result<Self> {
        const CHUNKS_AHEAD: usize = 4;
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        std::thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; CHUNK];
            loop {
                let chunk = match input.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|count| buffer[..count].to_vec()),
                };
                let has_failed = chunk.is_err();
                if sender.send(chunk).is_err() || has_failed {
                    return;
                }
            }
        })?;
        Ok(Self { chunks, pending: io::Cursor::default(), has_paused: false, is_interrupted })
    }
}

impl ReportingPauses {
    /// After a pause, this waits until the input goes on or is interrupted.
    fn next_chunk(&self) -> Result<io::Result<Vec<u8>>, RecvTimeoutError> {
        let is_interrupted = || self.is_interrupted.load(Ordering::Relaxed);
        while !is_interrupted() {
            match self.chunks.recv_timeout(PAUSE) {
                Err(RecvTimeoutError::Timeout) if self.has_paused => {}
                // The same interrupt may have ended the writer.
                Err(RecvTimeoutError::Disconnected) if is_interrupted() => {}
                received => return received,
            }
        }
        match self.pending.get_ref()[..] {
            [] | [.., b'\n'] | [.., b'\n', 0] => Err(RecvTimeoutError::Disconnected),
            // The last line may end within an offset. The dots keep that frame from getting a line.
            _ => Ok(Ok(b"...\n".to_vec())),
        }
    }
}

impl Read for ReportingPauses {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.position() == self.pending.get_ref().len() as u64 {
            let chunk = self.next_chunk();
            self.has_paused = matches!(chunk, Err(RecvTimeoutError::Timeout));
            match chunk {
                Ok(chunk) => self.pending = io::Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(io::Error::other(Pause)),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.pending.read(buffer)
    }
}
