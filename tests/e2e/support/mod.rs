//! Running the program in a folder of its own, and the bucket servers.

pub(crate) mod emulator;
mod program;

use ilsym_pdb::DebugId;
pub(crate) use ilsym_testkit::{GUID, ID, fixture, fixture_bytes, fixture_text};
pub(crate) use program::{Ran, Sandbox, spawn};

pub(crate) fn id() -> DebugId {
    ID.parse().unwrap()
}
