//! Tests of this crate through its API, in one binary so that they link once.

#[path = "../../../../tests/fuzz/checks/convert.rs"]
#[allow(unreachable_pub, reason = "the fuzz crate exports them")]
mod checks;
mod faults;
#[path = "../../../../tests/fuzz/checks/limits.rs"]
mod limits;
mod model;
mod mutation;
mod names;
mod options;
mod support;
mod windows_pdbs;
