//! A forward data-flow analysis of a method's IL, which finds its sites. It tracks which values may
//! be null, so that a value that was just created, tested or dereferenced adds no site. It also
//! tracks where each value came from, which gives the sites their inputs.

mod blocks;
mod by_token;
mod calls;
mod control_flow;
mod fields;
mod graph;
mod instructions;
mod interpreter;
mod liveness;
mod operands;
mod spares;
mod state;
mod summariser;
mod value_id;

pub(crate) use summariser::Summariser;
