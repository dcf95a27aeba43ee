//! Which build a log's frames may be resolved from, and what the command says of the others.

use ilsym_testkit::{Assembly, DebugEntry, SHOP_FRAME, fixture, fixture_text, other_pdb, shop_pdb};

use crate::support::Sandbox;

#[test]
fn the_output_equals_the_runtimes_own_byte_for_byte() {
    for build in ["csharp-debug", "csharp-release", "basic-debug", "basic-release"] {
        let (sandbox, log) = (Sandbox::new(), fixture(&format!("{build}/without-pdb.log")));
        let expected = fixture_text(&format!("{build}/with-pdb.log"));
        assert_eq!(
            sandbox.run(&["symbolicate", "--symbols", &fixture(build), &log]).ok().out,
            expected
        );
        sandbox.run(&["convert", &fixture(build), "--store", "store", "--release", "1.0"]).ok();
        assert_eq!(
            sandbox.run(&["symbolicate", "--store", "store", "--release", "1.0", &log]).ok().out,
            expected
        );
    }
}

#[test]
fn the_store_answers_only_for_a_named_release() {
    let sandbox = Sandbox::new();
    for (release, pdb) in [("1", shop_pdb()), ("2", other_pdb(0))] {
        sandbox.write("Shop.pdb", pdb.build());
        sandbox.run(&["convert", "Shop.pdb", "--store", "store", "--release", release]).ok();
    }
    assert_eq!(
        sandbox
            .pipe(&["symbolicate", "--store", "store", "--strict"], SHOP_FRAME)
            .ok()
            .says("Shop.dll: 1 frame: no symbols")
            .out,
        SHOP_FRAME
    );
    sandbox
        .pipe(
            &["symbolicate", "--store", "store", "--release", "1", "--symbols", "Shop.pdb"],
            SHOP_FRAME,
        )
        .ok()
        .prints("line 12");
    sandbox
        .pipe(&["symbolicate", "--store", "store", "--release", "2"], SHOP_FRAME)
        .ok()
        .prints("line 99");
    assert_eq!(
        sandbox
            .pipe(&["symbolicate", "--store", "store", "--release", "3"], SHOP_FRAME)
            .fails_with("release \"3\"")
            .out,
        ""
    );
}

#[test]
fn several_builds_of_a_module_are_named_and_none_is_used() {
    let sandbox = Sandbox::new();
    let args = [
        "symbolicate",
        "-s",
        &fixture("csharp-debug"),
        "-s",
        &fixture("csharp-release"),
        &fixture("crash.log"),
        "--strict",
    ];
    let ran = sandbox
        .run(&args)
        .fails_with("several builds fit")
        .says("csharp-debug")
        .says("csharp-release");
    assert_eq!(ran.out, fixture_text("crash.log"));
}

#[test]
fn copies_and_reference_assemblies_are_no_rivals_but_a_stale_pdb_is_refused() {
    let sandbox = Sandbox::new();
    let mut reference = Assembly::shop([0; 20]);
    reference.debug = Vec::<DebugEntry>::new();
    sandbox.write("ref/Shop.dll", reference.build());
    sandbox.write("bin/Shop.dll", Assembly::shop(shop_pdb().id).build());
    sandbox.write("bin/copy/Shop.dll", Assembly::shop(shop_pdb().id).build());
    sandbox.write("symbols/Shop.pdb", shop_pdb().build());
    sandbox.write("stale/Shop.pdb", other_pdb(0).build());
    sandbox
        .pipe(&["symbolicate", "-s", "bin", "-s", "ref", "-s", "symbols"], SHOP_FRAME)
        .ok()
        .prints("line 12");
    sandbox.pipe(&["symbolicate", "-s", "bin"], SHOP_FRAME).ok().prints("line 12");
    for assembly in ["bin", "ref"] {
        assert_eq!(
            sandbox
                .pipe(&["symbolicate", "-s", assembly, "-s", "stale", "--strict"], SHOP_FRAME)
                .fails_with("another build")
                .out,
            SHOP_FRAME
        );
    }
}

#[test]
fn a_stored_cache_without_names_gains_them_when_the_assembly_is_at_hand() {
    let sandbox = Sandbox::new();
    sandbox.run(&["convert", &fixture("mono-debug/Shop.pdb"), "--store", "store"]).ok();
    sandbox
        .run(&[
            "symbolicate",
            "--store",
            "store",
            "-s",
            &fixture("mono-debug"),
            &fixture("mono-debug/without-pdb.log"),
        ])
        .ok()
        .prints("/src/Shop.cs:29");
}

#[test]
fn look_alikes_with_native_offsets_stay_as_they_are() {
    let image = fixture_text("csharp-release/image.tsv");
    let mvid = image.lines().find_map(|line| line.strip_prefix("mvid\t")).unwrap().replace('-', "");
    let log = "  at Shop.Stock.Check (System.Int32 count) <0x1042a8160 + 0x00006> in <MVID#0123456789abcdef0123456789abcdef>:0 
   at Shop.Stock.Check(Int32) + 0x6
Check at offset 6 in file:line:column <filename unknown>:0:0
00007FFD 00007FFE Shop.dll!Shop.Stock.Check() + 6
  at Shop.Stock.Check (System.Int32 count) [0x00000] in <00000000000000000000000000000000>:0 
   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x100000006
".replace("MVID", &mvid);
    let ran = Sandbox::new().filter(&log).says("hint: line 1 looks like a frame");
    assert_eq!(ran.out, log);
}
