//! The search for little-endian arm64.

#![allow(unsafe_code)]

use std::arch::aarch64::{
    vcgtq_s16, vdupq_n_s16, vget_lane_u64, vld1q_u8, vreinterpret_u64_u8, vreinterpretq_s16_u8,
    vreinterpretq_u8_u16, vreinterpretq_u16_u8, vshrn_n_u16, vuzp1q_u8,
};
use std::arch::asm;

use crate::layout::{GROUP, Offset};

const VECTOR_BYTES: usize = 16;
const _: () = assert!(size_of::<[Offset; GROUP]>() == 2 * VECTOR_BYTES);

#[inline(always)]
pub(crate) fn rank(group: &[Offset; GROUP], lanes: usize, target: i16) -> usize {
    /// NEON cannot gather one bit of each lane, but two narrowings leave four of each.
    const BITS_PER_LANE: usize = 4;
    let bytes = group.as_ptr().cast::<u8>();
    // SAFETY: this module is only compiled with NEON enabled. The two loads read exactly the
    // 32 bytes that `group` borrows, and as loads of bytes they ask for no alignment.
    let above = unsafe {
        let target = vdupq_n_s16(target);
        let low = vcgtq_s16(vreinterpretq_s16_u8(vld1q_u8(bytes)), target);
        let high = vcgtq_s16(vreinterpretq_s16_u8(vld1q_u8(bytes.add(VECTOR_BYTES))), target);
        let byte_per_lane = vuzp1q_u8(vreinterpretq_u8_u16(low), vreinterpretq_u8_u16(high));
        let nibble_per_lane = vshrn_n_u16::<4>(vreinterpretq_u16_u8(byte_per_lane));
        vget_lane_u64::<0>(vreinterpret_u64_u8(nibble_per_lane))
    };
    (above.trailing_zeros() as usize / BITS_PER_LANE).min(lanes)
}

#[inline(always)]
pub(crate) fn prefetch<T: Copy>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch is a hint that changes nothing and cannot fault, so the address need not
    // be valid. Its intrinsic is not stable.
    unsafe {
        asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
    }
}
