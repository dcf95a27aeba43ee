//! Up to sixteen points of one method: their offsets, and straight after those their spans.
//!
//! Kept together, the two cost a lookup one page of memory, and often one cache line.

use std::ops::Range;

use zerocopy::{FromBytes, FromZeros, IntoBytes};

use crate::layout::{GROUP, Offset, PackedSpan, window};
use crate::search::{prefetch, rank};

pub(crate) const POINT_BYTES: usize = size_of::<Offset>() + size_of::<PackedSpan>();

/// A power of two above a full group's size, so that a position in one needs a mask, not a check.
const REACH: usize = 128;

/// The padding that ends the section, so that any group can be read as this many bytes.
pub(crate) const PADDING: usize = REACH + size_of::<PackedSpan>();

/// `min(n + 1, GROUP)`, as a table: the compiler makes `min` a branch here, and a mispredicted one.
static LENGTH_BY_LATER_POINTS: [u8; 512] = {
    let mut table = [GROUP as u8; 512];
    let mut later = 0;
    while later < GROUP {
        table[later] = later as u8 + 1;
        later += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub(crate) struct Group {
    first_point: usize,
    length: usize,
}

impl Group {
    /// A method's group, counted from 0.
    pub(crate) fn nth(points: &Range<usize>, index: usize) -> Self {
        let first_point = points.start + index * GROUP;
        Self { first_point, length: (points.end - first_point).min(GROUP) }
    }

    /// The group at `first_point`, after which its method has fewer than 512 `later_points`.
    #[inline(always)]
    pub(crate) fn near_end(first_point: usize, later_points: usize) -> Self {
        let length = LENGTH_BY_LATER_POINTS[later_points % LENGTH_BY_LATER_POINTS.len()];
        Self { first_point, length: length.into() }
    }

    #[inline(always)]
    fn start(self) -> usize {
        self.first_point.wrapping_mul(POINT_BYTES)
    }

    #[inline(always)]
    pub(crate) fn prefetch(self, section: &[u8]) {
        prefetch(section, self.start());
        prefetch(section, self.start().wrapping_add(self.length * POINT_BYTES - 1));
    }

    /// The number and the span of the last point at or before `target`.
    #[inline(always)]
    pub(crate) fn find(self, section: &[u8], target: i16) -> Option<(usize, PackedSpan)> {
        let bytes: &[u8; PADDING] = window(section, self.start())?;
        let (offsets, _) = <[Offset; GROUP]>::ref_from_prefix(bytes).ok()?;
        let lane = rank(offsets, self.length, target).checked_sub(1)?;
        let at = (self.length * size_of::<Offset>() + lane * size_of::<PackedSpan>()) % REACH;
        let span = PackedSpan::read_from_prefix(&bytes[at..]).ok()?.0;
        Some((self.first_point.wrapping_add(lane), span))
    }

    /// Each point's stored offset and span; none if the group lies outside the section.
    pub(crate) fn points(self, section: &[u8]) -> impl Iterator<Item = (i16, PackedSpan)> {
        let split = || {
            let bytes = section.get(self.start()..)?;
            let (offsets, rest) =
                <[Offset]>::ref_from_prefix_with_elems(bytes, self.length).ok()?;
            Some((offsets, <[PackedSpan]>::ref_from_prefix_with_elems(rest, self.length).ok()?.0))
        };
        let (offsets, spans) = split().unwrap_or_default();
        offsets.iter().map(|offset| offset.get()).zip(spans.iter().copied())
    }
}

/// A group being filled. Where its spans go is only known once it is complete.
#[derive(FromZeros)]
pub(crate) struct GroupWriter {
    offsets: [Offset; GROUP],
    spans: [PackedSpan; GROUP],
    length: usize,
}

impl GroupWriter {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, offset: i16, span: PackedSpan) {
        let lane = self.length % GROUP;
        (self.offsets[lane], self.spans[lane], self.length) =
            (offset.into(), span, self.length + 1);
    }

    /// Appends the group and empties it. Copying whole arrays and cutting back is the fastest way.
    #[inline(always)]
    pub(crate) fn flush(&mut self, out: &mut Vec<u8>) {
        let (start, length) = (out.len(), std::mem::take(&mut self.length));
        out.extend_from_slice(self.offsets.as_bytes());
        out.truncate(start + length * size_of::<Offset>());
        out.extend_from_slice(self.spans.as_bytes());
        out.truncate(start + length * POINT_BYTES);
    }
}
