//! `ilsym crash.log`, several files, and colour.

use ilsym_testkit::{fixture, fixture_bytes, fixture_text};

use crate::support::{Ran, Sandbox};

const LOG: &str = "   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x10\n";
const RESOLVED: &str = "   at Shop.Stock.Check(Int32 count) in /src/Shop.cs:line 29\n";

fn with_build_in(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["Shop.dll", "Shop.pdb"] {
        sandbox
            .write(&format!("{folder}/{name}"), fixture_bytes(&format!("csharp-release/{name}")));
    }
    sandbox.write("logs/crash.log", LOG);
    sandbox
}

#[test]
fn the_short_form_uses_the_symbols_beside_the_log_and_here_and_says_so() {
    for folder in ["logs", "."] {
        let ran = with_build_in(folder).run(&["logs/crash.log"]).ok();
        assert_eq!(
            ran.says("using the assemblies and PDBs in logs and the current folder").out,
            RESOLVED
        );
    }
    for below in ["logs/old", "publish"] {
        assert_eq!(with_build_in(below).run(&["logs/crash.log"]).ok().out, LOG);
    }
}

#[test]
fn nearby_symbols_are_not_used_by_the_long_form_or_when_others_are_named() {
    let sandbox = with_build_in("logs");
    assert_eq!(sandbox.run(&["symbolicate", "logs/crash.log"]).ok().out, LOG);
    assert_eq!(sandbox.run(&["logs/crash.log", "-s", &fixture("basic-release")]).ok().out, LOG);
}

#[test]
fn a_subcommand_wins_over_a_file_and_a_mistyped_one_gets_its_suggestion() {
    let sandbox = with_build_in(".");
    sandbox.write("check", LOG);
    sandbox.run(&["check"]).exits(2).says("ilsym check");
    assert_eq!(sandbox.run(&["./check"]).ok().out, RESOLVED);
    sandbox.run(&["symbolicat", "logs/crash.log"]).exits(2).says("'symbolicate'");
    sandbox.run(&["missing.log"]).fails_with("missing.log");
}

#[test]
fn several_files_are_written_in_order_and_a_missing_one_loses_no_other() {
    let sandbox = with_build_in(".");
    sandbox.write("no-ending.log", "first");
    let whole = fixture("csharp-release/without-pdb.log");
    let ran = sandbox.run(&[
        "symbolicate",
        "-s",
        ".",
        "no-ending.log",
        "gone.log",
        "logs/crash.log",
        &whole,
    ]);
    let expected = format!("first\n{RESOLVED}{}", fixture_text("csharp-release/with-pdb.log"));
    assert_eq!(ran.fails_with("gone.log").out, expected);
}

#[test]
fn only_what_was_added_is_coloured() {
    let sandbox = with_build_in(".");
    let mut command = sandbox.command(&["logs/crash.log"]);
    let ran = Ran::of(command.env("CLICOLOR_FORCE", "1"), b"").ok();
    assert_eq!(
        ran.out,
        "   at Shop.Stock.Check(Int32 count) in \x1b[36m/src/Shop.cs:line 29\x1b[0m\n"
    );
}
