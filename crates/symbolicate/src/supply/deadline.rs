use std::time::{Duration, Instant};

/// The time limits that several downloads share.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(not(feature = "http"), expect(dead_code))]
pub(crate) struct Deadline {
    /// When all of them must be over.
    pub(super) at: Instant,
    /// The longest that one server may send nothing.
    pub(super) silence: Duration,
}

impl Deadline {
    /// Divides the time among servers that are asked in turn, so that one which stalls leaves time
    /// for the next.
    pub(super) fn shared_by(servers: usize, timeout: Duration) -> Self {
        // The timeout is capped at a year, because a longer one could overflow `Instant`.
        let timeout = timeout.min(Duration::from_secs(365 * 24 * 60 * 60));
        let servers = u32::try_from(servers.max(1)).unwrap_or(u32::MAX);
        Self { at: Instant::now() + timeout, silence: timeout / servers }
    }

    pub(crate) fn has_passed(&self) -> bool {
        self.at <= Instant::now()
    }
}
