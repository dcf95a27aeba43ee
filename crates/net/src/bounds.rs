use std::time::{Duration, Instant};

use crate::Error;

/// What one download may cost.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    /// When the download must be over.
    pub deadline: Instant,
    /// The longest that the server may send nothing.
    pub silence: Duration,
    /// The size of the body, both as it is sent and decoded.
    pub bytes: u64,
}

impl Bounds {
    /// The time until the deadline.
    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub(crate) fn check_size(&self, size: u64) -> Result<(), Error> {
        if size > self.bytes { Err(Error::TooLarge(self.bytes)) } else { Ok(()) }
    }
}
