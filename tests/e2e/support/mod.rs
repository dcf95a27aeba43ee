//! Running the program in a folder of its own, and the inputs that many tests share.

pub(crate) mod emulator;
pub(crate) mod kit;
mod program;
pub(crate) mod server;

use std::path::{Path, PathBuf};

use ilsym_cache::CacheFile;
use ilsym_pdb::DebugId;
use ilsym_testkit::Pdb;
pub(crate) use ilsym_testkit::zip;
pub(crate) use program::{Ran, Sandbox};
use serde_json::{Value, json};

pub(crate) fn fixture(path: &str) -> String {
    format!("{}/tests/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub(crate) fn fixture_bytes(path: &str) -> Vec<u8> {
    std::fs::read(fixture(path)).unwrap()
}

pub(crate) fn fixture_text(path: &str) -> String {
    String::from_utf8(fixture_bytes(path)).unwrap()
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

pub(crate) fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.is_dir() { files.extend(files_under(&path)) } else { files.push(path) }
    }
    files.sort();
    files
}

/// A verified cache, with the messages of its conversion.
pub(crate) struct Converted {
    pub(crate) file: CacheFile,
    pub(crate) warnings: String,
}

impl Converted {
    #[track_caller]
    pub(crate) fn of(input: &[u8]) -> Self {
        let conversion = ilsym_convert::convert(input).unwrap();
        let warnings = conversion.warnings().messages().collect::<Vec<_>>().join("\n");
        let file = CacheFile::from_bytes(conversion.into_bytes()).unwrap();
        file.cache().verify().unwrap();
        Self { file, warnings }
    }

    #[track_caller]
    pub(crate) fn sound(input: &[u8]) -> Self {
        let converted = Self::of(input);
        assert_eq!(converted.warnings, "");
        converted
    }

    pub(crate) fn line(&self, method: u32, il_offset: u32) -> Option<u32> {
        self.file.lookup(method, il_offset).map(|at| at.line())
    }

    pub(crate) fn at(&self, method: u32, il_offset: u32) -> String {
        self.file.lookup(method, il_offset).map_or("??".to_owned(), |at| at.to_string())
    }
}

/// The default test PDB's id, written out by hand from its bytes 0x81 to 0x94.
pub(crate) const ID: &str = "84838281-8685-8887-898a-8b8c8d8e8f90-94939291";
pub(crate) const GUID: &str = "84838281-8685-8887-898a-8b8c8d8e8f90";
pub(crate) const STORE_KEY: &str = "84/8483828186858887898a8b8c8d8e8f90.ilsym";
pub(crate) const SERVER_KEY: &str = "shop.pdb/8483828186858887898a8b8c8d8e8f90FFFFFFFF/shop.pdb";

pub(crate) fn id() -> DebugId {
    ID.parse().unwrap()
}

/// A PDB with that id, in which method 1 is at `/src/Cart.cs:12:9`.
pub(crate) fn shop_pdb() -> Pdb {
    Pdb::one_point("/src/Cart.cs", 12)
}

/// Another build: line 99, and an id that differs at this index.
pub(crate) fn other_pdb(id_byte: usize) -> Pdb {
    let mut pdb = Pdb::one_point("/src/Cart.cs", 99);
    pdb.id[id_byte] ^= 1;
    pdb
}

pub(crate) fn shop_image() -> Value {
    json!({"type": "pe_dotnet", "debug_id": ID, "debug_file": "C:\\obj\\Shop.pdb"})
}

/// An event with one frame, at the start of method 1 of this image.
pub(crate) fn event_with(image: Value) -> String {
    let frame = json!({"addr_mode": "rel:0", "function_id": "0x1", "instruction_addr": "0x0"});
    format!("{}\n", json!({"stacktrace": {"frames": [frame]}, "debug_meta": {"images": [image]}}))
}

/// That event's frame and image, once symbolicated.
pub(crate) fn frame_and_image(event: &Value) -> (Value, Value) {
    (event["stacktrace"]["frames"][0].clone(), event["debug_meta"]["images"][0].clone())
}

pub(crate) fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(to_bytes).collect()
}
