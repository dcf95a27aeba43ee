//! Following the stack through a method, to find its sites. A value that was just created, tested
//! or dereferenced is not null.

mod blocks;
mod calls;
mod machine;
mod outliner;
mod state;

pub(crate) use outliner::Outliner;
