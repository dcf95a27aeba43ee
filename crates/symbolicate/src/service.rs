//! What `ilsym-serve` needs of a symbolicator, beyond the API.

use std::io::{Read, Write};

use ilsym_store::ListedRelease;

use crate::input::{ByteSource, Compression};
use crate::supply::ReleaseError;
use crate::{StreamError, StreamOptions, StreamSummary, Symbolicator, pipeline};

/// Why a request's body could not be symbolicated.
#[derive(Debug)]
pub enum BodyError {
    /// The stores have no such release, or none at all.
    UnknownRelease(StreamError),
    /// Any other failure.
    Other(StreamError),
}

/// As [`Symbolicator::symbolicate_stream`], for a body that is in memory.
pub fn symbolicate_body(
    Symbolicator { supply }: &Symbolicator,
    body: &[u8],
    output: &mut dyn Write,
    options: &StreamOptions,
) -> Result<StreamSummary, BodyError> {
    let releases = pipeline::releases(supply, options).map_err(|cause| {
        let error = pipeline::release_error(&cause, supply, options);
        match cause {
            ReleaseError::Unreadable(_) => BodyError::Other(error),
            _ => BodyError::UnknownRelease(error),
        }
    })?;
    pipeline::run(supply, &releases, ByteSource::in_memory(body), output, None, options)
        .map_err(BodyError::Other)
}

/// A reader of a body's content, if the body is compressed. It fails after `max_bytes`.
pub fn decompress(body: &[u8], max_bytes: u64) -> Option<impl Read> {
    Some(Compression::of(body)?.decompress(body, max_bytes))
}

/// The readable releases of all the stores, newest first.
pub fn list_releases(symbolicator: &Symbolicator) -> Result<Vec<ListedRelease>, ReleaseError> {
    let (mut releases, _unreadable) = symbolicator.supply.suppliers.releases.list()?;
    releases.sort_by_key(|listed| std::cmp::Reverse(listed.recorded));
    Ok(releases)
}
