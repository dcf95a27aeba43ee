//! One step of the search: where a target falls among sixteen offsets, without a branch.

use crate::layout::{GROUP, Offset};

/// How many of the first `lanes` offsets come before one that is above `target`.
///
/// Only a leading run is counted, because the later lanes may belong to other methods.
#[inline(always)]
pub(crate) fn rank(group: &[Offset; GROUP], lanes: usize, target: i16) -> usize {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    let above = lanes_above_sse2(group, target);
    #[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
    let above = lanes_above_portable(group, target);
    (above | 1 << lanes).trailing_zeros() as usize
}

/// Starts to fetch an item that the search is about to need, without waiting for it.
#[inline(always)]
pub(crate) fn prefetch<T: Copy>(items: &[T], index: usize) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    #[allow(unsafe_code)]
    // SAFETY: SSE is enabled, as the `cfg` requires. A prefetch is a hint that reads nothing
    // and cannot fault, so the address need not be valid.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
    std::hint::black_box(items.get(index).copied());
}

/// A bit for each lane that is above `target`.
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
#[inline(always)]
fn lanes_above_portable(group: &[Offset; GROUP], target: i16) -> u32 {
    let lanes = group.iter().enumerate();
    lanes.fold(0_u16, |bits, (lane, offset)| bits | u16::from(offset.get() > target) << lane).into()
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[allow(unsafe_code)]
#[inline(always)]
fn lanes_above_sse2(group: &[Offset; GROUP], target: i16) -> u32 {
    use std::arch::x86_64::{
        __m128i, _mm_cmpgt_epi16, _mm_loadu_si128, _mm_movemask_epi8, _mm_packs_epi16,
        _mm_set1_epi16,
    };
    const _: () = assert!(size_of::<[Offset; GROUP]>() == 2 * size_of::<__m128i>());

    let halves = group.as_ptr().cast::<__m128i>();
    // SAFETY: SSE2 is enabled for the whole build, as the `cfg` requires. The two loads read
    // exactly the 32 bytes that `group` borrows, and they ask for no alignment.
    unsafe {
        let target = _mm_set1_epi16(target);
        let low = _mm_cmpgt_epi16(_mm_loadu_si128(halves), target);
        let high = _mm_cmpgt_epi16(_mm_loadu_si128(halves.add(1)), target);
        _mm_movemask_epi8(_mm_packs_epi16(low, high)) as u32
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ilsym_testkit::seeded(2000))]

        #[test]
        fn the_vector_search_equals_its_portable_twin(lanes: [i16; GROUP], pick in 0..GROUP, nudge in -1_i16..=1) {
            let (group, target) = (lanes.map(Offset::new), lanes[pick].wrapping_add(nudge));
            let expected = lanes.iter().take_while(|&&lane| lane <= target).count();
            prop_assert_eq!(rank(&group, GROUP, target), expected);
            prop_assert_eq!(rank(&group, pick, target), expected.min(pick));
            prop_assert_eq!((lanes_above_portable(&group, target) | 1 << GROUP).trailing_zeros() as usize, expected);
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            prop_assert_eq!(lanes_above_sse2(&group, target), lanes_above_portable(&group, target));
        }
    }
}
