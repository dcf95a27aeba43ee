//! A damaged or native PDB fails no folder.

use ilsym_testkit::{SHOP_FRAME, WindowsPdb, assembly_of_age, msf, pdb_of_age, shop_pdb, zip};

use crate::support::Sandbox;

#[test]
fn a_damaged_file_is_skipped_and_fails_no_folder() {
    let sandbox = Sandbox::new();
    let mut without_names = WindowsPdb { age: 2, ..WindowsPdb::one_point("Cart.cs", 10) }.streams();
    without_names.last_mut().unwrap().fill(0);
    sandbox.write("in/Good.pdb", shop_pdb().build());
    sandbox.write("in/Cut.pdb", &pdb_of_age(1, 12)[..2000]);
    sandbox.write("in/Names.pdb", msf(&without_names, 512));
    sandbox.write("in/Old.zip", zip(&[("Cut.pdb", &pdb_of_age(1, 12)[..40])]));
    let ran = sandbox.run(&["convert", "in", "--store", "store"]).ok();
    ran.prints("1 converted, 0 already there, 3 skipped, 0 failed")
        .prints("Cut.pdb: the Windows PDB's header is cut short")
        .prints("Names.pdb: the Windows PDB's table of names is corrupt");
    sandbox.run(&["convert", "in", "--store", "store", "--strict"]).exits(1);
    sandbox.run(&["convert", "in/Cut.pdb"]).fails_with("is cut short");
}

#[test]
fn a_store_trades_a_damaged_copy_for_a_sound_one() {
    let sandbox = Sandbox::new();
    let mut damaged = WindowsPdb::one_point(r"C:\src\Cart.cs", 12);
    damaged.modules[0].symbols[..2].fill(0);
    sandbox.write("in/Shop.dll", assembly_of_age(1));
    for pdb in [damaged.build(), pdb_of_age(1, 12)] {
        sandbox.write("in/Shop.pdb", pdb);
        sandbox.run(&["convert", "in", "--store", "store", "--release", "1"]).ok();
    }
    sandbox
        .pipe(&["symbolicate", "--store", "store", "--release", "1"], SHOP_FRAME)
        .prints("line 12");
}

#[cfg(target_os = "linux")]
#[test]
fn a_native_pdb_of_gigabytes_is_skipped_in_little_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("in/Good.pdb", shop_pdb().build());
    let native = sandbox.write("in/Native.pdb", WindowsPdb::native().build());
    std::fs::File::options().write(true).open(native).unwrap().set_len(5 << 30).unwrap();
    let mut packed = WindowsPdb::native();
    packed.named_streams.push(("filler".to_owned(), vec![0; 17 << 20]));
    sandbox.write("in/Native.nupkg", zip(&[("Packed.pdb", &packed.build())]));
    let capped = |args: &str| sandbox.shell(&format!(r#"ulimit -d 100000; exec "$ILSYM" {args}"#));
    capped("convert in --store store")
        .ok()
        .prints("Native.pdb: this is a native Windows PDB")
        .prints("Packed.pdb: this is a native Windows PDB");
    capped("inspect in/Native.pdb").fails_with("native Windows PDB");
}
