//! `--infer`: where the code comes from, which build it is, and what the command says.

use std::io::Read;

use ilsym_testkit::{fixture, fixture_bytes, fixture_gzip, fixture_text, without_lines};
use serde_json::json;

use crate::support::{Ran, Sandbox};

const HEADING: &str = "System.InvalidOperationException: out of stock";

const LOG: &str = "System.InvalidOperationException: out of stock
   at Infer.Cases.Check(Int32 count)
   at Infer.Cases.Direct()
";

fn infer(symbols: &str, more: &[&str], log: &str) -> Ran {
    let args = [&["symbolicate", "--infer", "--symbols", symbols], more].concat();
    Sandbox::new().pipe(&args, log).ok()
}

#[test]
fn a_store_with_call_sites_answers_as_the_assemblies_do() {
    for build in ["infer-debug", "infer-release", "basic-release"] {
        let sandbox = Sandbox::new();
        let log = without_lines(&fixture_text(&format!("{build}/with-pdb.log")));
        let convert = ["convert", &fixture(build), "--store", "store", "--release", "1"];
        let resolve = |choice: &[&str]| {
            sandbox
                .pipe(&[&["symbolicate", "--infer", "--store", "store"], choice].concat(), &log)
                .ok()
        };
        let expected = infer(&fixture(build), &[], &log).out;

        sandbox.run(&convert).ok();
        assert_ne!(resolve(&["--release", "1"]).says("--call-sites").out, expected);
        sandbox
            .run(&[&convert[..], &["--call-sites", "--strict"]].concat())
            .ok()
            .prints("1 converted");
        sandbox.run(&convert).ok().prints("1 already there");
        assert_eq!(resolve(&["--release", "1"]).out, expected);
        assert_eq!(resolve(&["--any-release"]).out, expected);
        sandbox.run(&["store", "check", "--store", "store"]).ok();
    }
}

#[test]
fn a_cache_with_call_sites_is_not_hidden_by_a_stored_one_without() {
    let sandbox = Sandbox::new();
    let assembly = fixture("infer-debug/Infer.dll");
    sandbox.run(&["convert", &assembly, &fixture("infer-debug"), "--store", "store"]).ok();
    sandbox.run(&["convert", &assembly, "-o", "Infer.ilsym", "--call-sites"]).ok();
    let ran = sandbox
        .pipe(&["symbolicate", "--infer", "--store", "store", "--symbols", "Infer.ilsym"], LOG);
    ran.ok().prints("line 83 (inferred)");
}

#[test]
fn several_builds_are_refused_unless_a_release_chooses() {
    let sandbox = Sandbox::new();
    let both = [
        "symbolicate",
        "--infer",
        "--store",
        "store",
        "-s",
        &fixture("infer-debug"),
        "-s",
        &fixture("infer-release"),
    ];
    assert_eq!(sandbox.pipe(&both, LOG).says("several builds fit").out, LOG);
    sandbox.run(&["convert", &fixture("infer-debug"), "--store", "store", "--release", "1"]).ok();
    sandbox.pipe(&[&both[..], &["--release", "1"]].concat(), LOG).prints("line 83 (inferred)");
}

#[test]
fn a_damaged_method_costs_only_its_own_evidence() {
    // `Check` starts with `nop`, `ldarg.0`, `ldc.i4.0`, `clt`. 0xf5 is no instruction.
    let mut assembly = fixture_bytes("infer-debug/Infer.dll");
    let start =
        assembly.windows(5).position(|window| window == [0x00, 0x02, 0x16, 0xfe, 0x04]).unwrap();
    assembly[start] = 0xf5;
    let sandbox = Sandbox::new();
    sandbox.write("build/Infer.dll", assembly);
    sandbox.write("build/Infer.pdb", fixture_bytes("infer-debug/Infer.pdb"));
    let ran = sandbox.pipe(&["symbolicate", "--infer", "--symbols", "build"], LOG);
    ran.ok().prints("lines 74-78 (inferred)").prints("line 83 (inferred)");
    sandbox
        .run(&["convert", "build/Infer.dll", "--call-sites"])
        .ok()
        .says("call sites are dropped: a method's body is corrupt");
}

#[test]
fn nothing_is_inferred_without_the_flag_which_the_hint_names() {
    let log = format!("{HEADING}\n   at Infer.Cases.Check(Int32 count)\n");
    let ran = Sandbox::new().pipe(&["symbolicate", "--symbols", &fixture("infer-debug")], &log);
    assert_eq!(ran.says("--infer").out, log);
}

#[test]
fn json_has_the_candidates_and_the_evidence() {
    let log = format!(
        "{HEADING}\n   at Infer.Cases.Check(Int32 count)\n   at Infer.Cases.Twice()\n   at Infer.Cases.Direct()\n   at Other.Method()"
    );
    let ran = infer(&fixture("infer-debug"), &["--json", "--strict"], &log);
    let facts = |frame: &serde_json::Value| {
        json!([
            frame["status"],
            frame["line"],
            frame["candidates"],
            frame["evidence"],
            frame["il_offset"]
        ])
    };
    assert_eq!(
        ran.json_lines().iter().map(facts).collect::<serde_json::Value>(),
        json!([
            ["inferred", 76, [76], "exception", null],
            ["inferred", null, [89, 91], "call", null],
            ["inferred", null, [81, 82, 83, 84, 85], "method", null],
            ["no_symbols", null, null, null, null],
        ])
    );
    assert_eq!(ran.says("inferred lines for 3 of 4 frames").err.matches("on trust").count(), 1);
}

#[test]
fn context_shows_every_candidate() {
    let log = "   at Shop.Stock.Check(Int32 count)\n";
    let ran = infer(&fixture("csharp-release"), &["--context", "1"], log);
    let candidates = &infer(&fixture("csharp-release"), &["--json"], log).json()["candidates"];
    let candidates = candidates.as_array().unwrap();
    let marked =
        ran.out.lines().filter_map(|line| line.trim().strip_prefix('>')?.split('|').next());
    let marked: Vec<serde_json::Value> = marked.map(|number| number.parse().unwrap()).collect();
    assert!(candidates.len() > 1);
    assert_eq!(&marked, candidates, "{}", ran.out);
}

#[test]
fn an_inferred_line_has_another_colour_than_an_exact_one() {
    let frame = "   at Shop.Stock.Check(Int32 count)";
    let log = format!("{HEADING}\n{frame}\n{frame} in Shop.dll:token 0x6000036+0x10\n");
    let args = ["symbolicate", "--infer", "--symbols", &fixture("csharp-release")];
    let ran = Sandbox::new().pipe_with(&[("CLICOLOR_FORCE", "1")], &args, &log).ok();
    ran.prints("\x1b[3m\x1b[33m in /src/Shop.cs:line 29 (inferred)")
        .prints("\x1b[36m/src/Shop.cs:line 29");
}

#[test]
fn a_store_with_call_sites_answers_for_an_application_and_has_none_of_its_strings() {
    let build = fixture("inference/shop/build");
    let log = without_lines(&fixture_gzip("inference/shop/cold.txt.gz"));
    let sandbox = Sandbox::new();
    sandbox.run(&["convert", &build, "--store", "store", "--release", "1", "--call-sites"]).ok();
    let from_store =
        sandbox.pipe(&["symbolicate", "--infer", "--store", "store", "--release", "1"], &log);
    assert_eq!(from_store.ok().out, infer(&build, &[], &log).out);

    sandbox.run(&["convert", &format!("{build}/Library.dll"), "--call-sites", "-o", "cache"]).ok();
    let file = ilsym::CacheFile::read(sandbox.path("cache")).unwrap();
    let (_, section) = file.cache().sections().find(|(tag, _)| tag == b"SITE").unwrap();
    let mut sites = Vec::new();
    flate2::read::DeflateDecoder::new(&section[8..]).read_to_end(&mut sites).unwrap();
    let text = String::from_utf8_lossy(&sites).replace('\0', "");
    assert!(text.contains("ThrowIfNull") && !text.contains("Deadlock"));
}
