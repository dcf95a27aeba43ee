//! Builders of PDBs, assemblies and bundles, sound or damaged, for tests and benchmarks.
//!
//! They are written from the specifications and share no code with the parser, so that a
//! mistake in one cannot cancel the same mistake in the other.

mod assembly;
mod containers;
mod encode;
mod generate;
mod metadata;
mod pdb;
mod points;
mod windows_pdb;

pub use assembly::{Assembly, DebugEntry, TypeDef, wrap_in_wasm};
pub use containers::{bundle, zip};
pub use encode::{deflate, guid, signed, unsigned, zstd_frame};
pub use generate::realistic;
pub use metadata::{Cell, Metadata};
pub use pdb::{CSHARP, EMBEDDED_SOURCE, MODULE, Pdb, SOURCE_LINK};
pub use points::{Point, encode_points, expected_at};
pub use windows_pdb::{WindowsModule, WindowsPdb, msf};

use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run, and no files left behind.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0x11_5e_ed),
        failure_persistence: None,
        ..Config::default()
    }
}
