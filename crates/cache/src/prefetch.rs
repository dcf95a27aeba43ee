//! Fetching a method's records from memory together, so that the waits for them overlap.

use crate::group::POINT_BYTES;
use crate::layout::GROUP;
use crate::search::prefetch;
use crate::{Cache, Names};

/// Asks the processor for what is needed to check a method's name and to look up its line.
#[inline]
pub fn prefetch_method(cache: &Cache<'_>, names: Option<&Names<'_>>, method: u32) {
    if let Some(names) = names {
        names.prefetch(method);
    }
    let Some((record, points)) = cache.method(method) else { return };
    prefetch(cache.fences, points.start / GROUP);
    prefetch(cache.groups, points.start.wrapping_mul(POINT_BYTES));
    if let Some(document) = cache.documents.get(usize::from(record.document.get())) {
        prefetch(document.path().as_bytes(), 0);
    }
}
