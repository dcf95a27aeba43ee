//! Sentry's events and envelopes (RFC 13): reading their frames and images, and adding to them
//! while every other byte stays as it is. It knows no symbols and does no I/O.
//!
//! This crate is a part of `ilsym-symbolicate`. Only what that crate re-exports is promised.

mod annotations;
mod envelope;
mod event;
mod json;
mod patch;
mod status;
mod value;

pub use annotations::{Annotations, Location, Matched};
pub use envelope::{Header, Item, with_length};
pub use event::{Event, Frame, Image, ParseError, is_from_web_api};
pub use json::Nesting;
pub use status::{FrameStatus, ImageStatus};
