//! How the commands meet faults that real producers write. Conversion alone is tested in
//! `ilsym-convert`.
//!
//! The numbers in the tests' names are those of the field-fault catalogue that comes with the
//! reference kit.

use ilsym_testkit::{
    DebugEntry, EMBEDDED_SOURCE, GUID, MODULE, Pdb, Point, SOURCE_LINK, assembly_with_entries,
    hashed_pdb, native_pdb, other_pdb, shop_code_view, shop_pdb,
};
use serde_json::json;

use crate::support::Sandbox;

fn beside(assembly: &[u8], pdb: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Merged.dll", assembly);
    sandbox.write("Shop.pdb", pdb);
    sandbox
}

#[test]
fn f29_f30_f38_an_entry_without_the_portable_mark_pairs_by_guid() {
    for minor in [0, 20577] {
        let assembly = assembly_with_entries(vec![DebugEntry {
            minor,
            stamp: 0x6000_0000,
            ..shop_code_view()
        }]);
        assert_eq!(
            ilsym_pdb::Assembly::parse(&assembly).unwrap().debug_id().unwrap().to_string(),
            format!("{GUID}-00000001")
        );
        let sandbox = beside(&assembly, &shop_pdb().build());
        sandbox.run(&["check", "Merged.dll", "Shop.pdb"]).ok();
        sandbox.run(&["convert", ".", "--store", "store", "--strict"]).ok();
        sandbox
            .pipe(
                &["symbolicate", "-s", "Merged.dll"],
                "at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0",
            )
            .ok()
            .prints("line 12");
    }
}

#[test]
fn f32_the_pdb_from_before_trimming_is_never_substituted() {
    let sandbox = beside(&assembly_with_entries(vec![shop_code_view()]), &other_pdb(0).build());
    sandbox
        .run(&["convert", "Merged.dll"])
        .fails_with("same name but is from another build")
        .says("linked/");
    sandbox.run(&["convert", ".", "--store", "store"]).ok().prints("linked/");
}

#[test]
fn f34_f37_no_checksum_is_no_mismatch_and_only_the_recorded_base_name_counts() {
    let unknown = DebugEntry::checksum("SHA3-256", &[1; 32]);
    beside(&assembly_with_entries(vec![shop_code_view(), unknown]), &shop_pdb().build())
        .run(&["check", "Merged.dll"])
        .ok();
    let wrong = DebugEntry::checksum("SHA384", &[1; 48]);
    beside(&assembly_with_entries(vec![shop_code_view(), wrong]), &shop_pdb().build())
        .run(&["check", "Merged.dll"])
        .fails_with("checksum");
}

#[test]
fn f36_the_file_beside_a_portable_entry_is_sniffed() {
    beside(&assembly_with_entries(vec![shop_code_view()]), &native_pdb())
        .run(&["convert", "Merged.dll"])
        .fails_with("Shop.pdb: this is a native Windows PDB");
}

#[test]
fn an_embedded_pdb_of_another_build_is_refused() {
    let assembly = assembly_with_entries(vec![
        shop_code_view(),
        DebugEntry::embedded_pdb(&other_pdb(0).build()),
    ]);
    let sandbox = beside(&assembly, b"");
    sandbox.run(&["convert", "Merged.dll"]).fails_with("wants the PDB");
    sandbox.run(&["convert", "Merged.dll", "--store", "store"]).fails_with("wants the PDB");
}

#[test]
fn many_warnings_are_summarised_and_only_strict_and_check_fail() {
    let sandbox = Sandbox::new();
    let mut pdb = Pdb::one_point("/a.cs", 1);
    (0..1000).for_each(|_| _ = pdb.method_at_blob(1, 0xfff0));
    pdb.method(&[Point::spanning(0, [1, 70_000, 1, 70_001])]);
    sandbox.write("a.pdb", pdb.build());
    sandbox.run(&["convert", "a.pdb", "--strict"]).exits(1);
    assert_eq!(sandbox.list(""), ["a.pdb"]);
    let ran = sandbox
        .run(&["convert", "a.pdb"])
        .ok()
        .says("a.pdb: method 0x06000002: its sequence points lie outside")
        .says("a column")
        .says("995 more");
    assert_eq!(ran.err.lines().count(), 7);
    sandbox.run(&["convert", "a.pdb", "--store", "store"]).ok().says("995 more");
    sandbox.run(&["convert", "a.pdb", "--store", "store", "--strict"]).exits(1);
    sandbox.run(&["check", "a.pdb"]).exits(1);
}

fn with_file(pdb: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.pdb", pdb);
    sandbox
}

#[test]
fn f3_f6_f43_f44_f46_each_document_is_judged_by_itself() {
    let mut pdb = Pdb::one_point("/src/raw.cs", 1);
    pdb.document("/SRC/C#/linked é.cs");
    pdb.document("/exact.cs");
    pdb.document("/neither.cs");
    pdb.embed(1, 0, b"short");
    pdb.custom(0x0600_0000, EMBEDDED_SOURCE, b"\0\0\0\0misplaced");
    pdb.custom(MODULE, SOURCE_LINK, b"\xef\xbb\xbf{\"x\":1,\"documents\":{\"/src/*\":\"https://h.test/*\",\"/exact.cs\":\"https://h.test/e\",},}");
    let sandbox = with_file(&pdb.build());
    sandbox.run(&["convert", "a.pdb", "--sources", "--strict"]).ok();
    for file in ["a.pdb", "a.ilsym"] {
        let listing = sandbox.run(&["sources", file, "--json"]).ok().json();
        let expected = json!([
            ["embedded", "https://h.test/raw.cs"],
            ["linked", "https://h.test/C%23/linked%20%C3%A9.cs"],
            ["linked", "https://h.test/e"],
            ["none", null]
        ]);
        assert_eq!(
            json!([0, 1, 2, 3].map(|index| [
                &listing["documents"][index]["status"],
                &listing["documents"][index]["url"]
            ])),
            expected
        );
    }
}

#[test]
fn f45_a_hash_matches_under_either_line_ending() {
    for content in [&b"a\r\nb\r\n"[..], b"a\nb\n"] {
        assert_eq!(
            with_file(&hashed_pdb(content)).run(&["sources", "a.pdb", "--print", "1"]).ok().bytes,
            content
        );
    }
}
