//! `POST /symbolicate`

use std::io;
use std::sync::Arc;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::response::IntoResponse;
use http_body_util::BodyExt;
use ilsym_symbolicate::internal::{RunError, decompress, symbolicate_body};
use ilsym_symbolicate::{Output, StreamError, StreamOptions};
use tokio::time::timeout;

use crate::memory::Buffer;
use crate::parameters::{Parameters, QueryPairs};
use crate::rejection::Rejection;
use crate::state::ServiceState;
use crate::work::Work;

const MOST_CONTEXT_LINES: u32 = 1000;

pub(crate) async fn post(
    State(state): State<Arc<ServiceState>>,
    query: QueryPairs,
    request: Request,
) -> Result<impl IntoResponse, Rejection> {
    let limit = state.settings.body_bytes;
    if request.body().size_hint().lower() > limit as u64 {
        return Err(Rejection::TooLarge("the body", limit));
    }
    let options = options(query)?;
    check_encoding(request.headers())?;
    let reading = read(request.into_body(), state.pool.buffer("the body", limit));
    let body = timeout(state.settings.client_timeout, reading).await;
    let body = body.map_err(|_| Rejection::TooSlow)??;
    let answer =
        state.run_blocking(move |state, work| symbolicate(state, work, body, &options)).await?;
    // A log keeps its own encoding.
    let is_utf8 = str::from_utf8(answer.as_ref()).is_ok();
    let content_type = if is_utf8 { "text/plain; charset=utf-8" } else { "text/plain" };
    Ok(([(CONTENT_TYPE, content_type)], Bytes::from_owner(answer)))
}

fn options(query: QueryPairs) -> Result<StreamOptions, Rejection> {
    let parameters = Parameters::of(
        query,
        &["release", "release-from", "any-release", "infer", "context", "json"],
    )?;
    let mut options = StreamOptions::default();
    options.quiet = true;
    options.release = parameters.text("release").map(str::to_owned);
    options.release_from =
        parameters.text("release-from").filter(|key| !key.is_empty()).map(str::to_owned);
    options.any_release = parameters.is_on("any-release")?;
    options.infer = parameters.is_on("infer")?;
    options.context_lines = parameters.number("context", 0..=MOST_CONTEXT_LINES)?;
    if parameters.is_on("json")? {
        options.output = Output::FrameList;
    }
    if options.release.is_some() && options.any_release {
        let message = "`release` and `any-release` exclude each other";
        return Err(Rejection::BadRequest(message.to_owned()));
    }
    Ok(options)
}

/// The compression is detected from the body, as the command does. The header is only checked, so
/// that an unsupported encoding gets a clear error.
fn check_encoding(headers: &HeaderMap) -> Result<(), Rejection> {
    const KNOWN: [&str; 4] = ["identity", "gzip", "x-gzip", "zstd"];
    let is_known =
        |name: &[u8]| KNOWN.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()));
    let are_known = headers.get_all(CONTENT_ENCODING).iter().all(|name| is_known(name.as_bytes()));
    if are_known { Ok(()) } else { Err(Rejection::UnknownEncoding) }
}

async fn read(mut body: Body, mut buffer: Buffer) -> Result<Buffer, Rejection> {
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| Rejection::BadRequest("the body broke off".to_owned()))?;
        buffer.append(frame.data_ref().map_or(&[], |data| data))?;
    }
    Ok(buffer)
}

fn rejection_for(error: io::Error) -> Rejection {
    error.downcast().unwrap_or_else(|error| Rejection::BadRequest(format!("the body: {error}")))
}

/// Decompresses the whole body first, so that its memory counts against the pool.
fn inflate(state: &ServiceState, body: Buffer) -> Result<Buffer, Rejection> {
    let limit = state.settings.body_bytes;
    let mut plain = state.pool.buffer("the inflated body", limit);
    // The buffer enforces the limit. The decoder's higher one only bounds the decoder's own memory.
    let content = decompress(body.as_ref(), (limit as u64).saturating_add(1 << 20));
    let copied = content.map(|mut content| io::copy(&mut content, &mut plain));
    if copied.transpose().map_err(rejection_for)?.is_none() {
        return Ok(body);
    }
    if decompress(plain.as_ref(), 0).is_some() {
        return Err(Rejection::BadRequest("the body is compressed twice".to_owned()));
    }
    Ok(plain)
}

fn symbolicate(
    state: &ServiceState,
    work: &Work,
    body: Buffer,
    options: &StreamOptions,
) -> Result<Buffer, Rejection> {
    let body = inflate(state, body)?;
    let mut output = state.pool.buffer("the answer", state.max_answer_bytes());
    let summary = symbolicate_body(&state.symbolicator, body.as_ref(), &mut output, options, work);
    let summary = summary.map_err(|RunError { error, is_unknown_release }| match error {
        _ if is_unknown_release => Rejection::NotFound(error.to_string()),
        StreamError::Read(error) | StreamError::Write(error) => rejection_for(error),
        StreamError::Symbols(_) | StreamError::NotText(..) => {
            Rejection::BadRequest(format!("the body: {error}"))
        }
        _ => Rejection::StoreFailed(error.to_string()),
    })?;
    state.metrics.count_frames(&summary);
    Ok(output)
}
