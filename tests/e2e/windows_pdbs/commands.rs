//! Every command, on builds by Roslyn.

use ilsym_pdb::{Error, PortablePdb};
use ilsym_testkit::{WindowsPdb, fixture, fixture_bytes, fixture_text, guid, kit};
use serde_json::json;

use crate::support::Sandbox;

#[test]
fn frames_get_the_lines_that_the_runtime_printed() {
    let sandbox = Sandbox::new();
    let (dll, pdb) = (fixture("windows/Edges.dll"), fixture("windows/Edges.pdb"));
    sandbox.run(&["convert", &dll, "--store", "store", "--release", "1", "--strict"]).ok();
    for row in fixture_text("windows/Edges.windows-runtime.txt").lines() {
        let [_, method, offset, line, _, printed] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        // A trace has the token of a state machine's declared method.
        let method: u32 = match method {
            "13" => 4,
            "17" => 5,
            other => other.parse().unwrap(),
        };
        let (name, _) = printed.split_once(" in ").unwrap();
        let offset: u32 = offset.parse().unwrap();
        let frame = format!("{name} in Edges.dll:token 0x6{method:06x}+{offset:#x}\n");
        let expected = if line == "0" { frame.clone() } else { format!("{printed}\n") };
        for symbols in [&["--store", "store", "--release", "1"][..], &["--symbols", &pdb]] {
            assert_eq!(sandbox.pipe(&[&["symbolicate"], symbols].concat(), &frame).out, expected);
        }
    }
}

#[test]
fn lookup_check_and_sources_take_them() {
    let sandbox = Sandbox::new();
    let (dll, pdb) = (fixture("windows/Edges.dll"), fixture("windows/Edges.pdb"));
    sandbox
        .run(&["lookup", "-f", &pdb, "17", "55"])
        .ok()
        .prints(r"Edges.InIterator() at C:\src\Edges.cs:26:60");
    sandbox.run(&["convert", &dll, "-o", "Edges.ilsym", "--sources"]).ok();
    sandbox.run(&["check", &dll, &pdb, "Edges.ilsym"]).ok();
    sandbox.run(&["check", &fixture("windows/Basic.dll"), &pdb]).fails_with("does not belong");
    for file in [pdb.as_str(), "Edges.ilsym"] {
        sandbox.run(&["sources", file]).ok().prints("https://example.invalid/edges/Edges.cs");
        assert_eq!(
            sandbox.run(&["sources", file, "--print", "Edges.cs"]).ok().bytes,
            fixture_bytes("windows/Edges.cs")
        );
    }
    assert_eq!(
        PortablePdb::parse(&fixture_bytes("windows/Edges.pdb")).err(),
        Some(Error::WindowsPdb)
    );
}

#[test]
fn inspect_says_which_tables_it_does_not_show() {
    let sandbox = Sandbox::new();
    let dll = fixture("windows/Basic.dll");
    sandbox
        .run(&["inspect", &dll, "--scopes"])
        .ok()
        .prints("scopes:\n  not shown for a Windows PDB");
    let report = sandbox.run(&["inspect", &dll, "--all", "--json"]).ok().json();
    let not_shown =
        ["scopes", "variables", "constants", "import_scopes", "imports", "custom", "references"];
    assert_eq!(report["pdb"]["tables_not_shown"], json!(not_shown));
    assert_eq!(report["documents"][0]["language"], "visualbasic");
    assert_eq!(
        report["points"].as_array().unwrap().len(),
        fixture_text("windows/Basic.points").lines().count()
    );
}

#[test]
fn md5_is_checked_in_either_kind_of_pdb() {
    const MD5: &str = "406ea660-64cf-4c82-b6f0-42d48172a799";
    // The digest of "abc", from RFC 1321.
    let digest = 0x900150983cd24fb0d6963f7d28e17f72_u128.to_be_bytes();
    let sandbox = Sandbox::new();
    for (text, status) in [("abc", 0), ("abd", 1)] {
        let mut windows = WindowsPdb::default();
        windows.document("/src/Ж.cs", (&guid(MD5), &digest), &[&[0; 4], text.as_bytes()].concat());
        let mut portable = ilsym_testkit::Pdb::default();
        portable.hashed_document("/src/Ж.cs", MD5, &digest);
        portable.embed(1, 0, text.as_bytes());
        for pdb in [windows.build(), portable.build()] {
            sandbox.write("A.pdb", pdb);
            sandbox.run(&["check", "A.pdb"]).exits(status);
            sandbox.run(&["sources", "A.pdb", "--print", "Ж.cs"]).exits(status);
        }
    }
}

#[test]
fn paths_that_differ_only_in_case_never_get_each_others_source() {
    let sandbox = Sandbox::new();
    let mut pdb = WindowsPdb::one_point("/src/a.cs", 1);
    pdb.document("/src/A.cs", (&[0; 16], &[]), b"\0\0\0\0the upper-case file");
    sandbox.write("A.pdb", pdb.build());
    sandbox.run(&["sources", "A.pdb", "--print", "/src/a.cs"]).fails_with("not embedded");
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_documented_logger_writes_frames_that_resolve() {
    let sandbox = Sandbox::new();
    let manual = include_str!("../../../docs/framework-and-mobile.md");
    let (_, logger) = manual.split_once("```csharp\n").unwrap();
    let logger = sandbox.write("Logger.cs", logger.split_once("```").unwrap().0);
    let program = sandbox.path("App.dll");
    let program = program.to_str().unwrap();
    let source = fixture("src/Logged.cs");
    kit::answer(&[
        "csc",
        &format!("-out:{program}"),
        "-debug:portable",
        "-langversion:5",
        logger.to_str().unwrap(),
        &source,
    ]);
    let printed = kit::answer(&["run", program]);
    let (runtimes, logged) = printed.split_once("=====").unwrap();
    let resolved = sandbox.pipe(&["symbolicate", "--symbols", program], logged).ok().out;
    let locations = |trace: &str| -> Vec<String> {
        let own = trace.lines().filter_map(|line| line.split_once("Logged.cs:line"));
        own.map(|(_, line)| line.to_owned()).collect()
    };
    assert_eq!(locations(runtimes).len(), 8, "{runtimes}");
    assert_eq!(locations(&resolved), locations(runtimes), "{resolved}");
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_samples_list_their_sources_and_convert() {
    let samples = kit::material("windows-samples");
    let sandbox = Sandbox::new();
    let sources = |file: &str| sandbox.run(&["sources", samples.join(file).to_str().unwrap()]).ok();
    sources("symreader-converter/SourceData.pdb")
        .prints(r"C:\a\b\X.cs  http://server/1/a/b/X.cs")
        .prints(r"C:\a\b\x.cs  http://server/1/a/b/x.cs")
        .prints(":6.cs  http://server/4/%3A6.cs");
    sources("symreader-converter/EmbeddedSource.pdb")
        .prints(r"embedded  C:\EmbeddedSourceNoCode.cs");
    sources("fake/Fake.SQL.pdb").prints("/src/app/Fake.SQL/SQLServer.fs");
    sandbox.run(&["convert", samples.to_str().unwrap(), "--store", "store", "--sources"]).ok();
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_corpus_converts() {
    let corpus = kit::answer(&["windows-corpus"]);
    Sandbox::new().run(&["convert", corpus.trim(), "--store", "store"]).ok();
}
