//! Finding an image's PDB on disk.

use ilsym_testkit::{SERVER_KEY, STORE_KEY, event_with, shop_image, shop_pdb, zip};

use crate::support::Sandbox;

#[test]
fn every_kind_of_local_source_is_searched() {
    let pdb = shop_pdb().build();
    let cases = [
        ("any.bin".to_owned(), pdb.clone(), "any.bin"),
        ("Shop.ilsym".to_owned(), ilsym_convert::convert(&pdb).unwrap().into_bytes(), "Shop.ilsym"),
        ("bin/net8.0/Renamed.pdb".to_owned(), pdb.clone(), "bin"),
        ("Shop.snupkg".to_owned(), zip(&[("lib/Shop.pdb", &pdb)]), "Shop.snupkg"),
        (format!("sym/{SERVER_KEY}"), pdb.clone(), "sym"),
        (format!("sym/{}", SERVER_KEY.to_uppercase()), pdb.clone(), "absent;srv*gone*sym"),
        (
            format!("sym/Sh/{}", SERVER_KEY.replace("shop", "Shop").replace('F', "f")),
            pdb.clone(),
            "cache*sym",
        ),
    ];
    for (path, bytes, symbols) in cases {
        let sandbox = Sandbox::new();
        sandbox.write(&path, bytes);
        // A marked symbol store is never listed, so only its key can find the file.
        sandbox.write("sym/pingme.txt", "");
        assert_eq!(sandbox.ask(shop_image(), &["--symbols", symbols]).0["lineno"], 12, "{path}");
    }
    for typo in ["typo", "bin/*.pdb"] {
        Sandbox::new()
            .run(&["symbolicate", "--symbols", typo])
            .fails_with(&format!("{typo}: no such file"));
    }
}

#[test]
fn the_store_is_filled_asked_first_and_rebuilt_when_damaged() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    sandbox.ask(shop_image(), &["--symbols", "Shop.pdb"]);
    assert_eq!(sandbox.ask(shop_image(), &[]).0["lineno"], 12, "from the default store");

    let key = format!("store/{STORE_KEY}");
    sandbox.ask(shop_image(), &["--symbols", "Shop.pdb", "--store", "store"]);
    let sound = sandbox.read(&key);
    let mut damaged = sound.clone();
    // The line of the first span.
    damaged[53] ^= 1;
    sandbox.write(&key, damaged);
    assert_eq!(sandbox.ask(shop_image(), &["--store", "store"]).0["status"], "malformed");
    assert_eq!(
        sandbox.ask(shop_image(), &["--symbols", "Shop.pdb", "--store", "store"]).0["lineno"],
        12
    );
    assert_eq!(sandbox.read(&key), sound);
}

#[test]
fn a_store_that_cannot_be_written_costs_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    sandbox
        .pipe(
            &["symbolicate", "-s", "Shop.pdb", "--store", "Shop.pdb/store"],
            event_with(shop_image()),
        )
        .ok()
        .says("not kept")
        .prints(r#""lineno":12"#);
}
