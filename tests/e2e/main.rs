//! End-to-end tests, in one binary so that they link once.

mod check;
mod convert;
mod durability;
mod events;
mod faults;
mod finding;
mod frozen;
mod inspect;
mod limits;
mod logs;
mod lookup;
mod model;
mod mutation;
mod names;
mod pipeline;
mod reference;
mod released;
mod scanning;
mod servers;
mod snapshots;
mod sources;
mod support;
mod tables;
mod traces;
