//! Text to .NET stack traces, and back. It knows no symbols and does no I/O.
//!
//! A [`Reader`] takes a log's lines and gives [`Batch`]es of whole traces. It sees through whatever
//! wraps them, and a batch wraps each added location in the same way.
//!
//! This crate is a part of `ilsym-symbolicate`. Only what that crate re-exports is promised.

mod anchor;
mod bare;
mod batch;
mod boundary;
mod code_page;
mod error_report;
mod forms;
mod frame;
mod lookalike;
mod module_table;
mod name;
mod reader;
mod scanner;
mod text;
mod text_above;
mod trace;
mod type_key;
mod wrapped_line;
mod wrapping;

pub use anchor::may_hold_frame;
pub use batch::{Batch, Edit, Notice};
pub use frame::{Form, Frame, Given, ModuleRef, Site};
pub use lookalike::{Lookalike, has_bare_frame};
pub use name::{Declared, Fit, Printed};
pub use reader::{Flow, Reader};
pub use trace::{Above, AsyncRole, Section, Trace, Zeros};
pub use type_key::TypeKey;
