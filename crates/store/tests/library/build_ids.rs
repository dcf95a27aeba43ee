//! Looking after the index of build ids, and releases whose caches could not be written.

use std::time::Duration;

use ilsym_files::Inventory;
use ilsym_store::{Fault, IngestOptions, PruneOptions, Release, Store};
use ilsym_testkit::{Rewrite, TempFolder, Version};
use serde_json::{Value, json};

const APP: Version = Version::with_id("App", 1);
const PACKAGE: Version = Version::without_id("Kit", 1);

fn store(root: &TempFolder) -> Store {
    Store::new(root.path("store"))
}

/// Returns how many modules failed.
fn convert(root: &TempFolder, builds: &[Version], release: Option<&str>) -> usize {
    let (publish, options) = (TempFolder::new(), IngestOptions::default());
    builds.iter().for_each(|build| build.write(&publish, "."));
    let inventory = Inventory::scan(&[publish.path("")], &options.scan, |_| ());
    let results = store(root).ingest(&inventory, &options, || ());
    if let Some(name) = release {
        store(root).extend_release(name, &Release::of_build(&inventory, &results)).unwrap();
    }
    results.iter().filter(|result| result.is_err()).count()
}

fn index_file() -> String {
    format!("store/builds/{}.json", APP.build_id())
}

/// For each build with the app's id, the names of its releases.
fn indexed(root: &TempFolder) -> Value {
    let file: Value = serde_json::from_slice(&root.read(&index_file())).unwrap();
    let names = |build: &Value| -> Value {
        build["releases"].as_array().unwrap().iter().map(|listed| listed["name"].clone()).collect()
    };
    file["builds"].as_array().unwrap().iter().map(names).collect()
}

fn prune(root: &TempFolder, older_than: Duration) {
    // A file system's clock may be coarser than the one that gives the age.
    std::thread::sleep(Duration::from_millis(50));
    let pruned = store(root).prune(&PruneOptions::older_than(older_than), |_| ()).unwrap();
    assert!(pruned.failed.is_empty(), "{pruned:?}");
}

fn faults(root: &TempFolder) -> Vec<Fault> {
    store(root).check(|_| ()).unwrap().faults
}

const A_DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[test]
fn removing_and_pruning_leave_nothing_of_a_build_behind() {
    let root = TempFolder::new();
    convert(&root, &[APP, PACKAGE], Some("1"));
    convert(&root, &[APP.after(Rewrite::Trimmed)], Some("trimmed"));
    assert_eq!(indexed(&root), json!([["1"], ["trimmed"]]));
    assert!(store(&root).remove_release("trimmed").unwrap());
    prune(&root, A_DAY);
    assert_eq!(indexed(&root), json!([["1"], []]));
    prune(&root, Duration::ZERO);
    assert_eq!((indexed(&root), faults(&root).len()), (json!([["1"]]), 0));

    // An older version of ilsym removes only the release's file.
    std::fs::remove_file(root.path("store/releases/r-1.json")).unwrap();
    let mut dry_run = PruneOptions::older_than(Duration::ZERO);
    dry_run.dry_run = true;
    store(&root).prune(&dry_run, |_| ()).unwrap();
    assert_eq!(indexed(&root), json!([["1"]]));
    prune(&root, Duration::ZERO);
    assert!(!root.path(&index_file()).exists());
}

#[test]
fn a_damaged_or_missing_file_is_reported_and_then_repaired() {
    let damages: [fn(&TempFolder); 2] = [
        |root| _ = root.write(&index_file(), "{\"builds\": [{"),
        |root| std::fs::remove_file(root.path(&index_file())).unwrap(),
    ];
    let repairs: [fn(&TempFolder); 2] =
        [|root| prune(root, A_DAY), |root| _ = convert(root, &[APP], Some("1"))];
    for (damage, repair) in damages.iter().flat_map(|damage| repairs.map(|repair| (damage, repair)))
    {
        let root = TempFolder::new();
        convert(&root, &[APP], Some("1"));
        damage(&root);
        let found = faults(&root);
        assert!(
            matches!(&found[..], [fault] if fault.path() == root.path(&index_file())),
            "{found:?}"
        );
        repair(&root);
        assert_eq!((indexed(&root), faults(&root).len()), (json!([["1"]]), 0));
    }
}

#[test]
fn writers_that_race_all_get_into_the_index() {
    let root = TempFolder::new();
    std::thread::scope(|scope| {
        for name in ["1", "2", "3", "4", "5", "6"] {
            scope.spawn(|| convert(&root, &[APP], Some(name)));
        }
    });
    assert_eq!(indexed(&root)[0].as_array().unwrap().len(), 6);
}

#[test]
fn a_module_fails_if_its_id_cannot_be_indexed() {
    let root = TempFolder::new();
    root.write("store/builds", "a file in the folder's place");
    assert_eq!(convert(&root, &[APP, PACKAGE], None), 1);
}

#[test]
fn a_cache_that_could_not_be_written_is_a_fault_until_it_is() {
    let root = TempFolder::new();
    let obstacle = root.write(&format!("store/{}", &PACKAGE.pdb_guid()[..2]), "not a folder");
    assert_eq!(convert(&root, &[APP, PACKAGE], Some("1")), 1);
    std::fs::remove_file(obstacle).unwrap();
    let found = faults(&root);
    assert!(matches!(&found[..], [Fault::CacheGone { module, .. }] if module.name == "Kit.dll"));
    convert(&root, &[PACKAGE], None);
    assert!(faults(&root).is_empty());
}
