//! A new user's mistakes. Each answer must say what happened and what to do next.

use ilsym_testkit::{assert_has, fixture, fixture_bytes, fixture_text};

use crate::support::Sandbox;

/// It has `crash.log`, the build that wrote it in `publish`, and that build as a release in `kept`.
fn with_build() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("crash.log", fixture_bytes("crash.log"));
    for name in ["Shop.dll", "Shop.pdb"] {
        sandbox.write(&format!("publish/{name}"), fixture_bytes(&format!("csharp-release/{name}")));
    }
    sandbox.run(&["convert", "publish", "--store", "kept", "--release", "1.4.2"]).ok();
    sandbox
}

#[test]
fn a_store_that_does_not_exist_is_named() {
    let (sandbox, message) = (with_build(), "the store kpet does not exist");
    for flags in [&["--release", "1.4.2"][..], &["--any-release"]] {
        sandbox.run(&[&["crash.log", "--store", "kpet"], flags].concat()).fails_with(message);
    }
    sandbox.run(&["crash.log", "--store", "kpet"]).ok().says(message);
    let to_be_made = sandbox.run(&["crash.log", "--store", "new", "--symbols", "publish"]).ok();
    assert!(!to_be_made.err.contains("does not exist"));
}

#[test]
fn a_store_without_a_release_lists_those_that_have_the_module() {
    let sandbox = with_build();
    let other = fixture("inference/shop/build");
    sandbox.run(&["convert", &other, "--store", "kept", "--release", "other app"]).ok();
    sandbox.run(&["crash.log", "--store", "kept"]).ok().says("newest releases are \"1.4.2\"\n");
}

#[test]
fn a_folder_after_the_log_gives_the_symbols() {
    let sandbox = with_build();
    sandbox.run(&["crash.log", "publish"]).ok().says("resolved 6 of 6");
    sandbox.run(&["crash.log", "kept", "--release", "1.4.2"]).ok().says("resolved 6 of 6");
    sandbox.pipe(&["publish"], fixture_bytes("crash.log")).ok().says("resolved 6 of 6");
    sandbox
        .run(&["symbolicate", "crash.log", "publish"])
        .fails_with("publish is a folder, not a log");
}

#[test]
fn piped_input_needs_no_argument_and_no_input_gives_the_help() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", fixture_bytes("csharp-release/Shop.pdb"));
    sandbox.pipe(&[], fixture_bytes("crash.log")).ok().prints("/src/Shop.cs:line 29");
    sandbox.run(&[]).exits(2).says("Examples:");
}

#[test]
fn the_frameworks_frames_take_one_line() {
    let frame = |name| format!("   at {name}.A.B() in {name}.dll:token 0x6000001+0x5\n");
    let framework = ["System.Linq", "System.Text.Json", "Microsoft.AspNetCore.Mvc.Core"].map(frame);
    let log = fixture_text("crash.log") + &framework.concat();
    let ran =
        with_build().pipe(&["symbolicate", "--store", "kept", "--release", "1.4.2"], log).ok();
    let last_lines =
        "resolved 6 of 9 frames\n  3 frames of .NET itself, which ships without PDBs\n";
    assert_eq!(ran.err, last_lines);
}

#[test]
fn lines_from_a_pdb_alone_are_said_to_be_unchecked() {
    let sandbox = with_build();
    let alone = sandbox.run(&["crash.log", "--symbols", "publish/Shop.pdb"]).ok();
    assert_has(&alone.err, "could not check that this build wrote the log");
    assert!(!sandbox.run(&["crash.log", "publish"]).ok().err.contains("could not check"));
}

#[test]
fn a_missing_pdb_is_explained_for_logs_and_for_events() {
    let sandbox = with_build();
    sandbox.write("ship/Shop.dll", fixture_bytes("csharp-release/Shop.dll"));
    let why = "its PDB was not found in the store or in ship; give the folder or the server";
    for (input, name) in
        [("crash.log", "Shop.dll"), (&fixture("csharp-release/event.json"), "Shop.pdb")]
    {
        sandbox.run(&[input, "--symbols", "ship"]).ok().says(&format!("  {name}: ")).says(why);
    }
}

#[test]
fn context_without_source_code_says_how_to_get_it() {
    let (sandbox, hint) = (with_build(), "--context found no source code");
    for input in ["crash.log", &fixture("csharp-release/event.json")] {
        let context =
            |flags: &[&str]| sandbox.run(&[&[input, "--context", "1"], flags].concat()).ok();
        context(&["--store", "kept", "--release", "1.4.2"]).says(hint);
        assert!(!context(&["--symbols", "publish"]).err.contains(hint));
    }
}

#[cfg(unix)]
#[test]
fn a_filter_gives_each_reason_once_as_it_runs_and_a_summary_after_ctrl_c() {
    use std::io::{BufRead, BufReader, Read, Write};
    use std::os::unix::process::ExitStatusExt;

    let sandbox = Sandbox::new();
    let mut filter = crate::support::spawn(&mut sandbox.command(&["symbolicate"]));
    let (mut input, mut said) =
        (filter.stdin.take().unwrap(), BufReader::new(filter.stderr.take().unwrap()));
    for module in ["Shop", "Billing"] {
        input.write_all(fixture_text("crash.log").replace("Shop", module).as_bytes()).unwrap();
        let mut line = String::new();
        said.read_line(&mut line).unwrap();
        assert!(line.starts_with(&format!("{module}.dll: no symbols")), "{line}");
    }
    sandbox.shell(&format!("kill -INT {}", filter.id())).ok();
    let mut rest = String::new();
    said.read_to_string(&mut rest).unwrap();
    assert!(rest.starts_with("resolved 0 of 12 frames\n"), "{rest}");
    assert_eq!(filter.wait().unwrap().signal(), Some(2));
}

#[cfg(unix)]
#[test]
fn a_frame_that_ctrl_c_cuts_short_gets_no_line() {
    use std::io::{BufRead, BufReader, Write};

    let sandbox = with_build();
    let mut filter = crate::support::spawn(&mut sandbox.command(&["symbolicate", "-s", "publish"]));
    let mut input = filter.stdin.take().unwrap();
    let cut = "   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x1";
    input.write_all(format!("starting\n{cut}").as_bytes()).unwrap();
    let mut printed = BufReader::new(filter.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(printed.next().unwrap(), "starting");
    sandbox.shell(&format!("kill -INT {}", filter.id())).ok();
    assert_eq!(Vec::from_iter(printed), [format!("{cut}...")]);
    filter.wait().unwrap();
}

#[test]
fn a_store_or_a_release_that_lacks_the_build_is_named() {
    let sandbox = with_build();
    sandbox.run(&["convert", "publish", "--store", "unnamed"]).ok();
    let in_unnamed =
        |flags: &[&str]| sandbox.run(&[&["crash.log", "--store", "unnamed"], flags].concat());
    in_unnamed(&[]).ok().says("the store has no releases");
    in_unnamed(&["--release", "1.4.2"]).fails_with("the store unnamed has no releases");
    sandbox.run(&["crash.log", "--release", "1.4.2"]).fails_with("give your store with --store");
    let other = fixture("inference/shop/build");
    sandbox.run(&["convert", &other, "--store", "unnamed", "--release", "1"]).ok();
    in_unnamed(&["--release", "1"]).ok().says("release \"1\" does not have this module");
}
