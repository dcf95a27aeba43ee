//! What `ilsym-serve` needs of a symbolicator, beyond the API.

use std::io::{Read, Write};

use ilsym_store::Store;
use ilsym_store::internal::SharedRelease;
use ilsym_trace::MemoSize;

use crate::allowance::{Allowance, Purpose};
use crate::error::RunError;
use crate::input::{ByteSource, Compression};
use crate::pipeline::Run;
use crate::supply::ReleaseError;
use crate::{Config, StreamOptions, StreamSummary, Symbolicator};

/// Has caches read into memory, up to about `bytes` for all of them. A mapped cache would crash the
/// process if another program cut its file short.
pub fn keep_caches_in_memory(config: &mut Config, bytes: u64) {
    config.store = config.store.take().map(Store::without_mapping);
    config.project_stores = config.project_stores.drain(..).map(Store::without_mapping).collect();
    config.max_cache_bytes = Some(bytes);
}

/// As [`Symbolicator::symbolicate_stream`], for a body that is in memory.
pub fn symbolicate_body(
    symbolicator: &Symbolicator,
    body: &[u8],
    output: &mut dyn Write,
    options: &StreamOptions,
    allowance: &dyn Allowance,
) -> Result<StreamSummary, RunError> {
    const MEMO_SIZE: MemoSize = MemoSize(1 << 20);
    const MEMOS_AND_BUFFERS: usize = 8 * MEMO_SIZE.0;
    // A short body cannot fill the memos.
    allowance.reserve(Purpose::Memos, MEMOS_AND_BUFFERS.min(body.len().saturating_mul(8)));
    let options = StreamOptions { memo_size: MEMO_SIZE, ..options.clone() };
    let source = ByteSource::in_memory(body);
    Run::new(&symbolicator.supply, &options, allowance)?.symbolicate(source, output, None)
}

/// A reader of a body's content, if the body is compressed. It fails after `max_bytes`.
pub fn decompress(body: &[u8], max_bytes: u64) -> Option<impl Read> {
    Some(Compression::of(body)?.decompress(body, max_bytes))
}

/// The readable releases of all the stores, newest first.
pub fn list_releases(symbolicator: &Symbolicator) -> Result<Vec<SharedRelease>, ReleaseError> {
    let mut releases = symbolicator.supply.suppliers.releases.list()?.releases.clone();
    releases.sort_by_key(|listed| std::cmp::Reverse(listed.recorded));
    Ok(releases)
}
