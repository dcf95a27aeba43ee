//! Streams, widths, heaps and documents.

use ilsym_pdb::Error;
use ilsym_testkit::{
    Assembly, Cell, DebugEntry, MODULE, Pdb, Point, SOURCE_LINK, TypeDef, assert_has, delta_pdb,
    native_pdb, shop_pdb,
};

use crate::support::Converted;

/// A PDB whose later tables are only read right if their widths are.
fn with_methods(count: u32) -> Pdb {
    let mut pdb = shop_pdb();
    (1..count).for_each(|_| _ = pdb.method(&[]));
    pdb.state_machine(count - 1, 2);
    pdb.state_machine(count, 3);
    pdb.embed(1, 0, b"text");
    pdb.custom(MODULE, SOURCE_LINK, br#"{"documents":{"/*":"u/*"}}"#);
    pdb
}

#[test]
fn f4_f23_widths_follow_the_assemblys_counts_wherever_the_pdb_stream_is() {
    for count in [2047, 2048, 65_535, 65_536] {
        let mut pdb = with_methods(count);
        pdb.metadata.streams = vec!["#~", "#Strings", "#GUID", "#Blob", "#Pdb"];
        let converted = Converted::sound(&pdb.build());
        assert_eq!(
            (
                converted.file.cache().move_next_of(3),
                converted.file.cache().source_link_rules().count()
            ),
            (Some(count), 1)
        );
    }
}

#[test]
fn f23_lines_survive_wrong_widths_in_later_tables() {
    let mut pdb = with_methods(10);
    pdb.claimed_method_count = Some(70_000);
    let converted = Converted::of(&pdb.build());
    assert_eq!(
        (converted.line(1, 0), converted.file.cache().state_machines().len()),
        (Some(12), 0)
    );
    assert_has(&converted.warnings, "do not fit their stream");
}

#[test]
fn f11_f25_what_is_not_a_whole_portable_pdb_is_named() {
    let error = |bytes: &[u8]| ilsym_convert::convert(bytes).unwrap_err();
    assert_eq!(
        [&native_pdb()[..], &delta_pdb(), b""].map(error),
        [Error::NativePdb, Error::HotReloadDelta, Error::Empty].map(Into::into)
    );
    assert_eq!(error(&Assembly::shop([1; 20]).build()), ilsym_convert::Error::NoEmbeddedPdb);
}

#[test]
fn f19_a_short_method_table_is_a_loud_warning() {
    let mut pdb = shop_pdb();
    pdb.claimed_method_count = Some(3);
    let converted = Converted::of(&pdb.build());
    assert_has(
        &converted.warnings,
        "LINES MAY BELONG TO OTHER METHODS: the PDB has 1 method rows but its assembly has 3",
    );
    assert_eq!([1, 3].map(|method| converted.line(method, 0)), [Some(12), None]);

    let mut assembly = Assembly::shop(pdb.id);
    assembly.add_type(TypeDef { namespace: "", name: "More", methods: &[("M", &[0, 0, 1])] });
    assembly.debug.push(DebugEntry::embedded_pdb(&shop_pdb().build()));
    assert_has(&Converted::of(&assembly.build()).warnings, "its assembly has 2");
    Converted::sound(&Pdb { claimed_method_count: Some(3), ..Pdb::default() }.build());
}

#[test]
fn f24_f25_f29_absent_and_unknown_streams_nil_languages_and_odd_versions_are_sound() {
    for streams in [&["#Pdb"][..], &["#Pdb", "#~"], &["#GUID", "#~", "#Pdb"]] {
        let mut empty = Pdb::default();
        empty.metadata.streams = streams.to_vec();
        assert_eq!(Converted::sound(&empty.build()).file.cache().method_count(), 0);
    }
    let mut pdb = Pdb::default();
    (pdb.metadata.version, pdb.metadata.streams) =
        ("PDB V1.0", vec!["#Pdb", "#Odd", "#-", "#Blob"]);
    pdb.document_from_parts(b"/", &[b"a.cs"], None);
    pdb.method(&[Point::at(0, 4)]);
    assert_eq!(
        Converted::sound(&pdb.build()).file.lookup(1, 0).unwrap().language(),
        ilsym_cache::Language::Unknown
    );
}

#[test]
fn f26_f27_names_are_opaque_and_keep_their_empty_parts() {
    let mut pdb = Pdb::default();
    pdb.document_from_parts(b"/", &[b"", b"a", b"", b"b.cs", b""], None);
    pdb.document_from_parts(b"\0", &[b"un", b"", b"known"], None);
    pdb.document_from_parts("→".as_bytes(), &[b"x", b"y"], None);
    pdb.document_from_parts(b"\\", &[b"C:", b"*", b"A.cs"], None);
    pdb.document_from_parts(b"\\", &[b"C:", b"*", b"a.cs"], None);
    pdb.document_from_parts(b"/", &[b""], None);
    let converted = Converted::sound(&pdb.build());
    assert!(converted.file.cache().documents().map(|document| document.path()).eq([
        "/a//b.cs/",
        "unknown",
        "x→y",
        "C:\\*\\A.cs",
        "C:\\*\\a.cs",
        ""
    ]));
}

#[test]
fn a_bad_document_name_costs_only_that_name() {
    let mut pdb = shop_pdb();
    let lossy = pdb.document_from_parts(b"/", &[b"", b"gr\xf6\xdfe.cs"], None);
    let lost =
        pdb.metadata.row(0x30, &[Cell::Blob(0xfff0), Cell::Guid(0), Cell::Blob(0), Cell::Guid(77)]);
    pdb.method(&[Point::at(0, 5).in_document(lossy), Point::at(2, 6).in_document(lost)]);
    let converted = Converted::of(&pdb.build());
    assert_eq!(
        [(1, 0), (2, 0), (2, 2)].map(|(method, at)| converted.at(method, at)),
        ["/src/Cart.cs:12:9", "/gr\u{fffd}\u{fffd}e.cs:5:9", ":6:9"]
    );
    assert_has(&converted.warnings, "document 2: its name is not valid UTF-8");
    assert_has(&converted.warnings, "document 3: its name is left empty");
}

#[test]
fn an_invalid_state_machine_costs_only_that_pair() {
    let mut pdb = with_methods(10);
    [(5, 0), (11, 4), (6, 2)]
        .iter()
        .for_each(|&(move_next, kickoff)| pdb.state_machine(move_next, kickoff));
    let converted = Converted::of(&pdb.build());
    assert_eq!(
        (converted.file.cache().state_machines().len(), converted.warnings.lines().count()),
        (2, 3)
    );
}
