//! The forms of logged frames.

use ilsym_testkit::{TempFolder, fixture, fixture_bytes, fixture_text};

use crate::support::{assert_rewrites, symbolicate};

#[test]
fn files_and_lines_equal_monos_own() {
    // Optimised, Mono places one call in the hidden code before its method's first statement.
    for (build, left_alone) in [("mono-debug", 0), ("mono-release", 1)] {
        let written =
            symbolicate(fixture(build), fixture_bytes(&format!("{build}/without-pdb.log")));
        let expected = fixture_text(&format!("{build}/with-pdb.log"));
        let location = |line: &str| line.rsplit("] in ").next().unwrap().to_owned();
        let differing: Vec<&str> = written
            .text
            .lines()
            .zip(expected.lines())
            .filter(|(ours, monos)| location(ours) != location(monos))
            .map(|(ours, _)| ours)
            .collect();
        assert_eq!(
            (written.text.lines().count(), differing.len()),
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
    .gives_reason("several methods fit: Shop.Cart.Add(int count), Shop.Cart.Add(string name");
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
    .gives_reason("time stamp");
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
            .gives_reason("these symbols are from another build");
    }
    assert_rewrites("   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6009999+0x10\n")
        .gives_reason("another build");
}

#[test]
fn without_names_a_state_machines_other_methods_get_no_line() {
    let folder = TempFolder::new();
    let pdb = folder.write("Shop.pdb", fixture_bytes("csharp-release/Shop.pdb"));
    let written = symbolicate(pdb, fixture_bytes("csharp-release/without-pdb.log"))
        .gives_reason("needs method names");
    let expected = fixture_text("csharp-release/with-pdb.log");
    let differing: Vec<&str> =
        written.text.lines().filter(|line| !expected.contains(line)).collect();
    assert_eq!(
        differing,
        ["   at Shop.Cart.Closing()+<>m__Finally1() in Shop.dll:token 0x600003e+0x7"]
    );
}
