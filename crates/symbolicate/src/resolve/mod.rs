//! Resolving: from each frame's method to its line, judging a trace as a whole.

mod answer;
mod clues;
mod event;
mod event_images;
mod inference;
mod judge;
mod return_address;
mod verdicts;

pub(crate) use answer::{Answer, Lines};
pub use event::Event;
pub(crate) use event::resolve_event;
pub(crate) use judge::Outcome;
pub(crate) use verdicts::{Verdict, Verdicts};
