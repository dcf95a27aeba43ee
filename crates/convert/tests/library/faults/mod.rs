//! Faults that real producers write and that other readers have met. src/warning.rs lists what
//! each costs. Those that need another crate or the command are tested there.
//!
//! The numbers in the tests' names are those of the field-fault catalogue that comes with the
//! reference kit.

mod identity;
mod points;
mod sources;
mod tables;
