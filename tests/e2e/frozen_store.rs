//! A store that commit 43d1c8a wrote. Every later version must read it whole, so never regenerate it.
//!
//! Release `Shop 2.0` has `Edges.dll` with its Windows PDB, and the `Shop.dll` whose logs are in
//! `format-1`. Both have sources and call sites. In `Shop 2.1`, `Edges.dll` came without its PDB.

use ilsym::CacheFile;
use ilsym_testkit::{
    Point, files_under, fixture, fixture_bytes, fixture_text, shop_pdb, strip_line, without_lines,
};
use serde_json::json;

use crate::support::{Ran, Sandbox};

const SHOP: &str = "store/aa/aac92fbd0e3749c49683a68c26257cf8.ilsym";
const EDGES: &str = "store/5d/5db5aafcac124491a7e64b0cec65d0c2.ilsym";

/// A sandbox with a copy of the store, which a test may write to.
fn with_store() -> Sandbox {
    let (sandbox, store) = (Sandbox::new(), fixture("store-43d1c8a"));
    for file in files_under(store.as_ref()) {
        let key = file.strip_prefix(&store).unwrap().display();
        sandbox.write(&format!("store/{key}"), std::fs::read(&file).unwrap());
    }
    sandbox
}

fn symbolicate(sandbox: &Sandbox, release: &str, flags: &[&str], log: &str) -> Ran {
    let args = [&["symbolicate", "--store", "store", "--release", release], flags].concat();
    sandbox.pipe(&args, log).ok()
}

/// A frame of `Edges.dll` without its line, and as .NET for Windows printed it.
fn edges_frame() -> (String, String) {
    let rows = fixture_text("windows/Edges.windows-runtime.txt");
    let printed = rows.lines().next().unwrap().rsplit('\t').next().unwrap();
    ("at Edges.Plain() in Edges.dll:token 0x6000003+0x1".to_owned(), printed.to_owned())
}

#[test]
fn it_has_the_newer_sections_and_is_sound() {
    let sandbox = with_store();
    for (cache, tags) in [(SHOP, "DEFS FROM CALL SRCS"), (EDGES, "DEFS FROM CALL SRCS WPDB")] {
        let file = CacheFile::read(sandbox.path(cache)).unwrap();
        for tag in tags.split(' ') {
            assert!(file.cache().sections().any(|(found, _)| found == tag.as_bytes()), "{tag}");
        }
    }
    sandbox
        .run(&["store", "check", "--store", "store"])
        .ok()
        .prints("2 caches, 2 releases, 0 problems");
}

#[test]
fn its_lines_and_names_give_the_runtimes_own_traces() {
    let sandbox = with_store();
    let log = fixture_text("format-1/without-pdb.log");
    for release in ["Shop 2.0", "Shop 2.1"] {
        assert_eq!(
            symbolicate(&sandbox, release, &[], &log).out,
            fixture_text("format-1/with-pdb.log")
        );
    }
    let (frame, printed) = edges_frame();
    assert_eq!(symbolicate(&sandbox, "Shop 2.0", &[], &frame).out, printed);
}

#[test]
fn its_call_sites_lead_to_the_runtimes_lines() {
    let printed = fixture_text("format-1/with-pdb.log");
    let trace: String =
        printed[printed.find("System.Invalid").unwrap()..].split_inclusive('\n').take(3).collect();
    let frames =
        symbolicate(&with_store(), "Shop 2.0", &["--infer", "--json"], &without_lines(&trace))
            .json_lines();
    let inferred = frames.iter().map(|frame| json!([frame["line"], frame["evidence"]]));
    let lines = trace.lines().filter_map(|line| strip_line(line).1);
    let expected = lines.zip(["exception", "call"]).map(|pair| json!(pair));
    assert_eq!(inferred.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    assert_eq!(frames.len(), 2);
}

#[test]
fn its_sources_are_the_files_that_were_compiled() {
    let sandbox = with_store();
    let printed = sandbox.run(&["sources", EDGES, "--print", "Edges.cs"]).ok().bytes;
    assert_eq!(printed, fixture_bytes("windows/Edges.cs"));
    // Extraction checks each file against the compiler's hash.
    sandbox.run(&["sources", SHOP, "--extract", "out"]).ok().prints("3 of 4");
}

#[test]
fn it_knows_the_checksum_of_the_pdb_that_a_cache_is_from() {
    let right = "SHA256:bd2fc9aa370ec4c9d683a68c26257cf8bfcd164794e755765280ffe90c70bc47";
    for (checksum, status) in [(right, "found"), (&right.replace("bc47", "bc48"), "malformed")] {
        let id = "aac92fbd-0e37-49c4-9683-a68c26257cf8-c716cdbf";
        let image = json!({"type": "pe_dotnet", "debug_id": id, "debug_checksum": checksum});
        assert_eq!(with_store().ask(image, &["--store", "store"]).1["debug_status"], status);
    }
}

#[test]
fn an_assembly_that_came_without_its_pdb_overrules_a_stale_one_that_follows() {
    let (sandbox, (frame, printed)) = (with_store(), edges_frame());
    let mut stale = shop_pdb();
    (2..=3).for_each(|_| _ = stale.method(&[Point::at(0, 99)]));
    sandbox.write("Edges.pdb", stale.build());
    sandbox.run(&["convert", "Edges.pdb", "--store", "store", "--release", "Shop 2.1"]).ok();
    assert_eq!(symbolicate(&sandbox, "Shop 2.1", &[], &frame).out, printed);
}
