//! What each fuzz target does with its input. Each crate's tests run its file of checks too.

mod convert;
mod files;
mod inspect;
mod limits;
mod symbolicate;

pub use convert::{cache, convert, il, windows_pdb};
pub use inspect::inspect;
pub use symbolicate::{events, traces};

pub fn containers(bytes: &[u8]) {
    files::scan(bytes);
    convert::assembly(bytes);
}
