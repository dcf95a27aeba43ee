//! The limits of every check.

use ilsym_pdb::Limits;

/// Small, so that a limit is something that a short input can reach.
pub(crate) fn limits() -> Limits {
    let mut limits = Limits::default();
    (limits.expansion_floor_bytes, limits.inflated_bytes, limits.source_bytes) =
        (1 << 20, 1 << 20, 1 << 20);
    limits
}
