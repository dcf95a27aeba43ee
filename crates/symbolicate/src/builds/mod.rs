//! Choice of build: which build of its module is each frame of a logged trace from?
//!
//! `choice.rs` decides that, for every form of frame. The other files give it the builds at hand,
//! and check a frame against one of them.

mod build;
mod catalog;
mod choice;
mod method;
mod name_index;
mod release_groups;

pub(crate) use catalog::{Catalog, Releases};
pub(crate) use choice::Builds;
pub(crate) use method::{Method, MethodResult, sibling};
