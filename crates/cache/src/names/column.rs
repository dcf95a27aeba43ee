//! An array of integers, each stored in as many bits as the largest needs.

use std::ops::Range;

use crate::search::prefetch;

#[derive(Debug, Clone, Copy)]
pub(super) struct Column<'a> {
    /// Runs on past the column's end, so that every value can be read with one wide load.
    bytes: &'a [u8],
    length: u32,
    bits: u8,
}

impl<'a> Column<'a> {
    /// Takes a column off the front of `rest`.
    pub(super) fn read(rest: &mut &'a [u8]) -> Option<Self> {
        let (&length, after_length) = rest.split_first_chunk()?;
        let (&bits, bytes) = after_length.split_first()?;
        let length = u32::from_le_bytes(length);
        let size = (u64::from(length) * u64::from(bits)).div_ceil(8);
        *rest = bytes.get(usize::try_from(size).ok()?..)?;
        (1..=32).contains(&bits).then_some(Self { bytes, length, bits })
    }

    pub(super) fn len(&self) -> u32 {
        self.length
    }

    #[inline]
    pub(super) fn get(&self, index: u32) -> Option<u32> {
        if index >= self.length {
            return None;
        }
        let first_bit = u64::from(index) * u64::from(self.bits);
        let word = self.bytes.get((first_bit / 8) as usize..)?.first_chunk()?;
        let mask = (1 << self.bits) - 1;
        Some((u64::from_le_bytes(*word) >> (first_bit % 8) & mask) as u32)
    }

    #[inline]
    pub(super) fn prefetch(&self, index: u32) {
        prefetch(self.bytes, (u64::from(index) * u64::from(self.bits) / 8) as usize);
    }

    pub(super) fn all(&self, mut holds: impl FnMut(u32) -> bool) -> bool {
        (0..self.length).all(|index| self.get(index).is_some_and(&mut holds))
    }

    /// The indexes that hold `value`, in a sorted column.
    pub(super) fn positions(&self, value: u32) -> Range<u32> {
        let start = self.count_while(|stored| stored < value);
        if self.get(start) != Some(value) {
            return start..start;
        }
        start..self.count_while(|stored| stored <= value)
    }

    fn count_while(&self, holds: impl Fn(u32) -> bool) -> u32 {
        let mut range = 0..self.length;
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            if self.get(middle).is_some_and(&holds) {
                range.start = middle + 1;
            } else {
                range.end = middle;
            }
        }
        range.start
    }
}

pub(super) fn write(values: &[u32], out: &mut Vec<u8>) {
    /// Two values of this width fit a word, together with an unfinished byte.
    const WIDEST_IN_PAIRS: u32 = 28;
    let bits = values.iter().fold(1, |all, value| all | value).ilog2() + 1;
    out.extend_from_slice(&(values.len() as u32).to_le_bytes());
    out.push(bits as u8);
    let start = out.len();
    let size = (values.len() * bits as usize).div_ceil(8);
    out.resize(start + size + size_of::<u64>(), 0);

    let mut packer = Packer { out: &mut out[start..], position: 0, pending: 0, pending_bits: 0 };
    let (pairs, rest) =
        if bits <= WIDEST_IN_PAIRS { values.as_chunks() } else { (&[][..], values) };
    for &[first, second] in pairs {
        packer.push(u64::from(first) | u64::from(second) << bits, 2 * bits);
    }
    for &value in rest {
        packer.push(value.into(), bits);
    }
    out.truncate(start + size);
}

struct Packer<'a> {
    out: &'a mut [u8],
    position: usize,
    /// The unfinished byte at `position`.
    pending: u64,
    pending_bits: u32,
}

impl Packer<'_> {
    /// Stores a whole word each time, which takes no branch.
    #[inline(always)]
    fn push(&mut self, value: u64, bits: u32) {
        let word = self.pending | value << self.pending_bits;
        let filled = self.pending_bits + bits;
        self.out[self.position..][..size_of::<u64>()].copy_from_slice(&word.to_le_bytes());
        self.position += filled as usize / 8;
        self.pending = word >> (filled & !7);
        self.pending_bits = filled % 8;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn values_are_packed_from_the_lowest_bit() {
        let mut bytes = Vec::new();
        write(&[5, 1, 7], &mut bytes);
        assert_eq!(bytes, [3, 0, 0, 0, 3, 0b1100_1101, 0b1]);
    }

    proptest! {
        #![proptest_config(ilsym_testkit::seeded(500))]

        #[test]
        fn values_of_any_width_come_back(values: Vec<u32>, shift in 0..32_u32) {
            let values: Vec<u32> = values.iter().map(|value| value >> shift).collect();
            let mut bytes = Vec::new();
            write(&values, &mut bytes);
            bytes.extend([0xff; 8]);
            let mut rest = bytes.as_slice();
            let column = Column::read(&mut rest).unwrap();
            prop_assert_eq!((0..).map_while(|index| column.get(index)).collect::<Vec<_>>(), values);
            prop_assert_eq!(rest, [0xff; 8]);
        }
    }
}
