//! Facts about the runtime, its libraries and compiler-generated code, looked up by name because
//! their IL is seldom available.

mod calls;
mod exceptions;
mod values;

pub(crate) use calls::*;
pub(crate) use exceptions::*;
pub(crate) use values::*;

fn starts_with_any(name: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| name.starts_with(prefix))
}

/// An empty name stands for an array type.
pub(crate) fn is_framework_type(name: &str) -> bool {
    name.is_empty() || name.starts_with("System.")
}
