//! Many lookups at once, so that their waits for memory overlap.

use crate::layout::{GROUP, strip_table};
use crate::search::prefetch;
use crate::{Cache, Location};

/// How many queries take about as long as one fetch from memory.
const LEAD: usize = 8;

impl<'a> Cache<'a> {
    /// Answers each (method, IL offset) as [`Cache::lookup`] does, in order, without allocating.
    ///
    /// It is faster than a loop once the cache is too large for the processor's own, and there
    /// are dozens of queries.
    #[inline]
    pub fn lookup_many(
        &self,
        queries: &[(u32, u32)],
        mut answer: impl FnMut(Option<Location<'a>>),
    ) {
        // A lookup reads three levels, each found through the one before. Each level is asked for
        // some queries ahead of the next, so that it has arrived when it is needed.
        for (index, &(method, il_offset)) in queries.iter().enumerate() {
            let ahead = |levels: usize| queries.get(index + levels * LEAD).copied();
            if let Some((method, _)) = ahead(3) {
                prefetch(self.methods, strip_table(method) as usize);
            }
            if let Some((_, points)) = ahead(2).and_then(|(method, _)| self.method(method)) {
                prefetch(self.fences, points.start / GROUP);
            }
            if let Some(group) = ahead(1)
                .and_then(|(method, il_offset)| self.find_group(self.method(method)?.1, il_offset))
            {
                group.prefetch(self.groups);
            }
            answer(self.lookup(method, il_offset));
        }
    }
}
