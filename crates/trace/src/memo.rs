//! A table of earlier results, whose size is bounded. Logs repeat their frames and their traces.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;

/// How many bytes each memo may hold. With 0, every result is worked out again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MemoSize(pub usize);

impl Default for MemoSize {
    /// This is enough for some thousands of distinct traces.
    fn default() -> Self {
        Self(4 << 20)
    }
}

const SEEN_SLOTS: usize = 1 << 14;
/// A new memo takes every key until it is 1/32 full.
const NEW_MEMO_DIVISOR: usize = 32;

/// A map that is emptied when it is full.
#[derive(Debug)]
pub struct Memo<K, V> {
    entries: HashMap<K, V>,
    bytes: usize,
    size: MemoSize,
    /// One byte of the hash of each key that was asked about lately. One byte keeps the list small enough for
    /// the processor's cache. It is empty while the memo takes every key.
    seen_hashes: Vec<u8>,
}

impl<K: Eq + Hash, V> Memo<K, V> {
    /// An empty memo.
    pub fn new(size: MemoSize) -> Self {
        Self { entries: HashMap::default(), bytes: 0, size, seen_hashes: Vec::new() }
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.size.0 > 0
    }

    /// The value that was last inserted for this key, unless it has been forgotten.
    pub fn get<Q: ?Sized + Eq + Hash>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.entries.get(key)
    }

    /// Whether a value for this key is worth inserting. A new memo takes every key at first. From then on,
    /// even after it is emptied, a key must be asked about twice. So a log that does not repeat itself does
    /// not pay for filling the memo.
    pub fn should_insert<Q: ?Sized + Hash>(&mut self, key: &Q) -> bool {
        if self.bytes <= self.size.0 / NEW_MEMO_DIVISOR && self.seen_hashes.is_empty() {
            return self.is_enabled();
        }
        self.seen_hashes.resize(SEEN_SLOTS, 0);
        let hash = self.entries.hasher().hash_one(key);
        // An unused slot holds 0, which must match no key.
        let (slot, check) = (hash as usize % SEEN_SLOTS, ((hash >> 32) as u8).max(1));
        std::mem::replace(&mut self.seen_hashes[slot], check) == check
    }

    /// `heap_bytes` is about how much memory the key and the value keep in use.
    pub fn insert(&mut self, key: K, value: V, heap_bytes: usize) {
        if self.make_room(heap_bytes) {
            self.entries.insert(key, value);
        }
    }

    /// Counts a new entry, and returns whether it fits.
    fn make_room(&mut self, heap_bytes: usize) -> bool {
        // A hash table has up to twice as many slots as entries.
        let bytes = heap_bytes + 2 * size_of::<(K, V)>();
        if self.bytes + bytes > self.size.0 {
            self.clear();
        }
        let fits = bytes <= self.size.0;
        self.bytes += if fits { bytes } else { 0 };
        fits
    }

    /// Forgets the entries that `keep` rejects. Their bytes still count until the memo is emptied.
    pub fn retain(&mut self, keep: impl Fn(&V) -> bool) {
        self.entries.retain(|_, value| keep(value));
    }

    /// Forgets everything.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.bytes = 0;
    }

    /// About how much memory the entries use.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<K: Eq + Hash, V> Memo<K, Vec<V>> {
    /// Adds one more value to a key's list.
    pub(crate) fn push(&mut self, key: K, value: V, heap_bytes: usize) {
        if self.make_room(heap_bytes + size_of::<V>()) {
            self.entries.entry(key).or_default().push(value);
        }
    }
}

impl<K: Eq + Hash, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self::new(MemoSize::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_memo_is_emptied_and_takes_nothing_larger_than_itself() {
        let mut memo = Memo::new(MemoSize(1000));
        for key in 0..100_u32 {
            memo.insert(key, (), 300);
            assert!(memo.get(&key).is_some() && memo.bytes() <= 1000);
        }
        assert_eq!(memo.get(&0), None);
        memo.insert(0, (), 1001);
        assert_eq!(memo.get(&0), None);
    }

    #[test]
    fn a_memo_that_is_partly_full_wants_only_keys_that_come_again() {
        let mut memo = Memo::new(MemoSize(1000));
        assert!(memo.should_insert(&0_u32));
        memo.insert(0, (), 300);
        assert_eq!([memo.should_insert(&7_u32), memo.should_insert(&7_u32)], [false, true]);
    }
}
