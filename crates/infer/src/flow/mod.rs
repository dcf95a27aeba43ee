//! A forward data-flow analysis of a method's IL, which finds its sites. It tracks which values may
//! be null, so that a value that was just created, tested or dereferenced adds no site.

mod blocks;
mod calls;
mod instructions;
mod interpreter;
mod state;
mod summariser;

pub(crate) use summariser::Summariser;
