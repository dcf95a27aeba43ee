//! This build beside the released program, which `ILSYM_RELEASED` names.

use std::process::Command;

use crate::support::{Ran, Sandbox, fixture, fixture_text};

fn released(sandbox: &Sandbox, args: &[&str], input: &str) -> Ran {
    let program = std::env::var_os("ILSYM_RELEASED").expect("ILSYM_RELEASED names the program");
    Ran::of(sandbox.isolate(Command::new(program)).args(args), input.as_bytes()).ok()
}

#[test]
#[ignore = "needs the released program"]
fn each_reads_the_store_of_the_other_and_of_both() {
    let build = fixture("csharp-release");
    let log = fixture("csharp-release/without-pdb.log");
    for writers in [&["old"][..], &["new"], &["old", "new"], &["new", "old"]] {
        let sandbox = Sandbox::new();
        let run = |program: &str, args: &[&str]| match program {
            "old" => released(&sandbox, args, ""),
            _ => sandbox.run(args).ok(),
        };
        for writer in writers {
            run(writer, &["convert", &build, "--store", "store", "--release", "1", "--sources"]);
        }
        for reader in ["old", "new"] {
            let ran = run(reader, &["symbolicate", &log, "--store", "store", "--release", "1"]);
            // Without names, which only `NAME` gives it, the released program can leave a frame.
            let pairs = ran.out.lines().zip(
                fixture_text("csharp-release/with-pdb.log")
                    .lines()
                    .map(str::to_owned)
                    .collect::<Vec<_>>(),
            );
            for (line, expected) in pairs {
                let needs_names = (reader, writers) == ("old", &["new"][..]) && line.contains(")+");
                assert!(line == expected || needs_names, "{reader} reads {writers:?}: {line}");
            }
        }
    }
}

#[test]
#[ignore = "needs the released program and the reference kit"]
fn with_kit_every_method_of_the_corpus_is_answered_as_it_was() {
    let corpus = std::env::var("ILSYM_KIT_CORPUS").expect("ILSYM_KIT_CORPUS names the corpus");
    let sandbox = Sandbox::new();
    let old = released(&sandbox, &["convert", &corpus, "--store", "old", "--json"], "").json();
    let new = sandbox.run(&["convert", &corpus, "--store", "new", "--json"]).ok().json();
    // The release also counted satellite and framework assemblies as skipped.
    for count in ["converted", "unchanged", "failed"] {
        assert_eq!(old["counts"][count], new["counts"][count]);
    }
    for module in old["modules"].as_array().unwrap() {
        let old_cache = module["cache"].as_str().unwrap();
        let new_cache = old_cache.replacen("old", "new", 1);
        let count =
            ilsym_cache::CacheFile::open(sandbox.path(old_cache)).unwrap().cache().method_count();
        let queries: String = (1..=count).map(|row| format!("{row} 9\n")).collect();
        let lines = |cache: &str| released(&sandbox, &["lookup", cache], &queries).out;
        assert!(lines(&new_cache) == lines(old_cache), "{new_cache}");

        let before = released(&sandbox, &["lookup", "--json", old_cache], &queries).json_lines();
        let after = sandbox.pipe(&["lookup", "--json", &new_cache], &queries).ok().json_lines();
        assert_eq!(before.len(), after.len());
        for (mut before, after) in before.into_iter().zip(after) {
            // Closure parameters come last. The corpus has no file-local type.
            let function = before["function"].as_str().unwrap();
            if let Some((written, _)) = function.split_once("ref <>c__DisplayClass") {
                before["function"] = format!("{})", written.trim_end_matches(", ")).into();
            }
            assert_eq!(before, after);
        }
    }
}
