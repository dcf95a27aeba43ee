//! Containers: a single-file bundle, and a zip archive.

use crate::assembly::length_prefixed;
use crate::encode::{deflate, deflate_at, words};

const SIGNATURE: [u64; 4] =
    [0x8b12_02b9_6a61_2038, 0x727b_9302_14d7_a032, 0x13f5_b9e6_efae_3318, 0xee3b_2dce_24b3_6aae];

/// A program that bundles these files. From `major` version 6 they can be compressed.
pub fn bundle(major: u32, compress: bool, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut program = b"\x7fELF host code".to_vec();
    let pointer = program.len();
    program.extend([0; 8]);
    program.extend(SIGNATURE.iter().flat_map(|word| word.to_be_bytes()));
    let mut manifest =
        [words(&[major, 0, files.len() as u32]), length_prefixed(b"bundle id")].concat();
    if major >= 2 {
        manifest.extend([0; 40]);
    }
    for (name, content) in files {
        let stored = if compress { deflate(content) } else { content.to_vec() };
        manifest.extend((program.len() as u64).to_le_bytes());
        manifest.extend((content.len() as u64).to_le_bytes());
        if major >= 6 {
            manifest.extend((if compress { stored.len() as u64 } else { 0 }).to_le_bytes());
        }
        manifest.push(if name.ends_with(".pdb") { 5 } else { 1 });
        manifest.extend(length_prefixed(name.as_bytes()));
        program.extend(stored);
    }
    let manifest_offset = (program.len() as u64).to_le_bytes();
    program[pointer..pointer + 8].copy_from_slice(&manifest_offset);
    [program, manifest].concat()
}

/// A zip archive of deflated files, by sections 4.3.7, 4.3.12 and 4.3.16 of PKWARE's APPNOTE.
pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let halves = |values: &[u16]| -> Vec<u8> {
        values.iter().flat_map(|value| value.to_le_bytes()).collect()
    };
    let (mut archive, mut directory) = (Vec::new(), Vec::new());
    for (name, content) in entries {
        let (stored, mut crc) = (deflate_at(Default::default(), content), flate2::Crc::new());
        crc.update(content);
        // Version 2.0, a name in UTF-8, deflate, and the start of 1980.
        let description = [
            halves(&[20, 1 << 11, 8, 0, 0x21]),
            words(&[crc.sum(), stored.len() as u32, content.len() as u32]),
            halves(&[name.len() as u16, 0]),
        ]
        .concat();
        let (offset, name) = (words(&[archive.len() as u32]), name.as_bytes());
        archive.extend([b"PK\x03\x04", &description[..], name, &stored].concat());
        directory.extend([b"PK\x01\x02\x14\0", &description[..], &[0; 10], &offset, name].concat());
    }
    let counts = halves(&[0, 0, entries.len() as u16, entries.len() as u16]);
    let extent = words(&[directory.len() as u32, archive.len() as u32]);
    [&archive[..], &directory, b"PK\x05\x06", &counts, &extent, &[0, 0]].concat()
}
