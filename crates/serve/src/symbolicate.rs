//! `POST /symbolicate`

use std::io;
use std::sync::Arc;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, Uri};
use axum::response::IntoResponse;
use http_body_util::BodyExt;
use ilsym_symbolicate::internal::{Unanswered, answer, inflating};
use ilsym_symbolicate::{Output, StreamError, StreamOptions};

use crate::memory::Buffer;
use crate::parameters::Parameters;
use crate::refusal::Refusal;
use crate::routes::Shared;

const MOST_CONTEXT_LINES: u32 = 1000;

pub(crate) async fn post(
    State(shared): State<Arc<Shared>>,
    request: Request,
) -> Result<impl IntoResponse, Refusal> {
    let limit = shared.settings.body_bytes;
    if request.body().size_hint().lower() > limit as u64 {
        return Err(Refusal::TooLarge("the body", limit));
    }
    let options = options(request.uri())?;
    check_encoding(request.headers())?;
    let reading = read(request.into_body(), shared.pool.buffer("the body", limit));
    let body = tokio::time::timeout(shared.settings.client_timeout, reading)
        .await
        .map_err(|_| Refusal::TooSlow)??;
    let answer = shared.work(move |shared| symbolicate(shared, body, &options)).await?;
    // A log keeps its own encoding.
    let is_utf8 = str::from_utf8(answer.as_ref()).is_ok();
    let content_type = if is_utf8 { "text/plain; charset=utf-8" } else { "text/plain" };
    Ok(([(CONTENT_TYPE, content_type)], Bytes::from_owner(answer)))
}

fn options(uri: &Uri) -> Result<StreamOptions, Refusal> {
    let parameters = Parameters::of(uri, &["release", "any-release", "infer", "context", "json"])?;
    let mut options = StreamOptions::default();
    options.quiet = true;
    options.release = parameters.text("release").map(str::to_owned);
    options.any_release = parameters.is_on("any-release")?;
    options.infer = parameters.is_on("infer")?;
    options.context_lines = parameters.number("context", 0..=MOST_CONTEXT_LINES)?;
    if parameters.is_on("json")? {
        options.output = Output::FrameList;
    }
    if options.release.is_some() && options.any_release {
        return Err(Refusal::BadRequest(
            "`release` and `any-release` exclude each other".to_owned(),
        ));
    }
    Ok(options)
}

/// Compression is told by content, as the command tells it. The header only rules some out.
fn check_encoding(headers: &HeaderMap) -> Result<(), Refusal> {
    const KNOWN: [&str; 4] = ["identity", "gzip", "x-gzip", "zstd"];
    let is_known =
        |name: &[u8]| KNOWN.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()));
    let are_known = headers.get_all(CONTENT_ENCODING).iter().all(|it| is_known(it.as_bytes()));
    if are_known { Ok(()) } else { Err(Refusal::UnknownEncoding) }
}

async fn read(mut body: Body, mut buffer: Buffer) -> Result<Buffer, Refusal> {
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| Refusal::BadRequest("the body broke off".to_owned()))?;
        buffer.append(frame.data_ref().map_or(&[], |data| data))?;
    }
    Ok(buffer)
}

fn refusal_for(error: io::Error) -> Refusal {
    error.downcast().unwrap_or_else(|error| Refusal::BadRequest(format!("the body: {error}")))
}

/// Inflating comes first, so that its memory is counted.
fn inflate(shared: &Shared, body: Buffer) -> Result<Buffer, Refusal> {
    let mut plain = shared.pool.buffer("the inflated body", shared.settings.body_bytes);
    let copied =
        inflating(body.as_ref(), u64::MAX).map(|mut content| io::copy(&mut content, &mut plain));
    if copied.transpose().map_err(refusal_for)?.is_none() {
        return Ok(body);
    }
    if inflating(plain.as_ref(), 0).is_some() {
        return Err(Refusal::BadRequest("the body is compressed twice".to_owned()));
    }
    Ok(plain)
}

fn symbolicate(shared: &Shared, body: Buffer, options: &StreamOptions) -> Result<Buffer, Refusal> {
    let body = inflate(shared, body)?;
    let mut output = shared.pool.buffer("the answer", shared.answer_bytes());
    let summary = answer(&shared.symbolicator, body.as_ref(), &mut output, options).map_err(
        |why| match why {
            Unanswered::UnknownRelease(error) => Refusal::NotFound(error.to_string()),
            Unanswered::Failed(StreamError::Read(error) | StreamError::Write(error)) => {
                refusal_for(error)
            }
            Unanswered::Failed(error) => Refusal::StoreFailed(error.to_string()),
        },
    )?;
    shared.metrics.count_frames(&summary);
    Ok(output)
}
