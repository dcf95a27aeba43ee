//! Looking after a store: listing, checking, removing and pruning.

use std::time::{Duration, SystemTime};

use ilsym_files::Inventory;
use ilsym_store::{IngestOptions, PruneOptions, Release, Store};
use ilsym_testkit::{Assembly, ID, Pdb, STORE_KEY, fixture, other_pdb, shop_pdb};
use serde_json::{Value, json};

use crate::support::{Ran, Sandbox, id};

fn write_build(sandbox: &Sandbox, folder: &str, mut pdb: Pdb) {
    pdb.embed(1, 0, b"source");
    sandbox.write(&format!("{folder}/Shop.dll"), Assembly::shop(pdb.id).build());
    sandbox.write(&format!("{folder}/Shop.pdb"), pdb.build());
}

/// Release `1.0` has the default build, with its source. Another build is in no release.
fn filled() -> Sandbox {
    let sandbox = Sandbox::new();
    write_build(&sandbox, "first", shop_pdb());
    write_build(&sandbox, "second", other_pdb(0));
    sandbox.run(&["convert", "first", "--store", "s", "--release", "1.0", "--sources"]).ok();
    sandbox.run(&["convert", "second", "--store", "s"]).ok();
    sandbox
}

fn store(sandbox: &Sandbox, args: &[&str]) -> Ran {
    sandbox.run(&[&["store"], args, &["--store", "s"]].concat())
}

fn caches(sandbox: &Sandbox) -> Vec<String> {
    sandbox.list("s").into_iter().filter(|file| file.starts_with("84/")).collect()
}

fn age_by_days(sandbox: &Sandbox, days: u64) {
    for file in sandbox.list("s") {
        let file = std::fs::File::options().write(true).open(sandbox.path(&format!("s/{file}")));
        file.unwrap().set_modified(SystemTime::now() - Duration::from_secs(days * 86_400)).unwrap();
    }
}

#[test]
fn a_listing_has_dates_modules_sizes_and_source_code() {
    let sandbox = filled();
    let size = sandbox.read(&format!("s/{STORE_KEY}")).len();
    let listing = store(&sandbox, &["list", "--json"]).ok().json();
    let module = json!({"name": "Shop.dll", "debug_id": ID, "bytes": size, "has_sources": true});
    let release = &listing["releases"][0];
    assert_eq!(
        [&release["name"], &release["bytes"], &release["modules"]],
        [&json!("1.0"), &json!(size), &json!([module])]
    );
    let sources =
        listing["caches"].as_array().unwrap().iter().map(|cache| cache["has_sources"].clone());
    assert_eq!(sources.collect::<Value>(), json!([false, true]));

    age_by_days(&sandbox, 400);
    let one = store(&sandbox, &["list", "1.0", "--json"]).ok().json();
    assert_eq!((&one["releases"][0], one["caches"].as_array().unwrap().len()), (release, 1));
    store(&sandbox, &["list"]).ok().prints("1 release, 2 caches").prints("source code in");
    store(&sandbox, &["list", "1.0"]).ok().prints(ID).prints("Shop.dll  (source code)");
    Sandbox::new()
        .run(&["store", "list", "--store", "typo"])
        .fails_with("typo: this is not a store");
}

#[test]
fn a_released_store_is_listed_and_checked_as_it_is() {
    let run = |command: &str| {
        Sandbox::new().run(&["store", command, "--store", &fixture("format-1/store")])
    };
    run("list").ok().prints("Shop 1.0").prints("1 release, 3 caches");
    run("check").ok().prints("3 caches, 1 release, 0 problems");
}

#[test]
fn a_check_finds_damage_and_what_is_gone() {
    let key = format!("s/{STORE_KEY}");
    type Damage<'a> = &'a dyn Fn(&Sandbox);
    let faults: [(Damage<'_>, &str); 5] = [
        (
            &|sandbox| std::fs::remove_file(sandbox.path(&key)).unwrap(),
            "release \"1.0\": the cache of Shop.dll",
        ),
        (&|sandbox| _ = sandbox.write(&key, &sandbox.read(&key)[..99]), "cut short"),
        (
            &|sandbox| _ = sandbox.write(&key.replace("90.", "91."), sandbox.read(&key)),
            "another PDB's id",
        ),
        (
            &|sandbox| _ = sandbox.write(&key.replace("90.", "90-94939291."), sandbox.read(&key)),
            ".shared: it is gone",
        ),
        (&|sandbox| _ = sandbox.write("s/releases/r-2.json", "{"), "not a release file"),
    ];
    for (damage, message) in faults {
        let sandbox = filled();
        sandbox.write("s/84/notes.txt", "someone else's");
        assert_eq!(store(&sandbox, &["check", "--json"]).ok().json()["ok"], true);
        damage(&sandbox);
        let report = store(&sandbox, &["check", "--json"]).fails_with(message).json();
        assert_eq!(
            (&report["ok"], report["problems"].as_array().unwrap().len()),
            (&json!(false), 1)
        );
    }
}

#[test]
fn an_unknown_release_lists_the_nearest_names() {
    let sandbox = filled();
    for name in ["Shop 1.4.2", "Shop 1.4.3", "a", "b", "c", "d", "e"] {
        sandbox.run(&["convert", "first", "--store", "s", "--release", name]).ok();
    }
    for command in [&["symbolicate", "--release"][..], &["store", "list"], &["store", "remove"]] {
        let args = [command, &["shop 1.4.2", "--store", "s"]].concat();
        sandbox.run(&args).fails_with(r#"(the nearest: "Shop 1.4.2", "Shop 1.4.3", "#);
    }
    sandbox
        .run(&["symbolicate", "--release", "x", "--store", "s"])
        .says("--store DIR --release NAME");
}

#[test]
fn reusing_a_name_for_another_build_warns_and_under_strict_changes_nothing() {
    let sandbox = filled();
    let release = sandbox.read("s/releases/r-1.0.json");
    let convert = |args: &[&str]| {
        sandbox.run(&[&["convert", "--store", "s", "--release", "1.0"], args].concat())
    };
    assert_eq!(convert(&["first", "--strict"]).ok().err, "");
    for input in ["second", "second/Shop.pdb"] {
        convert(&[input, "--strict"]).fails_with("already has another build of Shop.");
        assert_eq!(sandbox.read("s/releases/r-1.0.json"), release);
    }
    convert(&["second"])
        .ok()
        .says("warning: release \"1.0\" already has another build of Shop.dll");
    assert_eq!(store(&sandbox, &["list", "1.0"]).out.matches("Shop.dll").count(), 2);
    // A package for several frameworks has several builds from the start.
    sandbox.run(&["convert", "first", "second", "--store", "s", "--release", "2", "--strict"]).ok();
}

#[test]
fn pruning_removes_only_old_caches_that_no_release_names() {
    let sandbox = filled();
    age_by_days(&sandbox, 100);
    let all = caches(&sandbox);
    store(&sandbox, &["prune"]).exits(2);
    store(&sandbox, &["prune", "--older-than", "90"]).exits(2).says("s, m, h or d");
    store(&sandbox, &["prune", "--older-than", "2401h"]).ok().prints("removed 0 caches");
    store(&sandbox, &["prune", "--older-than", "90d", "--dry-run"])
        .ok()
        .prints("would remove 1 cache");
    sandbox.write("s/releases/r-2.json", "{");
    store(&sandbox, &["prune", "--older-than", "90d"]).fails_with("nothing was removed");
    assert_eq!(caches(&sandbox), all);

    store(&sandbox, &["remove", "2"]).ok();
    assert_eq!(store(&sandbox, &["prune", "--older-than", "90d", "--json"]).ok().json()["kept"], 1);
    assert_eq!(caches(&sandbox), [STORE_KEY]);
    store(&sandbox, &["remove", "1.0"]).ok();
    store(&sandbox, &["prune", "--older-than", "0s"]).ok();
    assert_eq!(caches(&sandbox), [""; 0]);
}

#[test]
fn a_cache_that_a_conversion_found_is_new_again() {
    for input in [fixture("csharp-release"), fixture("csharp-release/Shop.pdb")] {
        let sandbox = Sandbox::new();
        sandbox.run(&["convert", &input, "--store", "s"]).ok();
        age_by_days(&sandbox, 100);
        sandbox.run(&["convert", &input, "--store", "s"]).ok().prints("1 already there");
        store(&sandbox, &["prune", "--older-than", "90d"]).ok().prints("removed 0 caches");
    }
}

#[test]
fn a_hold_spares_a_conversions_caches_until_its_release_is_written() {
    let sandbox = filled();
    store(&sandbox, &["remove", "1.0"]).ok();
    age_by_days(&sandbox, 100);
    let library = Store::new(sandbox.path("s"));
    let options = IngestOptions::default();
    let inventory = Inventory::scan(&[sandbox.path("first")], &options.scan, |_| ());

    let _hold = library.hold();
    let results = library.ingest(&inventory, &options, || ());
    store(&sandbox, &["prune", "--older-than", "0s"]).ok().prints("removed 1 cache");
    library.extend_release("2", &Release::of_build(&inventory, &results)).unwrap();
    assert!(library.get(id()).unwrap().is_some());
}

#[test]
fn pruning_beside_conversions_never_leaves_a_release_without_its_cache() {
    let sandbox = filled();
    store(&sandbox, &["remove", "1.0"]).ok();
    let library = Store::new(sandbox.path("s"));
    std::thread::scope(|scope| {
        let converter = scope.spawn(|| {
            for _ in 0..40 {
                sandbox.run(&["convert", "first", "second", "--store", "s", "--release", "r"]).ok();
                assert!(library.check(|_| ()).unwrap().faults.is_empty());
                library.remove_release("r").unwrap();
            }
        });
        for round in (0..).take_while(|_| !converter.is_finished()) {
            library.prune(&PruneOptions::older_than(Duration::ZERO), |_| ()).unwrap();
            std::thread::sleep(Duration::from_millis(round % 20));
        }
    });
}
