//! One bound on the memory of all bodies, answers and work together.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::rejection::Rejection;

/// The bytes that are still free.
#[derive(Clone)]
pub(crate) struct Pool(Arc<AtomicUsize>);

impl Pool {
    pub(crate) fn new(bytes: usize) -> Self {
        Self(Arc::new(bytes.into()))
    }

    /// A buffer for at most `limit` bytes. `what` names it in the error for more.
    pub(crate) fn buffer(&self, what: &'static str, limit: usize) -> Buffer {
        Buffer { bytes: Vec::new(), charge: self.charge(), what, limit }
    }

    /// A charge of no bytes yet.
    pub(crate) fn charge(&self) -> Charge {
        Charge { bytes: 0, pool: self.clone() }
    }
}

/// Bytes that are taken from the pool until this is dropped.
pub(crate) struct Charge {
    bytes: usize,
    pool: Pool,
}

impl Charge {
    /// Takes more from the pool, unless the charge is already as high as `bytes`.
    pub(crate) fn raise_to(&mut self, bytes: usize) -> Result<(), Rejection> {
        if bytes > self.bytes {
            let take = |free: usize| free.checked_sub(bytes - self.bytes);
            let taken = self.pool.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take);
            taken.map_err(|_| Rejection::Overloaded)?;
            self.bytes = bytes;
        }
        Ok(())
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.pool.0.fetch_add(self.bytes, Ordering::Relaxed);
    }
}

/// Bytes that count against the pool from when they arrive until they are dropped. Nothing is
/// reserved for a `Content-Length`, since a client can announce one and send nothing.
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    charge: Charge,
    what: &'static str,
    limit: usize,
}

impl Buffer {
    pub(crate) fn append(&mut self, more: &[u8]) -> Result<(), Rejection> {
        let length = self.bytes.len() + more.len();
        if length > self.limit {
            return Err(Rejection::TooLarge(self.what, self.limit));
        }
        let charged = self.charge.bytes;
        if length > charged {
            let capacity = length.max(charged + charged / 2).min(self.limit);
            self.charge.raise_to(capacity)?;
            self.bytes.reserve_exact(capacity - self.bytes.len());
        }
        self.bytes.extend_from_slice(more);
        Ok(())
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A write fails with an I/O error that wraps the [`Rejection`].
impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
