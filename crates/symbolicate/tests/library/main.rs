//! Tests of this crate through its API, in one binary so that they link once.

mod builds;
#[path = "../../../../tests/fuzz/checks/symbolicate.rs"]
#[allow(unreachable_pub, reason = "the fuzz crate exports them")]
mod checks;
mod events;
mod finding;
mod history;
mod inference;
mod input;
mod judging;
mod log_cases;
mod logs;
mod mutation;
mod reports;
mod sentry_cases;
#[cfg(feature = "http")]
mod servers;
mod support;
mod text;
mod traces;
mod wrappings;
