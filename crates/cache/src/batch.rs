//! Many lookups at once, so that their waits for memory overlap.

use std::array;
use std::hint::black_box;

use crate::layout::GROUP;
use crate::{Cache, Location};

/// More than a processor can wait for at once, and few enough to stay in its first cache.
const BATCH: usize = 64;

impl<'a> Cache<'a> {
    /// Answers each (method, IL offset) as [`Cache::lookup`] does, in order, without allocating.
    ///
    /// It is faster than a loop once the cache is too large for the processor's own, and there
    /// are dozens of queries.
    #[inline]
    pub fn lookup_many(&self, queries: &[(u32, u32)], mut answer: impl FnMut(Option<Location<'a>>)) {
        for batch in queries.chunks(BATCH) {
            self.warm(batch);
            batch.iter().for_each(|&(method, il_offset)| answer(self.lookup(method, il_offset)));
        }
    }

    /// Reads what the lookups will read, one level at a time. Within a level no read depends on
    /// another, so the processor has many in flight.
    fn warm(&self, batch: &[(u32, u32)]) {
        let first_point = |index: usize| Some(self.method(batch.get(index)?.0)?.1.start);
        let mut starts: [usize; BATCH] = array::from_fn(|index| first_point(index).unwrap_or(0));
        black_box(starts.iter().filter_map(|start| self.fences.get(start / GROUP)).fold(0, |sum, fence| sum ^ fence.get()));
        for (start, &(method, il_offset)) in starts.iter_mut().zip(batch) {
            let group = self.method(method).and_then(|(_, points)| self.find_group(points, il_offset));
            *start = group.map_or(0, |group| group.start);
        }
        let touch = |point: usize| Some(self.offsets.get(point)?.get() as u32 ^ self.spans.get(point)?.bits.get());
        black_box(starts.iter().flat_map(|&start| [start, start + GROUP - 1]).filter_map(touch).fold(0, |sum, bits| sum ^ bits));
    }
}
