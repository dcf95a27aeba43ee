//! `ilsym check`

use ilsym_testkit::{Point, fixture, fixture_bytes, shop_pdb};

use crate::support::Sandbox;

#[test]
fn files_that_belong_together_pass() {
    let sandbox = Sandbox::new();
    let [assembly, pdb, basic, basic_pdb, embedded] = [
        "csharp-release/Shop.dll",
        "csharp-release/Shop.pdb",
        "basic-debug/Ledger.dll",
        "basic-debug/Ledger.pdb",
        "embedded/Tables.dll",
    ]
    .map(fixture);
    sandbox.run(&["convert", &assembly, "--sources", "-o", "cache"]).ok();
    let groups: [&[&str]; 5] = [
        &[&assembly],
        &[&pdb],
        &["cache"],
        &[&pdb, &assembly, "cache"],
        &[&assembly, &basic, &embedded, &basic_pdb, &pdb],
    ];
    for files in groups {
        let ran = sandbox.run(&[&["check"], files].concat()).ok();
        assert_eq!(ran.out.matches(": ok, ").count(), files.len());
    }
}

#[test]
fn the_same_name_from_another_build_points_at_the_trimmed_pdb() {
    let sandbox = Sandbox::new();
    let (assembly, other) = (fixture("csharp-release/Shop.dll"), fixture("csharp-debug/Shop.pdb"));
    sandbox.run(&["check", &assembly, &other]).fails_with("same name, other build").says("linked/");
    sandbox
        .run(&["check", &assembly, &fixture("basic-debug/Ledger.pdb")])
        .fails_with("does not belong to");
    sandbox.run(&["convert", &other, "-o", "cache"]).ok();
    let report = sandbox.run(&["check", "--json", "cache", &assembly]).exits(1).json();
    assert_eq!(
        [&report["ok"], &report["files"][0]["ok"], &report["files"][1]["ok"]],
        [false, false, true]
    );
}

#[test]
fn a_changed_pdb_fails_its_assemblys_checksum() {
    let sandbox = Sandbox::new();
    let mut pdb = fixture_bytes("csharp-release/Shop.pdb");
    // The spelling of the version, which nothing else checks.
    pdb[20] = b'V';
    sandbox.write("Shop.pdb", pdb);
    sandbox.write("Shop.dll", fixture_bytes("csharp-release/Shop.dll"));
    sandbox.run(&["check", "Shop.pdb"]).ok();
    for command in [
        &["check", "Shop.dll"][..],
        &["check", "Shop.dll", "Shop.pdb"],
        &["convert", "Shop.dll"],
        &["convert", ".", "--store", "store"],
    ] {
        sandbox.run(command).fails_with("checksum");
    }
}

#[test]
fn an_unsound_pdb_fails_and_the_other_files_are_still_judged() {
    let sandbox = Sandbox::new();
    let mut pdb = shop_pdb();
    pdb.method(&[Point::at(0, 1).in_document(9)]);
    sandbox.write("bad.pdb", pdb.build());
    sandbox.write("good.pdb", shop_pdb().build());
    sandbox
        .run(&["check", "bad.pdb", "absent.pdb", "good.pdb"])
        .fails_with("bad.pdb: method 0x06000002")
        .says("absent.pdb")
        .prints("good.pdb: ok");
}
