//! The search for x86-64.

#![allow(unsafe_code)]

use std::arch::x86_64::{
    __m128i, _MM_HINT_T0, _mm_cmpgt_epi16, _mm_loadu_si128, _mm_movemask_epi8, _mm_packs_epi16,
    _mm_prefetch, _mm_set1_epi16,
};

use crate::layout::{GROUP, Offset};

const _: () = assert!(size_of::<[Offset; GROUP]>() == 2 * size_of::<__m128i>());

#[inline(always)]
pub(crate) fn rank(group: &[Offset; GROUP], lanes: usize, target: i16) -> usize {
    let halves = group.as_ptr().cast::<__m128i>();
    // SAFETY: this module is only compiled with SSE2 enabled. The two loads read exactly the
    // 32 bytes that `group` borrows, and they ask for no alignment.
    let above = unsafe {
        let target = _mm_set1_epi16(target);
        let low = _mm_cmpgt_epi16(_mm_loadu_si128(halves), target);
        let high = _mm_cmpgt_epi16(_mm_loadu_si128(halves.add(1)), target);
        _mm_movemask_epi8(_mm_packs_epi16(low, high)) as u32
    };
    (above | 1 << lanes).trailing_zeros() as usize
}

#[inline(always)]
pub(crate) fn prefetch<T: Copy>(items: &[T], index: usize) {
    // SAFETY: SSE is enabled. A prefetch is a hint that reads nothing and cannot fault, so the
    // address need not be valid.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast()) }
}
