//! The forms of logged frames, and which build each may be resolved from.

use ilsym_testkit::{Assembly, DebugEntry};

use crate::support::{Ran, Sandbox, fixture, fixture_bytes, fixture_text, other_pdb, shop_pdb};

/// Filters text with the optimised C# build. Its lines are those in points.tsv.
pub(crate) fn filter(log: impl AsRef<[u8]>) -> Ran {
    Sandbox::new().pipe(&["symbolicate", "--symbols", &fixture("csharp-release")], log).ok()
}

/// A column of a row of image.tsv, without hyphens.
fn image_field(row: &str, column: usize) -> String {
    let image = fixture_text("csharp-release/image.tsv");
    image
        .lines()
        .find(|line| line.starts_with(row))
        .unwrap()
        .split('\t')
        .nth(column)
        .unwrap()
        .replace('-', "")
}

/// Each `«before→after»` in the template is what the filter should change. `MVID`, `GUID` and
/// `STAMP` stand for the build's.
#[track_caller]
pub(crate) fn assert_rewrites(template: &str) -> Ran {
    let template = template
        .replace("MVID", &image_field("mvid", 1))
        .replace("GUID", &image_field("codeview", 2));
    let template = template.replace("STAMP", &image_field("code-id", 1)[..8].to_lowercase());
    let side = |side: usize| -> String {
        template
            .split(['«', '»'])
            .enumerate()
            .map(
                |(index, part)| {
                    if index % 2 == 0 { part } else { part.split('→').nth(side).unwrap() }
                },
            )
            .collect()
    };
    let ran = filter(side(0));
    assert_eq!(ran.out, side(1), "{}", ran.err);
    ran
}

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
fn files_and_lines_equal_monos_own() {
    // Optimised, Mono places one call in the hidden code before its method's first statement.
    for (build, left_alone) in [("mono-debug", 0), ("mono-release", 1)] {
        let ran = Sandbox::new()
            .run(&[
                "symbolicate",
                "--symbols",
                &fixture(build),
                &fixture(&format!("{build}/without-pdb.log")),
            ])
            .ok();
        let expected = fixture_text(&format!("{build}/with-pdb.log"));
        let location = |line: &str| line.rsplit("] in ").next().unwrap().to_owned();
        let differing: Vec<&str> = ran
            .out
            .lines()
            .zip(expected.lines())
            .filter(|(ours, monos)| location(ours) != location(monos))
            .map(|(ours, _)| ours)
            .collect();
        assert_eq!(
            (ran.out.lines().count(), differing.len()),
            (expected.lines().count(), left_alone),
            "{differing:?}"
        );
        assert!(differing.iter().all(|line| line.ends_with(">:0 ")));
    }
}

#[test]
fn tizen_other_languages_and_bare_module_names_resolve() {
    assert_rewrites(
        "03-04 09:15:02.118+0900 E/STDERR  ( 4410):    at Shop.Stock.Check(Int32 count) in «Shop.ni.dll: token 0x6000036+0x10→/src/Shop.cs:line 29»
   在 Shop.Stock.Check(Int32 count) 位置 «shop:token 0x06000036+0x10→/src/Shop.cs:line 29».
   위치: Shop.Cart.Add(Int32 count) 파일 «Shop.dll:jeton 0x6000037+0x0→/src/Shop.cs:line 38»
[x «Shop.dll:token 0x6000036+0x10→/src/Shop.cs:line 29»]
Shop.dll:token 0x600003a+0x68 may be any method of its state machine",
    );
}

#[test]
fn mono_and_unity_frames_resolve_by_name_and_signature() {
    assert_rewrites(
        "  at Shop.Stock.Check (System.Int32 count) [0x00006] in «<filename unknown>:0→/src/Shop.cs:29» 
  at Shop.Cart+<Total>d__3.MoveNext () [0x00068] in «<MVID#0123456789abcdef0123456789abcdef>:0→/src/Shop.cs:58» 
  at Shop.Cart.Add (System.String name, System.Int32& count, System.Int64[,]& grid) [0x00003] in «<MVID>:0→/src/Shop.cs:45» 
  at Shop.Cart.Add (System.Int64 count) [0x00000] in <MVID>:0 
  at (wrapper remoting-invoke-with-check) Shop.Cart.Add(int)
Shop.Cart.Add (System.Int32 count) (at «<MVID>:IL_0000→/src/Shop.cs:38»)
Shop.Cart.Add (System.Int32 count) (at <MVID>:0)
",
    );
}

#[test]
fn the_zeros_in_monos_environment_stack_trace_are_not_offsets() {
    assert_rewrites(
        "  at System.Environment.get_StackTrace () [0x00000] in <12b418a7818c4ca0893feeaaf67f1e7f>:0 
  at Shop.Stock.Check (System.Int32 count) [0x00000] in <MVID>:0 
  at Shop.Cart.Add (System.Int32 count) [0x00000] in <MVID>:0 
System.Exception: thrown
  at Shop.Cart.Add (System.Int32 count) [0x00000] in «<MVID>:0→/src/Shop.cs:38» 
",
    );
}

#[test]
fn android_frames_resolve_when_exactly_one_method_fits() {
    assert_rewrites(
        "E AndroidRuntime: \tat Shop.Cart+<Total>d__3.MoveNext + 0x68(«Unknown Source→/src/Shop.cs:58»)
E AndroidRuntime: \tat Shop.Cart.Add + 0x0(Unknown Source)
E AndroidRuntime: \tat Other.Shop.Stock.Check + 0x6(Unknown Source)
E AndroidRuntime: \tat Shop.Stock.Check(Unknown Source:0)
",
    )
    .says("several methods fit: Shop.Cart.Add(int count), Shop.Cart.Add(string name");
}

#[test]
fn production_stack_trace_frames_wait_for_their_own_table_of_modules() {
    assert_rewrites(
        "   à Shop!0x06000036!Shop.Stock.Check(Int32 count)« +0x10→ in /src/Shop.cs:line 29»\r
   at Shop!0x06000037!Shop.Cart.Add(Int32 count)\r
   at Shop#2!0x06000037!Shop.Cart.Add(Int32 count) +0x0\r
   at Shop!0x06000077!Shop.Cart.<Total>d__3.MoveNext()« +0x68→ in /src/Shop.cs:line 58»\r
==========\r
MODULE: Shop => Shop, Version=1.2.0.0, Culture=neutral, PublicKeyToken=null; G:GUID; A:1; F:Other.pdb\r
MODULE: Shop#2 => Shop, Version=1.3.0.0; G:5d1c0e7a9b3f4c21a8e6f0b2d4c69e13; A:1\r
   at Shop!0x06000036!Shop.Stock.Check(Int32 count) +0x10\r
this trace has no table",
    );
}

#[test]
fn error_reports_resolve_if_the_time_stamp_is_the_assemblys() {
    assert_rewrites(
        "Event Name: CLR20r3\nP1: shop.exe\nP4: Shop\nP5: 1.2.0.0\nP6: STAMP\nP7: 36\nP8: 10«→ in /src/Shop.cs:line 29»\nP9: System.Exception
P4: Shop\nP7: 36\nP8: 10
EventType clr20r3, P1 shop.exe, P4 shop, P6 missing, P7 37, P8 0«→ in /src/Shop.cs:line 38», P9 x.
Problem Event Name:\tCLR20r3\n  Problem Signature 04:\tShop\n  Problem Signature 07:\t36\n  Problem Signature 08:\t6«→ in /src/Shop.cs:line 29»\r
EventType=CLR20r3\nSig[3].Value=Shop\nSig[6].Value=36\nSig[7].Value=6«→ in /src/Shop.cs:line 29»
CLR20r3\nP4: Shop\nP7: missing\nP8: 10
CLR20r3\nP4: Shop\nP7: 36\nP8: 10 in /src/Shop.cs:line 29
CLR20r3\nP4: Shop\nP6: 12345678\nP7: 36\nP8: 10\n",
    )
    .says("time stamp");
}

#[test]
fn look_alikes_with_native_offsets_stay_as_they_are() {
    assert_rewrites(
        "  at Shop.Stock.Check (System.Int32 count) <0x1042a8160 + 0x00006> in <MVID#0123456789abcdef0123456789abcdef>:0 
   at Shop.Stock.Check(Int32) + 0x6
Check at offset 6 in file:line:column <filename unknown>:0:0
00007FFD 00007FFE Shop.dll!Shop.Stock.Check() + 6
  at Shop.Stock.Check (System.Int32 count) [0x00000] in <00000000000000000000000000000000>:0 
   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x100000006
",
    )
    .says("hint: line 1 looks like a frame");
}

#[test]
fn a_name_that_is_not_the_tokens_is_refused() {
    for frame in [
        "Shop.Stock.Count(Int32 count)",
        "MyShop.Stock.Check(Int32 count)",
        "Shop.Stock.Check(Int64 count)",
        "Shop.Stock.Check()",
    ] {
        assert_rewrites(&format!("   at {frame} in Shop.dll:token 0x6000036+0x10\n"))
            .says("these symbols are from another build");
    }
    assert_rewrites("   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6009999+0x10\n")
        .says("another build");
}

const ADD: &str = "   at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0\n";

#[test]
fn without_names_a_state_machines_other_methods_get_no_line() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", fixture_bytes("csharp-release/Shop.pdb"));
    let ran = sandbox
        .run(&["symbolicate", "--symbols", "Shop.pdb", &fixture("csharp-release/without-pdb.log")])
        .ok()
        .says("needs method names");
    let expected = fixture_text("csharp-release/with-pdb.log");
    let differing: Vec<&str> = ran.out.lines().filter(|line| !expected.contains(line)).collect();
    assert_eq!(
        differing,
        ["   at Shop.Cart.Closing()+<>m__Finally1() in Shop.dll:token 0x600003e+0x7"]
    );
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
            .pipe(&["symbolicate", "--store", "store", "--strict"], ADD)
            .ok()
            .says("Shop.dll: 1 frame: no symbols")
            .out,
        ADD
    );
    sandbox
        .pipe(&["symbolicate", "--store", "store", "--release", "1", "--symbols", "Shop.pdb"], ADD)
        .ok()
        .prints("line 12");
    sandbox
        .pipe(&["symbolicate", "--store", "store", "--release", "2"], ADD)
        .ok()
        .prints("line 99");
    assert_eq!(
        sandbox
            .pipe(&["symbolicate", "--store", "store", "--release", "3"], ADD)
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
        .pipe(&["symbolicate", "-s", "bin", "-s", "ref", "-s", "symbols"], ADD)
        .ok()
        .prints("line 12");
    sandbox.pipe(&["symbolicate", "-s", "bin"], ADD).ok().prints("line 12");
    for assembly in ["bin", "ref"] {
        assert_eq!(
            sandbox
                .pipe(&["symbolicate", "-s", assembly, "-s", "stale", "--strict"], ADD)
                .fails_with("another build")
                .out,
            ADD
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
