use std::error::Error as _;

/// Why a request has no answer. No message quotes a header or a URL's query.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The server took too long.
    #[error("timed out")]
    TimedOut,
    /// It failed in a way that may pass.
    #[error("{0}")]
    Passing(String),
    /// It failed, and would fail again.
    #[error("{0}")]
    Lasting(String),
    /// The body, or what it decodes to, has more bytes than this limit.
    #[error("the download's size in bytes is over the limit of {0}")]
    TooLarge(u64),
    /// The body is not in the `Content-Encoding` that it claims, or that is an unknown one.
    #[error("its Content-Encoding cannot be decoded: {0}")]
    Undecodable(String),
}

impl Error {
    /// `target` says where the connection went.
    pub(crate) fn of_connection(error: &(dyn std::error::Error + 'static), target: &str) -> Self {
        let mut innermost = error;
        while let Some(source) = innermost.source() {
            innermost = source;
        }
        let message = format!("the connection to {target} failed: {innermost}");
        if is_from_tls(innermost) { Self::Lasting(message) } else { Self::Passing(message) }
    }

    pub(crate) fn of_request(error: reqwest::Error, target: &str) -> Self {
        let error = error.without_url();
        if error.is_builder() {
            return Self::Lasting("the request cannot be made; check the URL and the token".into());
        }
        Self::of_connection(error.source().unwrap_or(&error), target)
    }
}

/// An I/O error leaves the error that it wraps out of its chain of sources.
fn is_from_tls(error: &(dyn std::error::Error + 'static)) -> bool {
    match error.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref) {
        Some(wrapped) => is_from_tls(wrapped),
        None => error.is::<rustls::Error>(),
    }
}
