//! Finds .NET stack traces in text, and writes resolved locations back into that text. It knows
//! nothing about symbols and does no I/O.
//!
//! A [`Reader`] takes a log's lines and returns [`Batch`]es of whole traces. A trace may be inside
//! *wrappings*, such as a JSON string, a CSV cell or XML text. The reader decodes them, and a batch
//! escapes each new location for the same wrappings.
//!
//! This crate is a part of `ilsym-symbolicate`. Only what that crate re-exports is stable.

mod above;
mod anchor;
mod app_insights;
mod async_stub;
mod bare;
mod batch;
mod boundary;
mod builder_start;
mod code_page;
mod contents;
mod error_report;
mod forms;
mod frame;
mod inline_string;
mod json;
mod location;
mod lookalike;
mod memo;
mod module_table;
mod name;
mod plain_line;
mod reader;
mod recogniser;
mod scanner;
mod site;
mod text;
mod trace;
mod truncation;
mod unread;
mod wrapped_line;
mod wrapping;

pub use above::Exception;
pub use anchor::may_hold_frame;
pub use async_stub::AsyncRole;
pub use batch::{Batch, Edit, Notice};
pub use frame::{Form, Frame, LocationKind, MethodRef, ModuleRef};
pub use inline_string::InlineString;
pub use location::Location;
pub use lookalike::Lookalike;
pub use memo::{Memo, MemoSize};
pub use name::{DeclaredMethod, NameMatch, PrintedName, TypeKey, without_closures};
pub use reader::{InputState, Reader};
pub use site::Site;
pub use trace::{Above, Headings, Section, Trace, ZeroOffsets};
pub use unread::{BareFrames, find_bare_frames, find_unknown_forms};
