//! What `ilsym-serve` needs of a symbolicator, beyond the API.

use std::io::{Read, Write};

use ilsym_store::ListedRelease;

use crate::error::RunError;
use crate::input::{ByteSource, Compression};
use crate::supply::ReleaseError;
use crate::{StreamOptions, StreamSummary, Symbolicator, pipeline};

/// As [`Symbolicator::symbolicate_stream`], for a body that is in memory.
pub fn symbolicate_body(
    symbolicator: &Symbolicator,
    body: &[u8],
    output: &mut dyn Write,
    options: &StreamOptions,
) -> Result<StreamSummary, RunError> {
    pipeline::run(&symbolicator.supply, ByteSource::in_memory(body), output, None, options)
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
