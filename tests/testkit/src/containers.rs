//! Containers: a single-file bundle, and a zip archive.

use std::io::Write;

use crate::assembly::length_prefixed;
use crate::encode::{deflate, words};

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

pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in entries {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
