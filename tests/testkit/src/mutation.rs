//! Seeded mutations, on which the fuzz targets' checks run as ordinary tests.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use crate::{Assembly, DebugEntry, bundle, fixture_bytes, seeded, shop_pdb, wrap_in_wasm, zip};

/// Feeds `exercise` each seed, cut at many places and with a few bytes changed.
pub fn mutate(seeds: &[Vec<u8>], exercise: fn(&[u8])) {
    let byte = prop_oneof![any::<u8>(), Just(0), Just(0xff), Just(0x7f), Just(b'"'), Just(b'\n')];
    let edits = prop::collection::vec((any::<Index>(), byte), 1..6);
    for seed in seeds {
        (0..=seed.len())
            .rev()
            .step_by(seed.len() / 60 + 1)
            .for_each(|length| exercise(&seed[..length]));
        let run = |edits: Vec<(Index, u8)>| {
            let mut mutated = seed.clone();
            edits.iter().for_each(|(at, byte)| mutated[at.index(seed.len())] = *byte);
            exercise(&mutated);
            Ok(())
        };
        TestRunner::new(seeded(150)).run(&edits, run).unwrap();
    }
}

pub fn windows_pdb_seeds() -> [Vec<u8>; 2] {
    [fixture_bytes("windows/Edges.pdb"), fixture_bytes("windows/Basic.pdb")]
}

/// An assembly, WebCIL in WebAssembly, a zip archive and a bundle.
pub fn container_seeds() -> [Vec<u8>; 4] {
    let (pdb, mut assembly) = (shop_pdb().build(), Assembly::shop(shop_pdb().id));
    assembly.debug.push(DebugEntry::embedded_pdb(&pdb));
    [
        fixture_bytes("basic-release/Ledger.dll"),
        wrap_in_wasm(&assembly.build_webcil(0), true),
        zip(&[("a", &pdb)]),
        bundle(6, true, &[("a", &assembly.build())]),
    ]
}
