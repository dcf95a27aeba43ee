//! One step of the search: where a target falls among sixteen offsets, without a branch.
//!
//! `portable.rs` says what the two functions do. The other files are its twins.

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
#[path = "neon.rs"]
mod native;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[path = "sse2.rs"]
mod native;
#[cfg(not(any(
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
    all(target_arch = "x86_64", target_feature = "sse2"),
)))]
use portable as native;

#[allow(dead_code, reason = "where there is a vector search, only its test uses this")]
mod portable;

pub(crate) use native::{prefetch, rank};

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::layout::{GROUP, Offset};

    proptest! {
        #![proptest_config(ilsym_testkit::seeded(2000))]

        #[test]
        fn the_vector_search_equals_its_portable_twin(
            mut offsets: [i16; GROUP],
            sorted in 0..=GROUP,
            pick in 0..GROUP,
            nudge in -1_i16..=1,
        ) {
            offsets[..sorted].sort_unstable();
            let group = offsets.map(Offset::new);
            let target = offsets[pick].wrapping_add(nudge);
            let leading = offsets.iter().take_while(|&&offset| offset <= target).count();
            for lanes in 0..=GROUP {
                prop_assert_eq!(portable::rank(&group, lanes, target), leading.min(lanes));
                prop_assert_eq!(rank(&group, lanes, target), leading.min(lanes));
            }
        }
    }
}
