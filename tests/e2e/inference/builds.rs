//! Where the code comes from, and which build it is.

use ilsym_convert::Options;
use ilsym_pdb::{Assembly, PortablePdb};

use super::{infer, without_lines};
use crate::support::{Sandbox, assert_has, fixture, fixture_bytes, fixture_text};

const LOG: &str = "System.InvalidOperationException: out of stock
   at Infer.Cases.Check(Int32 count)
   at Infer.Cases.Direct()
";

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
    let start = assembly.windows(5).position(|it| it == [0x00, 0x02, 0x16, 0xfe, 0x04]).unwrap();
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
fn a_method_over_the_limit_is_not_read() {
    let [assembly, pdb] =
        ["dll", "pdb"].map(|it| fixture_bytes(&format!("infer-debug/Infer.{it}")));
    let mut options = Options::default();
    options.call_sites = true;
    options.limits.method_bytes = 500;
    let assembly = Assembly::parse(&assembly).unwrap();
    let conversion = ilsym_convert::convert_parsed(
        &PortablePdb::parse(&pdb).unwrap(),
        Some(&assembly),
        &options,
    );
    let warnings: Vec<String> = conversion.unwrap().warnings().messages().collect();
    assert_eq!(warnings.len(), 1, "only `Main` is that long");
    assert_has(&warnings[0], "the size of a method's IL is over the limit of 500");
}
