//! The fuzz targets' own checks, run quickly on cut and mutated fixtures.

use std::io::Read;

use ilsym_symbolicate::{Config, StreamOptions, Symbolicator};
use ilsym_testkit::{event_with, fixture_bytes, log_cases, mutate, seeded, shop_image, utf16};
use proptest::prelude::*;

use crate::checks;

#[test]
fn events_never_panic_and_stay_json() {
    let envelope =
        format!("{{}}\n{{\"type\":\"event\",\"length\":200}}\n{}", event_with(shop_image()));
    mutate(&[fixture_bytes("csharp-release/event.json"), envelope.into_bytes()], checks::events);
}

#[test]
fn wrapped_traces_never_panic_the_codecs() {
    let seeds: Vec<Vec<u8>> = log_cases().map(|path| std::fs::read(path).unwrap()).collect();
    mutate(&seeds, checks::traces);
}

#[test]
fn traces_never_panic_the_filter() {
    mutate(
        &[
            fixture_bytes("crash.log"),
            fixture_bytes("mono-release/without-pdb.log"),
            fixture_bytes("forms.log"),
        ],
        checks::traces,
    );
}

#[test]
fn frames_without_offsets_never_panic_inference() {
    mutate(&[fixture_bytes("infer-release/with-pdb.log")], checks::traces);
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
