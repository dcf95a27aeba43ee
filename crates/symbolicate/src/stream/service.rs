//! What `ilsym-serve` needs of a symbolicator, beyond the API.

use std::io::{self, Read, Write};

use ilsym_store::ListedRelease;

use super::compressed::{self, MAGIC_BYTES};
use super::options::{StreamError, StreamOptions, StreamSummary};
use super::pipe::Source;
use crate::Symbolicator;
use crate::supply::NoRelease;

/// Why a body got no answer.
#[derive(Debug)]
pub enum Unanswered {
    /// The stores have no such release, or none at all.
    UnknownRelease(StreamError),
    /// Anything else.
    Failed(StreamError),
}

/// As [`Symbolicator::symbolicate_stream`].
pub fn answer(
    symbolicator: &Symbolicator,
    body: &[u8],
    output: &mut dyn Write,
    options: &StreamOptions,
) -> Result<StreamSummary, Unanswered> {
    let releases = symbolicator.releases(options).map_err(|why| match why {
        NoRelease::Unknown(_) => Unanswered::UnknownRelease(options.stream_error(&why)),
        NoRelease::Unreadable(_) => Unanswered::Failed(options.stream_error(&why)),
    })?;
    let source = Source::in_memory(body);
    symbolicator.run_stream_of(releases, source, output, options).map_err(Unanswered::Failed)
}

/// The inflated content of a body, if that is compressed. Past `limit`, a read fails with
/// [`io::ErrorKind::FileTooLarge`].
pub fn inflating(body: &[u8], limit: u64) -> Option<impl Read> {
    let (start, rest) = body.split_at_checked(MAGIC_BYTES)?;
    compressed::inflating(start, Box::new(io::Cursor::new(rest)), limit).ok()
}

/// The readable releases of all the stores, newest first.
pub fn list_releases(symbolicator: &Symbolicator) -> Result<Vec<ListedRelease>, NoRelease> {
    let (mut releases, _unreadable) = symbolicator.finder.list_releases()?;
    releases.sort_by_key(|listed| std::cmp::Reverse(listed.recorded));
    Ok(releases)
}
