//! Dividing the process's limit on open files between connections and work.
//!
//! If connections could take all the files, no cache could be opened, and frames would get no line.

const MOST_CONNECTIONS: usize = 2048;
const MOST_REFUSALS: usize = 256;
/// For downloads, the listener and the standard streams.
const OTHER_FILES: usize = 128;

/// How many connections may be open at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ConnectionLimits {
    pub(crate) served: usize,
    /// These stay open only until the client has had a 503.
    pub(crate) refused: usize,
}

impl ConnectionLimits {
    /// Raises the process's limit to what this many concurrent requests need, if the system allows that.
    pub(crate) fn claim(requests: usize) -> Self {
        let wanted = MOST_CONNECTIONS + MOST_REFUSALS + files_for_work(requests);
        Self::within(raise_limit(wanted), requests)
    }

    fn within(open_files: usize, requests: usize) -> Self {
        // Each request has one socket and at most one open file, so work never needs more than half.
        let for_connections = open_files - files_for_work(requests).min(open_files / 2);
        let refused = (for_connections / 8).clamp(1, MOST_REFUSALS);
        Self { served: for_connections.saturating_sub(refused).clamp(1, MOST_CONNECTIONS), refused }
    }

    pub(crate) fn are_lowered(self) -> bool {
        self.served < MOST_CONNECTIONS
    }
}

fn files_for_work(requests: usize) -> usize {
    2 * requests + OTHER_FILES
}

/// Returns the limit that then holds.
#[cfg(unix)]
fn raise_limit(wanted: usize) -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let possible = maximum.unwrap_or(u64::MAX).min(wanted as u64);
    if current.is_some_and(|current| current < possible) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(possible), maximum });
    }
    getrlimit(Resource::Nofile).current.map_or(wanted, |limit| limit.min(wanted as u64) as usize)
}

/// Windows has no such limit.
#[cfg(not(unix))]
fn raise_limit(wanted: usize) -> usize {
    wanted
}
