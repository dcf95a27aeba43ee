//! This build beside the released program, which `ILSYM_RELEASED` names.

use std::process::Command;

use ilsym_testkit::{Version, fixture, fixture_text, trace_of, without_lines};

use crate::support::{Ran, Sandbox};

fn released(sandbox: &Sandbox, args: &[&str], input: &str) -> Ran {
    let program = std::env::var_os("ILSYM_RELEASED").expect("ILSYM_RELEASED names the program");
    Ran::of(sandbox.isolate(Command::new(program)).args(args), input.as_bytes()).ok()
}

#[test]
#[ignore = "needs the released program"]
fn each_reads_the_store_of_the_other_and_of_both() {
    let build = fixture("csharp-release");
    let [log, expected] =
        ["without", "with"].map(|pdb| fixture_text(&format!("csharp-release/{pdb}-pdb.log")));
    for writers in [&["old"][..], &["new"], &["old", "new"], &["new", "old"]] {
        let sandbox = Sandbox::new();
        let run = |program: &str, args: &[&str], input: &str| {
            let args = [args, &["--store", "store"]].concat();
            match program {
                "old" => released(&sandbox, &args, input),
                _ => sandbox.pipe(&args, input).ok(),
            }
        };
        // Each version adds its own section of call sites, and keeps the other's.
        for outcome in ["1 converted", "1 already there"] {
            for writer in writers {
                let args = ["convert", &build, "--release", "1", "--sources", "--call-sites"];
                run(writer, &args, "").prints(outcome);
            }
        }
        for reader in ["old", "new"] {
            let resolved = run(reader, &["symbolicate", "--release", "1"], &log).out;
            assert_eq!(resolved, expected, "{reader} reads {writers:?}");
            // The released program cannot read our call sites, and gives the whole method.
            if reader == "new" || writers.contains(&"old") {
                let args = ["symbolicate", "--release", "1", "--infer", "--context", "0"];
                run(reader, &args, &without_lines(&expected))
                    .prints("Check(Int32 count) in /src/Shop.cs:line 29 (inferred)")
                    .prints("29 |             throw new");
            }
            run(reader, &["store", "check"], "");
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
    assert_eq!(old["counts"], new["counts"]);
    for module in old["modules"].as_array().unwrap() {
        let old_cache = module["cache"].as_str().unwrap();
        let new_cache = old_cache.replacen("old", "new", 1);
        let count = ilsym::CacheFile::open(sandbox.path(old_cache)).unwrap().cache().method_count();
        let queries: String = (1..=count).map(|row| format!("{row} 9\n")).collect();
        let old_answers =
            |cache: &str| released(&sandbox, &["lookup", "--json", cache], &queries).out;
        let new_answers =
            |cache: &str| sandbox.pipe(&["lookup", "--json", cache], &queries).ok().out;

        let expected = old_answers(old_cache);
        for answers in [old_answers(&new_cache), new_answers(old_cache), new_answers(&new_cache)] {
            assert_eq!(answers.lines().count(), count as usize);
            for (answer, expected) in answers.lines().zip(expected.lines()) {
                assert_eq!(answer, expected, "{new_cache}");
            }
        }
    }
}

#[test]
#[ignore = "needs the released program"]
fn a_store_with_build_ids_is_shared_with_a_version_that_has_no_index() {
    let sandbox = Sandbox::new();
    let builds =
        [1, 2].map(|number| [Version::without_id("Kit", number), Version::with_id("App", number)]);
    let old =
        |args: &[&str], log: &str| released(&sandbox, &[args, &["--store", "store"]].concat(), log);
    let new =
        |args: &[&str], log: &str| sandbox.pipe(&[args, &["--store", "store"]].concat(), log).ok();
    for (folder, builds) in ["1", "2"].into_iter().zip(builds) {
        builds.iter().for_each(|build| build.write(&sandbox, folder));
    }
    new(&["convert", "1", "--release", "1"], "");
    old(&["convert", "2", "--release", "2"], "");
    old(&["store", "prune", "--older-than", "0s"], "").prints("removed 0 caches");
    old(&["store", "check"], "").prints("2 releases, 0 problems");
    new(&["store", "check"], "");
    let [first, second] = builds.map(|builds| trace_of(&builds));
    old(&["symbolicate", "--release", "1"], &first).says("resolved 2 of 2");
    new(&["symbolicate", "--release", "2"], &second).says("resolved 2 of 2");
    new(&["symbolicate", "--any-release"], &second).says("resolved 2 of 2");
    new(&["symbolicate"], &second).says("resolved 0 of 2");
    new(&["store", "prune", "--older-than", "90d"], "");
    new(&["symbolicate"], &(first + &second)).says("resolved 4 of 4");
}
