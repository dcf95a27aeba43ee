//! Where in a method a frame can be, given only what the trace shows above it. It does no I/O.
//!
//! A method's IL is first reduced to its *sites*: the places that call, throw or can fault. A
//! [`Code`] gives them, from an assembly or from a cache's section. [`locate`] then picks the
//! sites that explain the frame above, or the exception.
//!
//! This crate is a part of `ilsym-convert` and `ilsym-symbolicate`. Nothing in it is promised.

mod code;
mod flow;
mod framework;
mod search;
mod section;
mod site;

pub use code::Code;
pub use search::{Cause, Evidence, Frame, Located, Module, Passage, Runtime, locate};
pub use section::{CallSites, encode};
