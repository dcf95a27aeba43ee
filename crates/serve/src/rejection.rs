//! Error responses. Each is a line of text that names the cause.

use std::time::Duration;

use axum::http::StatusCode;
use axum::http::header::{CONNECTION, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("{0}")]
    BadRequest(String),
    #[error("this service needs its token, in the header `Authorization: Bearer TOKEN`")]
    NoToken,
    #[error("this service listens on loopback, and answers no foreign {0}; open it as localhost")]
    ForeignSite(&'static str),
    #[error("{0}")]
    NotFound(String),
    #[error("the body did not arrive in time")]
    TooSlow,
    #[error("{0} is over the limit of {1} bytes")]
    TooLarge(&'static str, usize),
    #[error("one line or event of the body needs too much memory; send it in smaller parts")]
    InputNeedsTooMuchMemory,
    #[error("a trace has too many frames to compare with every release; name its release")]
    TraceTooLargeForAnyRelease,
    #[error("the work took longer than the limit of {} seconds, and was stopped", .0.as_secs())]
    TookTooLong(Duration),
    #[error("the service is shutting down; try again")]
    ShuttingDown,
    #[error("the body's Content-Encoding must be gzip or zstd")]
    UnknownEncoding,
    #[error("the service is overloaded; try again")]
    Overloaded,
    #[error("{0}")]
    StoreFailed(String),
    #[error("the request ended in an internal error")]
    Internal,
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        let (status, header) = match self {
            Self::BadRequest(_) => (StatusCode::BAD_REQUEST, None),
            Self::NoToken => (StatusCode::UNAUTHORIZED, Some((WWW_AUTHENTICATE, "Bearer"))),
            Self::ForeignSite(_) => (StatusCode::FORBIDDEN, None),
            Self::NotFound(_) => (StatusCode::NOT_FOUND, None),
            Self::TooSlow => (StatusCode::REQUEST_TIMEOUT, Some((CONNECTION, "close"))),
            Self::TooLarge(..) => (StatusCode::PAYLOAD_TOO_LARGE, Some((CONNECTION, "close"))),
            Self::UnknownEncoding => (StatusCode::UNSUPPORTED_MEDIA_TYPE, None),
            Self::InputNeedsTooMuchMemory | Self::TraceTooLargeForAnyRelease => {
                (StatusCode::PAYLOAD_TOO_LARGE, None)
            }
            Self::TookTooLong(_) => (StatusCode::SERVICE_UNAVAILABLE, None),
            Self::Overloaded | Self::ShuttingDown | Self::StoreFailed(_) => {
                (StatusCode::SERVICE_UNAVAILABLE, Some((RETRY_AFTER, "1")))
            }
            Self::Internal => (StatusCode::INTERNAL_SERVER_ERROR, None),
        };
        let header = header.map(|(name, value)| [(name, value)]);
        (status, header, format!("{self}\n")).into_response()
    }
}
