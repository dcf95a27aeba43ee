//! `ilsym convert INPUT... --store DIR`

use ilsym_cache::CacheFile;
use ilsym_symbolicate::Store;
use ilsym_testkit::{
    Assembly, DebugEntry, STORE_KEY, bundle, delta_pdb, fixture, fixture_bytes, fixture_text,
    native_pdb, other_pdb, shop_pdb, wrap_in_wasm, zip,
};
use serde_json::json;

use crate::support::Sandbox;

fn stored(sandbox: &Sandbox) -> CacheFile {
    let file = CacheFile::read(sandbox.path("store").join(STORE_KEY)).unwrap();
    file.cache().verify().unwrap();
    file
}

/// Converts these files, and expects the one module with its lines and its names.
#[track_caller]
fn assert_pairs(files: &[(&str, &[u8])]) {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, bytes)| _ = sandbox.write(&format!("in/{name}"), bytes));
    let ran =
        sandbox.run(&["convert", "in", "--store", "store", "--strict"]).ok().prints("1 converted");
    assert_eq!((ran.err, sandbox.list("store")), (String::new(), vec![STORE_KEY.to_owned()]));
    let file = stored(&sandbox);
    assert_eq!(file.lookup(1, 0).unwrap().line(), 12);
    assert_eq!(file.cache().names().unwrap().method(1).unwrap().to_string(), "Shop.Cart.Add");
}

#[test]
fn assemblies_and_pdbs_pair_by_id_in_every_container() {
    let (pdb, assembly) = (&shop_pdb().build()[..], Assembly::shop(shop_pdb().id));
    let dll = &assembly.build()[..];
    let mut embedded = assembly.clone();
    embedded.debug.push(DebugEntry::embedded_pdb(pdb));
    let (package, symbols) = (
        &zip(&[("lib/net8.0/Shop.dll", dll), ("Shop.nuspec", b"<package/>")])[..],
        &zip(&[("lib/net8.0/Shop.pdb", pdb)])[..],
    );

    assert_pairs(&[
        ("a/b/c/one.bin", dll),
        ("d/two.txt", pdb),
        ("d/copy", pdb),
        ("notes.dll", b"not a program"),
    ]);
    assert_pairs(&[("Shop.dll", &embedded.build())]);
    assert_pairs(&[("Shop.nupkg", package), ("Shop.snupkg", symbols)]);
    assert_pairs(&[("artifacts.zip", &zip(&[("Shop.nupkg", package), ("Shop.snupkg", symbols)]))]);
    assert_pairs(&[
        ("Shop.x1y2.wasm", &wrap_in_wasm(&assembly.build_webcil(0), false)),
        ("Shop.z3w4.pdb", pdb),
    ]);
    assert_pairs(&[("Shop.wasm", &wrap_in_wasm(&embedded.build_webcil(1), true))]);
    assert_pairs(&[("Shop.webcil", &embedded.build_webcil(0))]);
    for (major, compress) in [(1, false), (2, false), (6, false), (6, true)] {
        assert_pairs(&[(
            "Shop",
            &bundle(major, compress, &[("Shop.dll", dll), ("Shop.pdb", pdb)]),
        )]);
    }
    assert_pairs(&[
        ("app.zip", &zip(&[("Shop", &bundle(6, true, &[("Shop.dll", dll)]))])),
        ("Shop.pdb", pdb),
    ]);
}

#[test]
fn one_name_in_two_frameworks_gives_two_caches() {
    let sandbox = Sandbox::new();
    let [a, b, c, d] = [
        "csharp-debug/Shop.dll",
        "csharp-release/Shop.pdb",
        "csharp-release/Shop.dll",
        "csharp-debug/Shop.pdb",
    ]
    .map(fixture_bytes);
    sandbox.write(
        "Shop.nupkg",
        zip(&[
            ("net6.0/Shop.dll", &a),
            ("net6.0/Shop.pdb", &b),
            ("net8.0/Shop.dll", &c),
            ("net8.0/Shop.pdb", &d),
        ]),
    );
    let report = sandbox.run(&["convert", "Shop.nupkg", "--store", "store", "--json"]).ok().json();
    assert_eq!(
        report["counts"],
        json!({"converted": 2, "unchanged": 0, "skipped": 0, "failed": 0})
    );
    assert_eq!([&report["modules"][0]["module"], &report["modules"][1]["module"]], ["Shop.dll"; 2]);
}

#[test]
fn an_assembly_given_by_name_brings_in_the_pdb_beside_it() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.wasm", wrap_in_wasm(&Assembly::shop(shop_pdb().id).build_webcil(0), false));
    sandbox.write("Shop.pdb", other_pdb(0).build());
    sandbox.write("Shop.abc123.pdb", shop_pdb().build());
    sandbox.run(&["lookup", "Shop.wasm", "1", "0"]).ok().prints("Cart.cs:12");
    sandbox.run(&["convert", "Shop.wasm", "--store", "store"]).ok();
    assert_eq!(sandbox.list("store"), [STORE_KEY]);
}

#[test]
fn what_cannot_be_converted_is_skipped_unless_strict() {
    let sandbox = Sandbox::new();
    sandbox.write("in/Orphan.dll", Assembly::shop([1; 20]).build());
    sandbox.write("in/Old.pdb", native_pdb());
    sandbox.write("in/Edit.pdb", delta_pdb());
    sandbox.write("in/Nothing.pdb", "");
    sandbox.run(&["convert", "in", "--store", "store"]).fails_with("nothing to convert");
    sandbox.write("in/Good.pdb", shop_pdb().build());
    sandbox
        .run(&["convert", "in", "--store", "store"])
        .ok()
        .prints("1 converted, 0 already there, 4 skipped")
        .prints("Old.pdb: this is a native Windows PDB");
    sandbox
        .run(&["convert", "in", "--store", "store", "--strict"])
        .fails_with("--strict")
        .prints("Orphan.dll");
}

#[test]
fn a_corrupt_file_is_reported_and_the_rest_are_converted() {
    let sandbox = Sandbox::new();
    let (pdb, package) = (other_pdb(0).build(), zip(&[("a.pdb", &other_pdb(1).build())]));
    sandbox.write("in/cut.pdb", &pdb[..100]);
    sandbox.write("in/cut.dll", &Assembly::shop([1; 20]).build()[..0x220]);
    sandbox.write("in/cut.nupkg", &package[..package.len() - 30]);
    sandbox.write(
        "in/mixed.zip",
        zip(&[("bad\x1b.pdb", &pdb[..100]), ("../../good.pdb", &shop_pdb().build())]),
    );
    let ran = sandbox
        .run(&["convert", "in", "absent", "--store", "store"])
        .exits(1)
        .prints("1 converted, 0 already there, 0 skipped, 5 failed");
    ran.says("cut.pdb")
        .says("cut.dll")
        .says("cut.nupkg")
        .says(r"mixed.zip!bad\u{1b}.pdb")
        .says("absent");
    assert_eq!(sandbox.list("store"), [STORE_KEY]);
}

#[cfg(unix)]
#[test]
fn link_loops_dead_links_and_pipes_do_not_stop_a_walk() {
    let sandbox = Sandbox::new();
    sandbox.write("elsewhere/Shop.pdb", shop_pdb().build());
    sandbox.shell("mkdir -p in/a && ln -s .. in/a/up && ln -s self in/self && ln -s gone in/dead && ln -s ../elsewhere in/out && mkfifo in/pipe").ok();
    sandbox.run(&["convert", "in", "--store", "in/store"]).ok().prints("1 converted");
}

#[test]
fn running_again_skips_and_a_cache_only_ever_gets_richer() {
    let sandbox = Sandbox::new();
    let mut pdb = shop_pdb();
    pdb.embed(1, 0, b"secret");
    sandbox.write("both/Shop.pdb", pdb.build());
    sandbox.write("both/Shop.dll", Assembly::shop(pdb.id).build());
    let convert = |args: &[&str]| {
        let status = sandbox
            .run(&[&["convert", "--store", "store", "--json"], args].concat())
            .ok()
            .json()["modules"][0]["status"]
            .take();
        let file = stored(&sandbox);
        json!([status, file.cache().names().is_some(), file.cache().has_sources()])
    };
    assert_eq!(convert(&["both/Shop.pdb"]), json!(["added", false, false]));
    assert_eq!(convert(&["both/Shop.pdb"]), json!(["unchanged", false, false]));
    assert_eq!(convert(&["both"]), json!(["improved", true, false]));
    assert_eq!(convert(&["both/Shop.pdb", "--sources"]), json!(["improved", true, true]));
    assert_eq!(convert(&["both/Shop.pdb", "--strict"]), json!(["unchanged", true, true]));
    sandbox.write(&format!("store/{STORE_KEY}"), "damaged");
    assert_eq!(convert(&["both"]), json!(["improved", true, false]));
}

#[test]
fn a_newer_releases_cache_is_never_overwritten() {
    let sandbox = Sandbox::new();
    let mut newer = ilsym_convert::convert(&shop_pdb().build()).unwrap().into_bytes();
    newer[8] = 2;
    sandbox.write(&format!("store/{STORE_KEY}"), &newer);
    sandbox.write("Shop.pdb", shop_pdb().build());
    sandbox.run(&["convert", "Shop.pdb", "--store", "store"]).fails_with("format version 2");
    assert_eq!(sandbox.read(&format!("store/{STORE_KEY}")), newer);
}

#[test]
fn a_release_records_names_mvids_and_ids_under_any_name() {
    let sandbox = Sandbox::new();
    let name = "../Shop@1.2+build/É";
    sandbox
        .run(&["convert", &fixture("csharp-release"), "--store", "store", "--release", name])
        .ok();
    sandbox
        .run(&[
            "convert",
            &fixture("basic-debug/Ledger.pdb"),
            "--store",
            "store",
            "--release",
            name,
        ])
        .ok();
    let release = Store::new(sandbox.path("store")).release(name).unwrap().unwrap();
    let modules: Vec<_> = release
        .modules
        .iter()
        .map(|module| (module.name.as_str(), module.mvid.is_some()))
        .collect();
    assert_eq!(modules, [("Ledger.pdb", false), ("Shop.dll", true)]);
    let (shop, image) = (release.modules.last().unwrap(), fixture_text("csharp-release/image.tsv"));
    assert!(
        image.contains(&format!("mvid\t{}", shop.mvid.unwrap()))
            && image.contains(&shop.debug_id.guid.to_string())
    );
    assert_eq!(sandbox.list("store/releases"), ["r-.._2f_53hop_401.2_2bbuild_2f_c3_89.json"]);
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_corpus_converts_whole() {
    let corpus = std::env::var("ILSYM_KIT_CORPUS").expect("ILSYM_KIT_CORPUS names the corpus");
    let sandbox = Sandbox::new();
    let report = sandbox.run(&["convert", &corpus, "--store", "store", "--json"]).ok().json();
    let modules = report["modules"].as_array().unwrap();
    for name in [
        "FSharp.Core.dll",
        "Humanizer.dll",
        "Piral.Blazor.Core.dll",
        "Piral.Blazor.Utils.dll",
        "Sarif.dll",
    ] {
        assert!(modules.iter().any(|module| module["module"] == name), "{name}");
    }
    assert!(
        modules.iter().any(|module| module["input"].as_str().unwrap().contains("Sarif.Multitool!")),
        "a PDB from inside the bundle"
    );
    let caches: Vec<&str> =
        modules.iter().map(|module| module["cache"].as_str().unwrap()).collect();
    sandbox.run(&[&["check"], &caches[..]].concat()).ok();
}
