//! Reads the frames and images of Sentry events and envelopes (Sentry's RFC 13), and adds results
//! to them without changing any other byte. It knows nothing about symbols and does no I/O.
//!
//! This crate is a part of `ilsym-symbolicate`. Only what that crate re-exports is stable.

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
