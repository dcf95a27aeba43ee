//! Builders of PDBs, assemblies and bundles, sound or damaged, and what else the tests and
//! benchmarks of several crates share.
//!
//! The builders are written from the specifications and share no code with the parser, so that a
//! mistake in one cannot cancel the same mistake in the other.

mod assembly;
pub mod bucket;
mod containers;
mod encode;
mod files;
mod generate;
pub mod kit;
mod logs;
mod metadata;
mod mutation;
mod pdb;
mod points;
mod reference;
mod rival_builds;
mod samples;
pub mod server;
mod versions;
mod windows_pdb;

pub use assembly::{Assembly, DebugEntry, TypeDef, wrap_in_wasm};
pub use containers::{bundle, zip};
pub use encode::{deflate, guid, gzip, signed, unsigned, utf16, zstandard, zstd_frame};
pub use files::{
    TempFolder, files_under, fixture, fixture_bytes, fixture_gzip, fixture_text, log_cases,
};
pub use generate::realistic;
pub use logs::{strip_line, without_lines};
pub use metadata::{Cell, Metadata};
pub use mutation::{container_seeds, mutate, windows_pdb_seeds};
pub use pdb::{CSHARP, EMBEDDED_SOURCE, MODULE, Pdb, SOURCE_LINK};
pub use points::{Point, encode_points, expected_at};
pub use reference::{assert_lookups, assert_rows, hex};
pub use rival_builds::{FRAME_OF_ANOTHER_BUILD, true_pdb, write_rival_builds};
pub use samples::{
    GUID, ID, SERVER_KEY, SHOP_FRAME, STORE_KEY, assembly_of_age, assembly_with_entries, delta_pdb,
    event_with, frame_and_image, hashed_pdb, image_of_age, image_with, native_pdb, numbered_pdb,
    other_pdb, pdb_of_age, shop_code_view, shop_image, shop_pdb,
};
pub use versions::{FrameForm, Rewrite, Version, trace_of};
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

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}
