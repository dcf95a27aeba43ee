//! The small PDBs, assemblies and events that many tests share.

use serde_json::{Value, json};

use crate::{Assembly, Cell, DebugEntry, Pdb, WindowsPdb, guid};

/// The default test PDB's id, written out by hand from its bytes 0x81 to 0x94.
pub const ID: &str = "84838281-8685-8887-898a-8b8c8d8e8f90-94939291";
pub const GUID: &str = "84838281-8685-8887-898a-8b8c8d8e8f90";
pub const STORE_KEY: &str = "84/8483828186858887898a8b8c8d8e8f90.ilsym";
pub const SERVER_KEY: &str = "shop.pdb/8483828186858887898a8b8c8d8e8f90FFFFFFFF/shop.pdb";

/// A frame at the start of method 1 of [`Assembly::shop`].
pub const SHOP_FRAME: &str = "   at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0\n";

/// A PDB with that id, in which method 1 is at `/src/Cart.cs:12:9`.
pub fn shop_pdb() -> Pdb {
    Pdb::one_point("/src/Cart.cs", 12)
}

/// Another build: line 99, and an id that differs at this index.
pub fn other_pdb(id_byte: usize) -> Pdb {
    let mut pdb = Pdb::one_point("/src/Cart.cs", 99);
    pdb.id[id_byte] ^= 1;
    pdb
}

/// The module with this number, which is also its one line.
pub fn numbered_pdb(number: u8) -> Pdb {
    let mut pdb = Pdb::one_point("/src/Cart.cs", number.into());
    pdb.id[3] = number;
    pdb
}

pub fn native_pdb() -> Vec<u8> {
    WindowsPdb::native().build()
}

/// What hot reload writes.
pub fn delta_pdb() -> Vec<u8> {
    let mut delta = shop_pdb();
    (delta.metadata.streams, delta.metadata.wide_heaps) =
        (vec!["#Pdb", "#-", "#Strings", "#GUID", "#Blob", "#JTD"], true);
    // `#JTD` widens the Document column.
    delta.metadata.tables.get_mut(&0x31).unwrap()[0][0] = Cell::U32(1);
    delta.build()
}

/// A PDB whose document has the SHA-1 of `a\r\nb\r\n`, as `sha1sum` gives it, and embeds `content`.
pub fn hashed_pdb(content: &[u8]) -> Vec<u8> {
    const SHA1: &str = "72dd82ee6968b55d1833597e2d6e1638a100c2ea";
    let digest: Vec<u8> =
        (0..40).step_by(2).map(|at| u8::from_str_radix(&SHA1[at..at + 2], 16).unwrap()).collect();
    let mut pdb = Pdb::one_point("/a.cs", 1);
    let cells = [
        pdb.metadata.guid(guid("ff1816ec-aa5e-4d10-87f7-6f4963833460")),
        Cell::Blob(pdb.metadata.blob(&digest)),
    ];
    pdb.metadata.tables.get_mut(&0x30).unwrap()[0][1..3].copy_from_slice(&cells);
    pdb.embed(1, 0, content);
    pdb.build()
}

/// A Windows PDB with the default GUID and this age, in which method 1 is at this line.
pub fn pdb_of_age(age: u32, line: u32) -> Vec<u8> {
    WindowsPdb { age, info_age: age + 1, ..WindowsPdb::one_point(r"C:\src\Cart.cs", line) }.build()
}

/// The assembly that names the Windows PDB of this age.
pub fn assembly_of_age(age: u32) -> Vec<u8> {
    let mut assembly = Assembly::shop([0; 20]);
    let guid = WindowsPdb::default().guid;
    assembly.debug = vec![DebugEntry::windows_code_view(guid, age, r"C:\obj\Shop.pdb")];
    assembly.build()
}

pub fn shop_image() -> Value {
    json!({"type": "pe_dotnet", "debug_id": ID, "debug_file": "C:\\obj\\Shop.pdb"})
}

/// That image, with one member set.
pub fn image_with(key: &str, value: &str) -> Value {
    let mut image = shop_image();
    image[key] = value.into();
    image
}

/// The image of [`pdb_of_age`].
pub fn image_of_age(age: u32) -> Value {
    json!({"type": "pe_dotnet", "debug_id": format!("{GUID}-{age}"), "debug_file": "C:\\obj\\Shop.pdb"})
}

/// An event with one frame, at the start of method 1 of this image.
pub fn event_with(image: Value) -> String {
    let frame = json!({"addr_mode": "rel:0", "function_id": "0x1", "instruction_addr": "0x0"});
    format!("{}\n", json!({"stacktrace": {"frames": [frame]}, "debug_meta": {"images": [image]}}))
}

/// That event's frame and image, once symbolicated.
pub fn frame_and_image(event: &Value) -> (Value, Value) {
    (event["stacktrace"]["frames"][0].clone(), event["debug_meta"]["images"][0].clone())
}

/// An assembly with this debug directory.
pub fn assembly_with_entries(debug: Vec<DebugEntry>) -> Vec<u8> {
    Assembly { debug, ..Assembly::shop([0; 20]) }.build()
}

/// The entry that names [`shop_pdb`], with a path as ILRepack leaves it.
pub fn shop_code_view() -> DebugEntry {
    DebugEntry::code_view(shop_pdb().id, "C:\\Temp\\ILRepack-1/Shop.pdb\0\0\0")
}
