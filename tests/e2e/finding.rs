//! Finding an image's PDB on disk.

use std::time::Duration;

use ilsym_pdb::DebugId;
use ilsym_symbolicate::{Config, DebugImage, Source, Store, Symbolicator};
use serde_json::{Value, json};

use crate::convert::native_pdb;
use crate::support::{
    GUID, SERVER_KEY, STORE_KEY, Sandbox, assert_has, event_with, frame_and_image, id, other_pdb,
    shop_image, shop_pdb, zip,
};

/// The frame and the image, symbolicated with these flags.
pub(crate) fn ask(sandbox: &Sandbox, image: Value, flags: &[&str]) -> (Value, Value) {
    frame_and_image(
        &sandbox.pipe(&[&["symbolicate"], flags].concat(), event_with(image)).ok().json(),
    )
}

pub(crate) fn image_with(key: &str, value: &str) -> Value {
    let mut image = shop_image();
    image[key] = value.into();
    image
}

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
        assert_eq!(ask(&sandbox, shop_image(), &["--symbols", symbols]).0["lineno"], 12, "{path}");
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
    ask(&sandbox, shop_image(), &["--symbols", "Shop.pdb"]);
    assert_eq!(ask(&sandbox, shop_image(), &[]).0["lineno"], 12, "from the default store");

    let key = format!("store/{STORE_KEY}");
    ask(&sandbox, shop_image(), &["--symbols", "Shop.pdb", "--store", "store"]);
    let sound = sandbox.read(&key);
    let mut damaged = sound.clone();
    // The line of the first span.
    damaged[53] ^= 1;
    sandbox.write(&key, damaged);
    assert_eq!(ask(&sandbox, shop_image(), &["--store", "store"]).0["status"], "malformed");
    assert_eq!(
        ask(&sandbox, shop_image(), &["--symbols", "Shop.pdb", "--store", "store"]).0["lineno"],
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

#[test]
fn a_file_of_the_right_name_explains_a_miss_but_never_answers() {
    let cases: [(&[u8], &str, &str); 4] = [
        (&other_pdb(0).build(), "missing", "linked/"),
        (&other_pdb(16).build(), "missing", "another build"),
        (&native_pdb(), "unsupported", "Windows PDB"),
        (&shop_pdb().build()[..99], "malformed", "cut short"),
    ];
    for (bytes, status, reason) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("bin/Shop.pdb", bytes);
        let (frame, image) = ask(&sandbox, shop_image(), &["--symbols", "bin"]);
        assert_eq!((frame.get("lineno"), &image["debug_status"]), (None, &json!(status)));
        assert_has(frame["status_reason"].as_str().unwrap(), reason);
    }
}

#[test]
fn the_guid_alone_matches_only_without_a_stamp_and_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("bin/Shop.pdb", shop_pdb().build());
    for flags in [&["--symbols", "bin"][..], &[]] {
        for suffix in ["", "-1", "-00000001", "-0"] {
            let (frame, image) =
                ask(&sandbox, image_with("debug_id", &format!("{GUID}{suffix}")), flags);
            assert_eq!((&frame["lineno"], &image["debug_status"]), (&json!(12), &json!("found")));
            assert_has(image["debug_status_reason"].as_str().unwrap(), "GUID alone");
        }
    }
    sandbox.write("bin/second.pdb", other_pdb(16).build());
    let (frame, _) =
        ask(&sandbox, image_with("debug_id", GUID), &["--symbols", "bin", "--store", "fresh"]);
    assert_has(frame["status_reason"].as_str().unwrap(), "several builds share this GUID");

    let mut exact = other_pdb(16);
    exact.id[16..].copy_from_slice(&[1, 0, 0, 0]);
    sandbox.write("exact.pdb", exact.build());
    assert_eq!(
        ask(&sandbox, image_with("debug_id", &format!("{GUID}-1")), &["--symbols", "exact.pdb"]).0
            ["lineno"],
        99
    );
}

#[test]
fn a_pdb_that_fails_the_events_checksum_is_neither_used_nor_stored() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    let (frame, _) = ask(
        &sandbox,
        image_with("debug_checksum", &format!("SHA256:{}", "0".repeat(64))),
        &["--symbols", "Shop.pdb", "--store", "store"],
    );
    assert_has(frame["status_reason"].as_str().unwrap(), "debug_checksum");
    assert_eq!(sandbox.list("store"), [""; 0]);
}

fn symbolicator(sandbox: &Sandbox, adjust: impl FnOnce(&mut Config)) -> Symbolicator {
    let mut config = Config::default();
    (config.store, config.sources) =
        (Some(Store::new(sandbox.path("store"))), vec![Source::Path(sandbox.path("bin"))]);
    adjust(&mut config);
    Symbolicator::new(config)
}

#[test]
fn only_so_many_caches_stay_open() {
    let sandbox = Sandbox::new();
    let pdbs: Vec<_> = (0..12).map(other_pdb).collect();
    pdbs.iter()
        .enumerate()
        .for_each(|(index, pdb)| _ = sandbox.write(&format!("bin/{index}"), pdb.build()));
    let symbolicator = symbolicator(&sandbox, |config| config.max_open_caches = 3);
    for pdb in pdbs.iter().chain(&pdbs) {
        assert_eq!(
            symbolicator
                .resolve(&DebugImage::new(DebugId::from_bytes(pdb.id)), 1, 0)
                .unwrap()
                .span
                .line,
            99
        );
    }
    assert_eq!(symbolicator.open_caches(), 3);
}

#[test]
fn a_miss_is_remembered_until_its_time_is_up() {
    for (ttl, is_found_later) in [(Duration::from_secs(3600), false), (Duration::ZERO, true)] {
        let sandbox = Sandbox::new();
        let (symbolicator, image) =
            (symbolicator(&sandbox, |config| config.miss_ttl = ttl), DebugImage::new(id()));
        assert_eq!(symbolicator.resolve(&image, 1, 0).unwrap_err().status(), "missing");
        sandbox.write("bin/Shop.pdb", shop_pdb().build());
        assert_eq!(symbolicator.resolve(&image, 1, 0).is_ok(), is_found_later);
    }
}
