//! The true build of a module, and others that a store could mistake for it.

use sha2::{Digest, Sha256};

use crate::{Assembly, DebugEntry, Pdb, TempFolder, other_pdb, shop_pdb};

/// A frame whose token belongs to a method of another name.
pub const FRAME_OF_ANOTHER_BUILD: &str =
    "   at Shop.Cart.Remove() in Shop.dll:token 0x6000001+0x0\n";

fn with_source(mut pdb: Pdb, word: &str) -> Vec<u8> {
    pdb.embed(1, 0, format!("{word}\n").repeat(100).as_bytes());
    pdb.build()
}

/// The true PDB has line 12, and source text whose every line is `true`.
pub fn true_pdb() -> Vec<u8> {
    with_source(shop_pdb(), "true")
}

/// Writes a folder for each build, named for what it holds.
pub fn write_rival_builds(parent: &TempFolder) {
    // A PDB's checksum is taken with its id zeroed.
    let checksum = Sha256::digest(with_source(Pdb { id: [0; 20], ..shop_pdb() }, "true"));
    let mut assembly = Assembly::shop(shop_pdb().id);
    assembly.debug.push(DebugEntry::checksum("SHA256", &checksum));
    let altered = with_source(Pdb::one_point("/src/Cart.cs", 77), "altered");
    let mut damaged = Pdb::with_document("/src/Cart.cs");
    damaged.raw_method(1, &[0, 0, 0xee]);
    for (folder, pdb, has_assembly) in [
        ("paired", true_pdb(), true),
        ("alone", true_pdb(), false),
        ("stale", with_source(other_pdb(0), "stale"), true),
        ("altered", altered.clone(), false),
        ("altered-paired", altered, true),
        ("altered-source", with_source(shop_pdb(), "altered"), false),
        ("damaged", damaged.build(), false),
    ] {
        parent.write(&format!("{folder}/Shop.pdb"), pdb);
        if has_assembly {
            parent.write(&format!("{folder}/Shop.dll"), assembly.build());
        }
    }
}
