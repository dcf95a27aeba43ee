//! Decoded values, against the sources that Roslyn compiled or against bytes from the specification.

use ilsym_cache::Cache;
use ilsym_files::SymbolFile;
use ilsym_inspect::{Format, Table};
use ilsym_pdb::{CustomRecord, Limits, PortablePdb};
use ilsym_testkit::{
    Assembly, Cell, MODULE, Point, TempFolder, TypeDef, assert_has, encode_points, fixture_bytes,
    shop_pdb, unsigned,
};
use serde_json::{Value, json};

fn report(bytes: &[u8], format: Format) -> String {
    let (limits, mut report) = (Limits::default(), Vec::new());
    let file = SymbolFile::from_bytes("file", bytes.to_vec(), &limits).unwrap();
    ilsym_inspect::inspect(&file, Table::ALL, format, &limits, &mut report).unwrap();
    String::from_utf8(report).unwrap()
}

fn inspect(bytes: &[u8]) -> Value {
    serde_json::from_str(&report(bytes, Format::Json)).unwrap()
}

/// The location of method 1 and the PDB's id, from a conversion that must be sound.
#[track_caller]
fn first_location_and_id(input: &[u8]) -> (String, [u8; 20]) {
    let conversion = ilsym_convert::convert(input).unwrap();
    assert_eq!(conversion.warnings().messages().next(), None);
    let cache = Cache::parse(conversion.as_bytes()).unwrap();
    cache.verify().unwrap();
    (cache.lookup(1, 0).unwrap().to_string(), cache.pdb_id())
}

fn columns(table: &Value, names: &[&str]) -> Value {
    table
        .as_array()
        .unwrap()
        .iter()
        .map(|row| names.iter().map(|&name| row[name].clone()).collect::<Value>())
        .collect()
}

fn record(report: &Value, kind: &str) -> Value {
    report["custom"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["kind"] == kind)
        .unwrap_or_else(|| panic!("no {kind}"))["value"]
        .clone()
}

#[test]
fn constants_have_the_values_in_their_source() {
    let report = inspect(&fixture_bytes("embedded/Tables.dll"));
    let expected = json!([
        ["flag", true],
        ["letter", "é"],
        ["i1", -8],
        ["u1", 200],
        ["i2", -16],
        ["u2", 60000],
        ["i4", -32],
        ["u4", 4_000_000_000_u32],
        ["i8", i64::MIN],
        ["u8", u64::MAX],
        ["r4", 0.1],
        ["r8", "-inf"],
        ["text", "größe"],
        ["empty", ""],
        ["none", null],
        ["nothing", null],
        ["noBuilder", null],
        ["day", 5],
        ["price", "-0.050"],
        ["most", "79228162514264337593543950335"],
    ]);
    assert_eq!(columns(&report["constants"], &["name", "value"]), expected);
    assert!(report["constants"][17]["type_token"].is_string(), "an enum has a type");

    let basic = inspect(&fixture_bytes("basic-debug/Ledger.pdb"));
    assert_eq!(
        columns(&basic["constants"], &["type", "value"]),
        json!([["DateTime", "2024-02-29T13:02:03"]])
    );
    assert_eq!(record(&basic, "default_namespace"), "Ledger");
}

#[test]
fn roslyns_custom_records_say_what_the_source_does() {
    let report = inspect(&fixture_bytes("embedded/Tables.dll"));
    assert_eq!(record(&report, "tuple_names"), json!(["Width", "", "Depth"]));
    assert_eq!(
        record(&report, "dynamic_locals"),
        json!([false, false, true, false, false, false, false, false])
    );
    assert_eq!(record(&report, "type_documents"), json!([1]));
    assert_eq!(
        columns(&record(&report, "enc_lambdas")["lambdas"], &["closure"]),
        json!([[0], ["static"]])
    );
    assert_eq!(record(&report, "embedded_source")["size"], fixture_bytes("src/Tables.cs").len());
    assert_eq!(report["pdb"]["compiler_options"]["output-kind"], "DynamicallyLinkedLibrary");
    assert_eq!(report["pdb"]["checksum"], report["assembly"]["checksums"][0]);
}

#[test]
fn every_binary_custom_record_decodes_as_specified() {
    let reference = [
        &b"A.dll\0one,two\0\x03\x4e\x57\x2d\x54\x00\x20\x0c\x00"[..],
        &[0x11; 16],
        b"B.netmodule\0\0\0",
        &[0; 24],
    ]
    .concat();
    let mut pdb = shop_pdb();
    let records: [(&str, &[u8]); 8] = [
        ("54fd2ac5-e925-401a-9c2a-f94f171072f8", &[0, 0, 0, 0, 5, 0, 0, 0, 9, 0, 0, 0, 0x81, 0x00]),
        ("6da9a61e-f8c7-4874-be62-68bc5630df71", &[0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 7, 0, 0, 0]),
        ("755f52a8-91c5-45be-b4b8-209571e552bd", &[0xff, 10, 0, 0x01, 4, 0x83, 12, 2]),
        ("a643004c-0240-496f-a783-30d64f4979de", &[4, 1, 1, 8, 3, 0, 5, 1, 9, 2]),
        ("8b78cd68-2ede-420b-980b-e15884b8aaa3", &[2, 5, 0x7b, 0, 0x06, 20]),
        ("7e4d4708-096e-4c5c-aeda-cb10ba6a740d", &reference),
        ("9d40ace1-c703-4d0e-bf41-7243060a8fb5", &[]),
        ("01234567-0123-0123-0123-0123456789ab", &[0xca, 0xfe]),
    ];
    records.iter().for_each(|(kind, blob)| pdb.custom(MODULE, kind, blob));
    let report = inspect(&pdb.build());
    let expected = json!([
        ["async_stepping", {"catch_handler_offset": null, "awaits": [{"yield_offset": 5, "resume_offset": 9, "resume_method": 256}]}],
        ["hoisted_scopes", [{"start_offset": 0, "length": 0}, {"start_offset": 2, "length": 7}]],
        ["enc_local_slots", [null, {"kind": 0, "syntax_offset": -6, "ordinal": 0}, {"kind": 2, "syntax_offset": 2, "ordinal": 2}]],
        ["enc_lambdas", {"method_ordinal": 3, "closure_syntax_offsets": [7], "lambdas": [
            {"syntax_offset": 2, "closure": "this"}, {"syntax_offset": 4, "closure": "static"}, {"syntax_offset": 8, "closure": 0}]}],
        ["enc_states", [{"state": -3, "syntax_offset": -5}, {"state": 3, "syntax_offset": 15}]],
        ["metadata_references", report["references"]],
        ["primary_constructor", null],
        ["unknown", "cafe"],
    ]);
    assert_eq!(columns(&report["custom"], &["kind", "value"]), expected);
    let references = columns(
        &report["references"],
        &["aliases", "is_assembly", "embeds_interop_types", "mvid", "symbol_server_key"],
    );
    assert_eq!(
        references[0],
        json!([
            ["one", "two"],
            true,
            true,
            "11111111-1111-1111-1111-111111111111",
            "a.dll/542D574Ec2000/a.dll"
        ])
    );
    assert_eq!(references[1].as_array().unwrap()[..3], [json!([]), json!(false), json!(false)]);
    let bytes = pdb.build();
    assert_eq!(
        PortablePdb::parse(&bytes).unwrap().custom_debug_information().last().unwrap().decode(),
        Ok(CustomRecord::Unknown(&[0xca, 0xfe]))
    );
}

#[test]
fn custom_modifiers_and_default_values_decode() {
    let mut pdb = shop_pdb();
    pdb.scope_with_constant(&[0x1f, 0x09, 0x20, 0x0c, 0x06, 0xfe, 0xff, 0x06]);
    pdb.scope_with_constant(&[0x11, 0x08]);
    let expected = json!([
        ["short", -2, "0x1b000001", [{"required": true, "type": "0x01000002"}, {"required": false, "type": "0x02000003"}]],
        ["default", null, "0x02000002", []],
    ]);
    assert_eq!(
        columns(&inspect(&pdb.build())["constants"], &["type", "value", "type_token", "modifiers"]),
        expected
    );
}

#[test]
fn all_nine_kinds_of_import_decode() {
    let mut pdb = shop_pdb();
    let [a, n] = [b"A", b"N"].map(|text| unsigned(pdb.metadata.blob(text))[0]);
    pdb.import_scope(
        0,
        &[1, n, 2, 7, n, 3, 0x09, 4, a, n, 5, a, 6, a, 7, 7, a, n, 8, a, 7, n, 9, a, 0x09],
    );
    let expected = json!([
        [1, null, null, "N", null],
        [2, null, 7, "N", null],
        [3, null, null, null, "0x01000002"],
        [4, "A", null, "N", null],
        [5, "A", null, null, null],
        [6, "A", 7, null, null],
        [7, "A", null, "N", null],
        [8, "A", 7, "N", null],
        [9, "A", null, null, "0x01000002"],
    ]);
    assert_eq!(
        columns(
            &inspect(&pdb.build())["imports"],
            &["kind_number", "alias", "assembly", "namespace", "type"]
        ),
        expected
    );
}

#[test]
fn debug_tables_inside_an_assemblys_own_metadata_convert() {
    let mut assembly = Assembly::shop([7; 20]);
    let metadata = &mut assembly.metadata;
    let name = [vec![0], unsigned(metadata.blob(b"inline.cs"))].concat();
    let (name, points) =
        (metadata.blob(&name), metadata.blob(&encode_points(&[Point::at(0, 5)]).1));
    metadata.row(0x30, &[Cell::Blob(name), Cell::Guid(0), Cell::Blob(0), Cell::Guid(0)]);
    metadata.row(0x31, &[Cell::Row(0x30, 1), Cell::Blob(points)]);
    assert_eq!(first_location_and_id(&assembly.build()), ("inline.cs:5:9".to_owned(), [7; 20]));
    assert_eq!(inspect(&assembly.build())["points"][0]["line"], 5);
}

#[test]
fn parameter_types_print_as_reflection_prints_them() {
    let mut assembly = Assembly::new("A.dll", [1; 16]);
    let signature = [
        0x00, 5, 0x01, 0x0f, 0x05, 0x10, 0x1d, 0x0e, 0x14, 0x08, 2, 1, 3, 0, 0x1f, 0x04, 0x18,
        0x1b, 0x00, 1, 0x02, 0x03,
    ];
    assembly.add_type(TypeDef { namespace: "", name: "T", methods: &[("M", &signature)] });
    let types = json!([
        ["System.Byte*"],
        ["System.String[]&"],
        ["System.Int32[,]"],
        ["System.IntPtr"],
        ["delegate*[System.Char,System.Boolean]"]
    ]);
    assert_eq!(columns(&inspect(&assembly.build())["methods"][0]["parameters"], &["type"]), types);
}

#[test]
fn methods_are_reached_through_a_pointer_table() {
    let mut assembly = Assembly::new("A.dll", [1; 16]);
    assembly.metadata.streams[0] = "#-";
    assembly.add_type(TypeDef { namespace: "", name: "First", methods: &[("one", &[0, 0, 1])] });
    assembly.add_type(TypeDef { namespace: "", name: "Second", methods: &[("two", &[0, 0, 1])] });
    [2, 1].iter().for_each(|&row| _ = assembly.metadata.row(0x05, &[Cell::Row(0x06, row)]));
    assert_eq!(
        columns(&inspect(&assembly.build())["methods"], &["type", "name"]),
        json!([["Second", "one"], ["First", "two"]])
    );
}

#[test]
fn f28_broken_constants_and_imports_do_not_touch_conversion_but_fail_check() {
    let mut pdb = shop_pdb();
    pdb.scope_with_constant(&[0x08, 1]);
    pdb.import_scope(0, &[42]);
    assert_eq!(first_location_and_id(&pdb.build()).0, "/src/Cart.cs:12:9");
    let text = report(&pdb.build(), Format::Text);
    assert_has(&text, "a local constant is cut short");
    assert_has(&text, "its kind is unknown");
    let folder = TempFolder::new();
    let verdicts = ilsym_inspect::check(&[folder.write("a.pdb", pdb.build())], &Limits::default());
    let problems = verdicts[0].problems.join("\n");
    assert_has(&problems, "constants, entry 1");
    assert_has(&problems, "imports, entry 1");
}
