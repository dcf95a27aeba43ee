//! Numbering the distinct offsets that rows take into a heap, without hashing them.

/// Collects offsets, as one bit for each byte of the heap.
pub(super) struct OffsetSet {
    words: Vec<u64>,
}

const WORD_BITS: usize = u64::BITS as usize;

impl OffsetSet {
    /// A set for the offsets up to and including `largest`.
    pub(super) fn new(largest: usize) -> Self {
        Self { words: vec![0; largest / WORD_BITS + 1] }
    }

    /// Adds offsets, and says whether all were in range. One far outside the heap is left out.
    pub(super) fn extend(&mut self, offsets: &[u32]) -> bool {
        let mut are_all_in_range = true;
        for &offset in offsets {
            match self.words.get_mut(offset as usize / WORD_BITS) {
                Some(word) => *word |= 1 << (offset as usize % WORD_BITS),
                None => are_all_in_range = false,
            }
        }
        are_all_in_range
    }

    /// Makes one value for each offset, in rising order of offset.
    #[inline]
    pub(super) fn map<T, E>(
        self,
        mut value_of: impl FnMut(u32) -> Result<T, E>,
    ) -> Result<OffsetMap<T>, E> {
        let mut count = 0;
        let count_before = |word: &u64| {
            let before = count;
            count += word.count_ones();
            before
        };
        let counts_before: Vec<u32> = self.words.iter().map(count_before).collect();
        let mut values = Vec::with_capacity(count as usize);
        for (index, &word) in self.words.iter().enumerate() {
            let mut unvisited = word;
            while unvisited != 0 {
                values.push(value_of((index * WORD_BITS) as u32 + unvisited.trailing_zeros())?);
                unvisited &= unvisited - 1;
            }
        }
        Ok(OffsetMap { words: self.words, counts_before, values })
    }
}

/// A value for each offset of a set. An offset's index is the number of set bits before its own.
pub(super) struct OffsetMap<T> {
    words: Vec<u64>,
    counts_before: Vec<u32>,
    values: Vec<T>,
}

impl<T> OffsetMap<T> {
    /// `offset` must have been inserted. The answer is `None` if it was left out.
    #[inline]
    pub(super) fn get(&self, offset: u32) -> Option<&T> {
        let index = offset as usize / WORD_BITS;
        let earlier_bits = self.words.get(index)? & ((1 << (offset as usize % WORD_BITS)) - 1);
        self.values.get((self.counts_before.get(index)? + earlier_bits.count_ones()) as usize)
    }
}
