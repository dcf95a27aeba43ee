//! Finds .NET stack traces in text. It knows no symbols and does no I/O.
//!
//! This crate is a part of `ilsym-symbolicate`. Only what that crate re-exports is promised.

#![allow(missing_docs)]

mod forms;
mod frame;
mod matching;
mod quoted;
mod reports;
mod scanner;
mod type_key;

pub use forms::has_bare_frame;
pub use frame::{Form, Frame, ModuleRef, Printed};
pub use quoted::escape;
pub use scanner::{EVENT_ANCHOR, Findings, LINE_ANCHORS, Scanner};
pub use type_key::TypeKey;
