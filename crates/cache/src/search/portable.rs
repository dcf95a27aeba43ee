//! The search for any processor.

use crate::layout::{GROUP, Offset};

/// How many of the first `lanes` offsets come before one that is above `target`.
///
/// Only a leading run is counted, because the later lanes may belong to other methods.
#[inline(always)]
pub(crate) fn rank(group: &[Offset; GROUP], lanes: usize, target: i16) -> usize {
    let mut above = 0_u16;
    for (lane, offset) in group.iter().enumerate() {
        above |= u16::from(offset.get() > target) << lane;
    }
    (u32::from(above) | 1 << lanes).trailing_zeros() as usize
}

/// Starts to fetch an item that the search is about to need.
#[inline(always)]
pub(crate) fn prefetch<T: Copy>(items: &[T], index: usize) {
    std::hint::black_box(items.get(index).copied());
}
