//! The fuzz targets' own checks, run quickly on cut and mutated fixtures.

use ilsym_testkit::{container_seeds, fixture_bytes, mutate, windows_pdb_seeds};

use crate::checks;

#[test]
fn pdbs_never_panic_conversion() {
    let seeds = ["basic-debug/Ledger.pdb", "mono-debug/Shop.pdb"].map(fixture_bytes);
    mutate(&seeds, checks::convert);
}

#[test]
fn windows_pdbs_never_panic() {
    mutate(&windows_pdb_seeds(), checks::windows_pdb);
}

#[test]
fn caches_never_panic_a_reader() {
    let convert = |input: Vec<u8>| ilsym_convert::convert(&input).unwrap().into_bytes();
    mutate(
        &[
            convert(fixture_bytes("csharp-release/Shop.pdb")),
            convert(fixture_bytes("embedded/Tables.dll")),
        ],
        checks::cache,
    );
}

#[test]
fn assemblies_and_containers_never_panic_conversion() {
    mutate(&container_seeds(), checks::assembly);
}

#[test]
fn il_never_panics_inference() {
    let seeds = ["infer-debug/Infer.dll", "infer-release/Infer.dll"].map(fixture_bytes);
    mutate(&seeds, checks::il);
}
