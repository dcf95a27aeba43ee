//! Refusing files that people give in place of a log: archives, symbols, dumps and the like.

use ilsym_pdb::FileKind;

use crate::StreamError;
use crate::error::StreamResult;

/// How much of the start of a file is needed. A tar archive has its signature at byte 257.
pub(super) const PREFIX_BYTES: usize = 512;

const UNPACK: &str = "unpack it first";
const DECOMPRESS: &str = "decompress it first, since only gzip and Zstandard are read";
const EXPORT: &str = "export the log from it as text";

/// The signature, the name and the advice for each format that [`FileKind`] does not know.
const OTHER_FORMATS: &[(&[u8], &str, &str)] = &[
    (b"\xfd7zXZ\0", "an xz file", DECOMPRESS),
    (b"BZh", "a bzip2 file", DECOMPRESS),
    (b"\x04\x22\x4d\x18", "an LZ4 file", DECOMPRESS),
    (b"\x1f\x8b\x08", "a file that is compressed twice", "decompress it first"),
    (b"\x28\xb5\x2f\xfd", "a file that is compressed twice", "decompress it first"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive", UNPACK),
    (b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (b"ElfFile\0", "a Windows event log in its binary form", EXPORT),
    (b"LPKSHHRH", "a systemd journal", EXPORT),
    (b"PAR1", "a Parquet file", EXPORT),
    (b"SQLite format 3\0", "an SQLite database", EXPORT),
    (b"MDMP", "a minidump", "give the stack trace as text"),
    (b"\x89PNG", "a PNG image", "give the stack trace as text"),
    (b"\xff\xd8\xff", "a JPEG image", "give the stack trace as text"),
];

/// Fails if `start` is the start of a known binary format. Stray bytes alone are no reason to
/// refuse: a log has zeros in it after it was truncated in place, for example.
pub(super) fn refuse(start: &[u8]) -> StreamResult<()> {
    let start = &start[..start.len().min(PREFIX_BYTES)];
    // Some signatures are ordinary letters, such as `MZ`, with which a log may start too.
    let is_control = |byte: &u8| matches!(byte, 0..=6 | 0x0e..=0x1a);
    if !start.iter().any(is_control) {
        return Ok(());
    }
    let (name, advice) = match FileKind::of(start) {
        FileKind::Zip => ("a zip archive", UNPACK),
        FileKind::Tar => ("a tar archive", UNPACK),
        FileKind::Cabinet => ("a cabinet archive", UNPACK),
        FileKind::Unknown => match start {
            [0xff, 0xfe, 0, 0, _, 0, 0, 0, ..] | [0, 0, 0xfe, 0xff, 0, 0, 0, ..] => {
                ("text in UTF-32", "save it as UTF-8 or UTF-16")
            }
            _ => match OTHER_FORMATS.iter().find(|(signature, ..)| start.starts_with(signature)) {
                Some(&(_, name, advice)) => (name, advice),
                None => return Ok(()),
            },
        },
        symbols => return Err(StreamError::Symbols(symbols)),
    };
    Err(StreamError::NotText(name, advice))
}
