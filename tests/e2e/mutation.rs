//! The fuzz targets' own checks, run quickly on cut and mutated fixtures.

#[path = "../fuzz/exercise.rs"]
#[allow(unreachable_pub, reason = "it is also the root of the fuzz crate")]
mod exercise;

use std::io::Read;

use ilsym_symbolicate::{Config, StreamOptions, Symbolicator};
use ilsym_testkit::{Assembly, DebugEntry, bundle, seeded, wrap_in_wasm};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use crate::support::{event_with, fixture_bytes, shop_image, shop_pdb, utf16, zip};

/// Feeds `exercise` each seed, cut at many places and with a few bytes changed.
fn mutate(seeds: &[Vec<u8>], exercise: fn(&[u8])) {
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

fn pdbs() -> [Vec<u8>; 2] {
    [fixture_bytes("basic-debug/Ledger.pdb"), fixture_bytes("mono-debug/Shop.pdb")]
}

#[test]
fn pdbs_never_panic_conversion() {
    mutate(&pdbs(), exercise::convert);
}

#[test]
fn windows_pdbs_never_panic() {
    let seeds = [fixture_bytes("windows/Edges.pdb"), fixture_bytes("windows/Basic.pdb")];
    mutate(&seeds, exercise::windows_pdb);
    mutate(&seeds, exercise::inspect);
}

#[test]
fn pdbs_and_assemblies_never_panic_inspection() {
    mutate(
        &[fixture_bytes("basic-debug/Ledger.pdb"), fixture_bytes("basic-debug/Ledger.dll")],
        exercise::inspect,
    );
}

#[test]
fn caches_never_panic_a_reader() {
    let convert = |input: Vec<u8>| ilsym_convert::convert(&input).unwrap().into_bytes();
    mutate(
        &[
            convert(fixture_bytes("csharp-release/Shop.pdb")),
            convert(fixture_bytes("embedded/Tables.dll")),
        ],
        exercise::cache,
    );
}

#[test]
fn assemblies_and_containers_never_panic_a_scan() {
    let (pdb, mut assembly) = (shop_pdb().build(), Assembly::shop(shop_pdb().id));
    assembly.debug.push(DebugEntry::embedded_pdb(&pdb));
    let seeds = [
        fixture_bytes("basic-release/Ledger.dll"),
        wrap_in_wasm(&assembly.build_webcil(0), true),
        zip(&[("a", &pdb)]),
        bundle(6, true, &[("a", &assembly.build())]),
    ];
    mutate(&seeds, exercise::containers);
}

#[test]
fn il_never_panics_inference() {
    mutate(
        &[fixture_bytes("infer-debug/Infer.dll"), fixture_bytes("infer-release/Infer.dll")],
        exercise::il,
    );
    mutate(&[fixture_bytes("infer-release/with-pdb.log")], exercise::traces);
}

#[test]
fn events_never_panic_and_stay_json() {
    let envelope =
        format!("{{}}\n{{\"type\":\"event\",\"length\":200}}\n{}", event_with(shop_image()));
    mutate(&[fixture_bytes("csharp-release/event.json"), envelope.into_bytes()], exercise::events);
}

#[test]
fn wrapped_traces_never_panic_the_codecs() {
    let seeds: Vec<Vec<u8>> =
        crate::log_cases::inputs().map(|path| std::fs::read(path).unwrap()).collect();
    mutate(&seeds, exercise::traces);
}

#[test]
fn traces_never_panic_the_filter() {
    mutate(
        &[
            fixture_bytes("crash.log"),
            fixture_bytes("mono-release/without-pdb.log"),
            fixture_bytes("forms.log"),
        ],
        exercise::traces,
    );
}

/// Gives a few bytes at a time, as a slow pipe does.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}

fn frameless_text() -> impl Strategy<Value = Vec<u8>> {
    let near_misses = [
        " 0x6",
        ":token ",
        " [0x",
        "] in <",
        "(Unknown Source)",
        "!0x06",
        "MODULE: ",
        "CLR20r3",
        "P8: 1",
        "{",
        "}",
        "\":\"",
        "\\u",
        "\n",
        "\r\n",
        "é😀",
        ")",
    ];
    let piece = prop_oneof![
        prop::sample::select(near_misses.to_vec()).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 0..6)
    ];
    let bytes = prop::collection::vec(piece, 0..40).prop_map(|pieces| pieces.concat()).boxed();
    prop_oneof![
        bytes.clone(),
        bytes.clone().prop_map(|bytes| [vec![0xfe, 0xff], bytes].concat()),
        bytes.prop_map(|bytes| utf16(&String::from_utf8_lossy(&bytes), u16::to_le_bytes)),
    ]
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn the_filter_is_the_identity_on_text_without_frames(text in frameless_text(), step in 1..200_usize, line_limit in 8..400_u64) {
        let mut config = Config::default();
        config.limits.line_bytes = line_limit;
        let mut output = Vec::new();
        Symbolicator::new(config).symbolicate_stream(Trickle(&text, step), &mut output, &StreamOptions::default()).unwrap();
        prop_assert_eq!(output, text);
    }
}
