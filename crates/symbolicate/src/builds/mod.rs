//! Choice of build: which build of its module is each frame of a logged trace from?
//!
//! docs/builds.md has the rules as a table. They are applied in three steps, for every form of frame:
//!
//! 1. `releases.rs` finds the releases that the trace may be from, by its build ids or the options.
//! 2. `module_builds.rs` finds each frame's possible builds, and `candidates.rs` its method in each.
//! 3. `choice.rs` drops the builds and releases that some frame of the trace contradicts.
//!
//! `chooser.rs` joins the steps, and remembers their results while the stores and folders stay the same.

mod build;
mod candidates;
mod catalog;
mod choice;
mod chooser;
mod chosen;
mod evidence;
mod folders;
mod loader;
mod method;
mod module_builds;
mod name_index;
mod projects;
mod recent;
mod release_groups;
mod releases;
mod type_index;
mod with_id;

pub(crate) use candidates::Builds;
pub(crate) use catalog::Catalog;
pub(crate) use choice::Choice;
pub(crate) use chooser::Chooser;
pub(crate) use chosen::{ChoiceId, Chosen};
pub(crate) use method::{Method, MethodResult, sibling};
pub(crate) use name_index::NameIndex;
