use std::error::Error as _;

/// Why a request has no answer. No message quotes a header or a URL's query.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The server took too long.
    #[error("timed out")]
    TimedOut,
    /// The request failed, and a retry may succeed.
    #[error("{0}")]
    Transient(String),
    /// A bucket refused a write because it gets too many.
    #[error("{0}")]
    Throttled(String),
    /// The request failed, and would fail again.
    #[error("{0}")]
    Permanent(String),
    /// A web server answered with this status, 401 or 403.
    #[error("access denied with status {0}")]
    Denied(u16),
    /// A web server answered with a page on which to sign in.
    #[error("sign-in needed")]
    SignInNeeded,
    /// Anything but a download was asked of a web server.
    #[error("a web server cannot be listed or written to")]
    DownloadOnly,
    /// The body, or what it decodes to, has more bytes than this limit.
    #[error("the download's size in bytes is over the limit of {0}")]
    TooLarge(u64),
    /// The body is not in the `Content-Encoding` that it claims, or that is an unknown one.
    #[error("its Content-Encoding cannot be decoded: {0}")]
    Undecodable(String),
}

impl Error {
    /// `target` names the host, and the proxy if there is one.
    pub(crate) fn of_connection(error: &(dyn std::error::Error + 'static), target: &str) -> Self {
        let mut innermost = error;
        while let Some(source) = innermost.source() {
            innermost = source;
        }
        let message = format!("the connection to {target} failed: {innermost}");
        if is_from_tls(innermost) { Self::Permanent(message) } else { Self::Transient(message) }
    }

    pub(crate) fn of_request(error: reqwest::Error, target: &str) -> Self {
        let error = error.without_url();
        if error.is_builder() {
            let message = "the request cannot be made; check the URL and the token";
            return Self::Permanent(message.to_owned());
        }
        Self::of_connection(error.source().unwrap_or(&error), target)
    }
}

/// An I/O error's `source` skips the error that it wraps, so that one is unwrapped here.
fn is_from_tls(error: &(dyn std::error::Error + 'static)) -> bool {
    match error.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref) {
        Some(wrapped) => is_from_tls(wrapped),
        None => error.is::<rustls::Error>(),
    }
}
