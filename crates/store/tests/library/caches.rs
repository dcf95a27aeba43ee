//! Which cache a store keeps under a key.

use std::path::PathBuf;
use std::time::Duration;

use ilsym_cache::Cache;
use ilsym_files::Inventory;
use ilsym_pdb::{DebugId, PortablePdb};
use ilsym_store::{IngestOptions, PruneOptions, Release, Store, Stored};
use ilsym_testkit::{
    Assembly, GUID, Point, STORE_KEY, TempFolder, fixture_bytes, other_pdb, shop_pdb,
};

/// Converts a file or a folder into the store, and returns the release that would name it.
fn ingest(store: &Store, input: PathBuf) -> Release {
    let options = IngestOptions::default();
    let inventory = Inventory::scan(&[input], &options.scan, |_| ());
    let results = store.ingest(&inventory, &options, || ());
    assert!(inventory.failed.is_empty() && matches!(results[..], [Ok(_)]), "{results:?}");
    Release::of_build(&inventory, &results)
}

#[test]
fn a_sound_pdb_replaces_a_damaged_ones_cache_but_not_the_reverse() {
    let folder = TempFolder::new();
    let store = Store::new(folder.path("store"));
    let (mut sound, mut damaged) = (shop_pdb(), shop_pdb());
    sound.method(&[Point::at(0, 30)]);
    damaged.raw_method(1, &[0, 0, 0xee]);
    for (pdb, line) in [(&damaged, None), (&sound, Some(30)), (&damaged, Some(30))] {
        ingest(&store, folder.write("Shop.pdb", pdb.build()));
        let stored = folder.read(&format!("store/{STORE_KEY}"));
        let cache = Cache::parse(&stored).unwrap();
        cache.verify().unwrap();
        assert_eq!(cache.lookup(2, 0).map(|at| at.line()), line);
    }
}

#[test]
fn builds_that_share_a_guid_are_both_kept_and_the_guid_alone_finds_neither() {
    let folder = TempFolder::new();
    let (store, guid) = (Store::new(folder.path("store")), GUID.parse().unwrap());
    ingest(&store, folder.write("first.pdb", shop_pdb().build()));
    assert!(store.get_by_guid(guid).unwrap().is_some());
    ingest(&store, folder.write("second.pdb", other_pdb(16).build()));
    let line = |stamp: u32| {
        store.get(DebugId { guid, stamp }).unwrap().map(|file| file.lookup(1, 0).unwrap().line())
    };
    assert_eq!([0x9493_9291, 0x9493_9290, 0x9493_9299].map(line), [Some(12), Some(99), None]);
    assert!(store.get_by_guid(guid).unwrap().is_none());
}

#[test]
fn a_shared_guids_first_key_stays_for_as_long_as_a_later_one_does() {
    let folder = TempFolder::new();
    let store = Store::new(folder.path("store"));
    let [_, later] = [shop_pdb(), other_pdb(16)].map(|pdb| {
        folder.write("build/Shop.dll", Assembly::shop(pdb.id).build());
        folder.write("build/Shop.pdb", pdb.build());
        ingest(&store, folder.path("build"))
    });
    store.extend_release("1", &later).unwrap();
    // How many caches go, and how many files stay.
    let prune = || {
        let pruned = store.prune(&PruneOptions::older_than(Duration::ZERO), |_| ()).unwrap();
        assert!(pruned.failed.is_empty());
        (pruned.removed.len(), folder.list("store/84").len())
    };
    assert_eq!(prune(), (0, 3));
    store.remove_release("1").unwrap();
    assert_eq!(prune(), (2, 0));
}

fn functions(cache: &[u8]) -> Vec<String> {
    let names = Cache::parse(cache).unwrap().names().unwrap();
    let function = |row: u32| names.method(row).unwrap().format_function().into_owned();
    (1..=names.method_count()).map(function).collect()
}

#[test]
fn a_store_merges_old_and_new_names_either_way_round() {
    let old = fixture_bytes("format-1/every-section.ilsym");
    let [assembly, pdb] = ["csharp-release/Shop.dll", "csharp-release/Shop.pdb"].map(fixture_bytes);
    let (assembly, pdb) =
        (ilsym_pdb::Assembly::parse(&assembly).unwrap(), PortablePdb::parse(&pdb).unwrap());
    let new = ilsym_convert::convert_parsed(&pdb, Some(&assembly), &Default::default())
        .unwrap()
        .into_bytes();
    for order in [[&old, &new], [&new, &old]] {
        let folder = TempFolder::new();
        let store = Store::new(folder.path("store"));
        let put = |bytes: &Vec<u8>| store.put(&Cache::parse(bytes).unwrap()).unwrap();
        assert_eq!(order.map(|bytes| put(bytes).1), [Stored::Added, Stored::Improved]);
        let (path, stored) = put(&old);
        let merged = std::fs::read(path).unwrap();
        let cache = Cache::parse(&merged).unwrap();
        assert_eq!(
            (stored, cache.verify(), cache.has_sources()),
            (Stored::Unchanged, Ok(()), true)
        );
        assert!(cache.sections().any(|(tag, _)| &tag == b"NAME"), "released readers need it");
        assert_eq!(functions(&merged), functions(&new));
    }
}
