//! Infers where a frame without an IL offset can be, from what the trace shows above the frame.
//!
//! A method's IL is first reduced to its *sites*: the instructions that call, throw or can fault.
//! [`Code`] supplies them, from an assembly or from a cache. [`Stack::locate`] then picks the
//! sites that can lead to the frame above, or to the exception.
//!
//! This crate does no I/O. It serves `ilsym-convert` and `ilsym-symbolicate`, and its API may
//! change in any version.

mod code;
mod flow;
mod framework;
mod literal;
mod search;
mod section;
mod signature;
mod site;

pub use code::Code;
pub use search::{Evidence, ExceptionFacts, Frame, Located, Module, Stack, StackFrame};
pub use section::{CallSites, encode};
