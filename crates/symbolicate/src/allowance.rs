//! The bounds that a service sets on the time and the memory of one request.

use std::io;

/// What a request needs memory for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The lines or the event that it is working on, with their frames.
    Text,
    /// The builds that one trace may be from.
    Builds,
    /// Its memos and its buffers.
    Memos,
}

/// Decides whether a request may go on.
pub trait Allowance {
    /// The most memory that [`Self::reserve`] can grant, for all purposes together.
    fn most_bytes(&self) -> usize;

    /// Says how much memory is now needed for a purpose. If that is refused, the allowance ends.
    fn reserve(&self, purpose: Purpose, bytes: usize);

    /// Whether the work must stop. Once this is true, it stays true.
    fn has_ended(&self) -> bool;
}

impl dyn Allowance + '_ {
    /// A result that was worked out after the allowance ended is incomplete, so it must not be written.
    pub(crate) fn check(&self) -> io::Result<()> {
        if self.has_ended() { Err(io::Error::other("the work was stopped")) } else { Ok(()) }
    }
}

pub(crate) struct Unlimited;

impl Allowance for Unlimited {
    fn most_bytes(&self) -> usize {
        usize::MAX
    }

    fn reserve(&self, _: Purpose, _: usize) {}

    fn has_ended(&self) -> bool {
        false
    }
}
