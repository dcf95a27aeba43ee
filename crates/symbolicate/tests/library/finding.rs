//! Finding an image's PDB on disk.

use std::time::Duration;

use ilsym_symbolicate::{Config, DebugId, DebugImage, Store, StreamOptions, Symbolicator};
use ilsym_testkit::{
    Assembly, GUID, SHOP_FRAME, TempFolder, assert_has, image_with, native_pdb, other_pdb,
    pdb_of_age, shop_image, shop_pdb,
};
use serde_json::json;

use crate::support::{ask, config, id, run};

/// Settings with one source in the folder, and a store there that later runs share.
fn with_store(folder: &TempFolder, symbols: &str) -> Config {
    let mut config = config(folder.path(symbols));
    config.store = Some(Store::new(folder.path("store")));
    config
}

fn symbolicator(folder: &TempFolder, adjust: impl FnOnce(&mut Config)) -> Symbolicator {
    let mut config = with_store(folder, "bin");
    adjust(&mut config);
    Symbolicator::new(config)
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
        let folder = TempFolder::new();
        folder.write("bin/Shop.pdb", bytes);
        let (frame, image) = ask(config(folder.path("bin")), shop_image());
        assert_eq!((frame.get("lineno"), &image["debug_status"]), (None, &json!(status)));
        assert_has(frame["status_reason"].as_str().unwrap(), reason);
    }
}

#[test]
fn the_guid_alone_matches_only_without_a_stamp_and_says_so() {
    let folder = TempFolder::new();
    folder.write("bin/Shop.pdb", shop_pdb().build());
    // The second time, only the store has it.
    for symbols in ["bin", "empty"] {
        for suffix in ["", "-1", "-00000001", "-0"] {
            let (frame, image) = ask(
                with_store(&folder, symbols),
                image_with("debug_id", &format!("{GUID}{suffix}")),
            );
            assert_eq!((&frame["lineno"], &image["debug_status"]), (&json!(12), &json!("found")));
            assert_has(image["debug_status_reason"].as_str().unwrap(), "GUID alone");
        }
    }
    folder.write("bin/second.pdb", other_pdb(16).build());
    let (frame, _) = ask(config(folder.path("bin")), image_with("debug_id", GUID));
    assert_has(frame["status_reason"].as_str().unwrap(), "several builds share this GUID");

    let mut exact = other_pdb(16);
    exact.id[16..].copy_from_slice(&[1, 0, 0, 0]);
    folder.write("exact.pdb", exact.build());
    assert_eq!(
        ask(with_store(&folder, "exact.pdb"), image_with("debug_id", &format!("{GUID}-1"))).0["lineno"],
        99
    );
}

#[test]
fn a_pdb_that_fails_the_events_checksum_is_neither_used_nor_stored() {
    let folder = TempFolder::new();
    folder.write("Shop.pdb", shop_pdb().build());
    let (frame, _) = ask(
        with_store(&folder, "Shop.pdb"),
        image_with("debug_checksum", &format!("SHA256:{}", "0".repeat(64))),
    );
    assert_has(frame["status_reason"].as_str().unwrap(), "debug_checksum");
    assert_eq!(folder.list("store"), [""; 0]);
}

#[test]
fn a_pdb_converted_from_a_portable_one_serves_alone_and_is_no_rival_to_that() {
    let folder = TempFolder::new();
    folder.write("bin/Shop.dll", Assembly::shop(shop_pdb().id).build());
    folder.write("bin/windows/Shop.pdb", pdb_of_age(1, 12));
    run(with_store(&folder, "bin"), &StreamOptions::default(), SHOP_FRAME)
        .has(r"C:\src\Cart.cs:line 12");
    folder.write("bin/Shop.pdb", shop_pdb().build());
    run(with_store(&folder, "bin"), &StreamOptions::default(), SHOP_FRAME)
        .has("/src/Cart.cs:line 12");
}

#[test]
fn only_so_many_caches_stay_open() {
    let folder = TempFolder::new();
    let pdbs: Vec<_> = (0..12).map(other_pdb).collect();
    pdbs.iter()
        .enumerate()
        .for_each(|(index, pdb)| _ = folder.write(&format!("bin/{index}"), pdb.build()));
    let symbolicator = symbolicator(&folder, |config| config.max_open_caches = 3);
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
        let folder = TempFolder::new();
        let (symbolicator, image) =
            (symbolicator(&folder, |config| config.miss_ttl = ttl), DebugImage::new(id()));
        assert_eq!(symbolicator.resolve(&image, 1, 0).unwrap_err().status(), "missing");
        folder.write("bin/Shop.pdb", shop_pdb().build());
        assert_eq!(symbolicator.resolve(&image, 1, 0).is_ok(), is_found_later);
    }
}
