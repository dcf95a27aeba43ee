//! Tests of this crate through its API, in one binary so that they link once.

#[path = "../../../../tests/fuzz/checks/inspect.rs"]
#[allow(unreachable_pub, reason = "the fuzz crate exports them")]
mod checks;
#[path = "../../../../tests/fuzz/checks/limits.rs"]
mod limits;
mod mutation;
mod tables;
