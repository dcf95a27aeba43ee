//! The small encodings: compressed integers, GUIDs, UTF-16 and compression.

use std::io::Write;

use flate2::Compression;

fn in_width(value: u32, width: usize) -> Vec<u8> {
    let marker = match width {
        1 => 0,
        2 => 0x8000,
        _ => 0xc000_0000,
    };
    (value | marker).to_be_bytes()[4 - width..].to_vec()
}

pub fn unsigned(value: u32) -> Vec<u8> {
    match value {
        ..0x80 => in_width(value, 1),
        0x80..0x4000 => in_width(value, 2),
        0x4000..0x2000_0000 => in_width(value, 4),
        _ => panic!("{value} does not fit a compressed integer"),
    }
}

/// Two's complement in 7, 14 or 29 bits, rotated left by one.
pub fn signed(value: i64) -> Vec<u8> {
    let fits = |&(_, bits): &(usize, u32)| (-(1 << (bits - 1))..1 << (bits - 1)).contains(&value);
    let (width, bits) = [(1, 7), (2, 14), (4, 29)].into_iter().find(fits).expect("fits 29 bits");
    in_width(((value << 1) & ((1 << bits) - 1)) as u32 | u32::from(value < 0), width)
}

/// The stored bytes of a GUID in its usual text.
pub fn guid(text: &str) -> [u8; 16] {
    let mut stored = Vec::new();
    for (index, group) in text.split('-').enumerate() {
        let mut bytes: Vec<u8> = (0..group.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&group[at..at + 2], 16).unwrap())
            .collect();
        if index < 3 {
            bytes.reverse();
        }
        stored.extend(bytes);
    }
    stored.try_into().unwrap()
}

pub fn deflate(bytes: &[u8]) -> Vec<u8> {
    deflate_at(Compression::fast(), bytes)
}

pub(crate) fn deflate_at(level: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), level);
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A Zstandard frame (RFC 8878) that stores its blocks plainly, and asks for a window of
/// 2^`window_log` bytes. A block of one byte stands for 128 KiB of that byte.
pub fn zstd_frame(blocks: &[&[u8]], window_log: u8) -> Vec<u8> {
    let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, 0, (window_log - 10) << 3];
    for (index, block) in blocks.iter().enumerate() {
        let (kind, size) = if block.len() == 1 { (1, 1 << 17) } else { (0, block.len()) };
        let header = usize::from(index + 1 == blocks.len()) | kind << 1 | size << 3;
        frame.extend_from_slice(&header.to_le_bytes()[..3]);
        frame.extend_from_slice(block);
    }
    frame
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// With a byte order mark.
pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(to_bytes).collect()
}

pub fn zstandard(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}
