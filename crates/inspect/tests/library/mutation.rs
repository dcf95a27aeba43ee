//! The fuzz targets' own checks, run quickly on cut and mutated fixtures.

use ilsym_testkit::{fixture_bytes, mutate, windows_pdb_seeds};

use crate::checks;

#[test]
fn pdbs_and_assemblies_never_panic_inspection() {
    mutate(
        &[fixture_bytes("basic-debug/Ledger.pdb"), fixture_bytes("basic-debug/Ledger.dll")],
        checks::inspect,
    );
}

#[test]
fn windows_pdbs_never_panic_inspection() {
    mutate(&windows_pdb_seeds(), checks::inspect);
}
