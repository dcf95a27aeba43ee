//! Faults that real producers write and that other readers have met, numbered F1 to F47 in
//! docs/limits.md. Those that need a server, an event or a store are tested with that feature.

mod identity;
mod points;
mod sources;
mod tables;
