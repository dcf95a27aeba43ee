//! `ilsym lookup`. The fixture's rows and spans are those in its points.tsv and methods.tsv.

use std::io::Write;

use ilsym_testkit::{Assembly, DebugEntry, Pdb, Point, TypeDef, fixture, fixture_text};
use serde_json::json;

use crate::support::{Sandbox, spawn};

const CHECK: &str = "/src/Shop.cs:29:13";

#[test]
fn a_cache_a_pdb_and_an_assembly_answer_every_spelling_alike() {
    let sandbox = Sandbox::new();
    let (pdb, assembly) = (fixture("csharp-release/Shop.pdb"), fixture("csharp-release/Shop.dll"));
    sandbox.run(&["convert", &pdb, "-o", "cache.dll"]).ok();
    for file in ["cache.dll", &pdb, &assembly] {
        for query in [
            &["54", "16"][..],
            &["0x36", "0X10"],
            &["0x06000036", "16"],
            &["100663350", "016"],
            &["0x6000036+0x10"],
        ] {
            assert_eq!(
                sandbox.run(&[&["lookup", file], query].concat()).ok().out,
                format!("{CHECK}\n")
            );
        }
        assert_eq!(sandbox.run(&["lookup", file, "54", "-1"]).ok().out, "??:0\n");
    }
}

#[test]
fn every_line_of_input_gets_exactly_one_answer() {
    let long = format!("54 16{}\n", " ".repeat(9000));
    let input = [
        b"\xef\xbb\xbf54 16\r\n\n\xff\xfe\n 0x36 + 0x10 \n54 16 1\n54 4294967312\n9999 0\n",
        long.as_bytes(),
        b"54\t16",
    ]
    .concat();
    let ran = Sandbox::new()
        .pipe(&["lookup", &fixture("csharp-release/Shop.pdb")], input)
        .ok()
        .says("warning: line 3:");
    assert_eq!(
        ran.out.lines().collect::<Vec<_>>(),
        [CHECK, "??:0", "??:0", CHECK, "??:0", "??:0", "??:0", "??:0", CHECK]
    );
    assert_eq!(ran.err.lines().count(), 5);
}

#[test]
fn it_answers_as_a_child_process() {
    let answers = Sandbox::new()
        .converse(&["lookup", &fixture("csharp-release/Shop.pdb")], &["54 16", "nonsense", "55 0"]);
    assert_eq!(answers, [CHECK, "??:0", "/src/Shop.cs:38:13"]);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let sandbox = Sandbox::new();
    let mut child = spawn(&mut sandbox.command(&["lookup", &fixture("csharp-release/Shop.pdb")]));
    drop(child.stdout.take());
    // It may stop reading before this is all written.
    child.stdin.take().unwrap().write_all("54 16\n".repeat(50_000).as_bytes()).ok();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn json_has_the_span_the_language_and_the_url_or_the_reason() {
    let answers = Sandbox::new()
        .pipe(
            &["lookup", "--json", &fixture("csharp-release/Shop.dll")],
            "54 16\n54 -1\n58 0\n9999 0\nx\n",
        )
        .ok()
        .json_lines();
    let found = json!({
        "method": 54, "il_offset": 16, "found": true, "path": "/src/Shop.cs", "line": 29, "column": 13, "end_line": 29, "end_column": 65,
        "language": "csharp", "source_url": "https://example.com/shop/raw/4f2a/Shop.cs",
        "function": "Shop.Stock.Check(int count)", "raw_function": "Shop.Stock.Check", "reason": null,
    });
    assert_eq!(answers[0], found);
    assert_eq!(
        answers[1..].iter().map(|answer| &answer["reason"]).collect::<Vec<_>>(),
        ["unknown_offset", "no_sequence_points", "unknown_method", "invalid_query"]
    );
}

#[track_caller]
fn assert_functions(folder: &str, pdb: &str, cases: &[(&str, &str)]) {
    let methods = fixture_text(&format!("{folder}/methods.tsv"));
    let query = |(raw, _): &(&str, &str)| {
        let line = methods
            .lines()
            .rfind(|line| line.replace('\t', ".").ends_with(raw))
            .unwrap_or_else(|| panic!("no {raw}"));
        format!("{} 0\n", line.split('\t').next().unwrap())
    };
    let ran = Sandbox::new()
        .pipe(
            &["lookup", "-f", &fixture(&format!("{folder}/{pdb}"))],
            cases.iter().map(query).collect::<String>(),
        )
        .ok();
    let functions: Vec<&str> =
        ran.out.lines().map(|line| line.split(" at ").next().unwrap()).collect();
    assert_eq!(functions, cases.iter().map(|(_, function)| *function).collect::<Vec<_>>());
}

#[test]
fn functions_print_as_their_authors_wrote_them() {
    assert_functions(
        "csharp-release",
        "Shop.pdb",
        &[
            ("<Total>d__3.MoveNext", "Shop.Cart.Total(int count)"),
            ("<Items>d__6.MoveNext", "Shop.Cart.Items(int count)"),
            ("<Stream>d__8.MoveNext", "Shop.Cart.Stream(int count)"),
            ("<Discount>b__0", "Shop.Cart.Discount.{lambda}(int percent)"),
            ("<Discount>g__Round|9_1", "Shop.Cart.Discount.Round(int value)"),
            ("<<Later>b__0>d.MoveNext", "Shop.Cart.Later.{lambda}()"),
            ("Shop.Cart.Add", "Shop.Cart.Add(List<string> names, int? count)"),
            ("Slot.Put", "Shop.Shelf<T>.Slot.Put<U>(T item, U[] labels, Dictionary<T, U> index)"),
            ("Shop.Item..ctor", "Shop.Item..ctor(int count)"),
        ],
    );
    assert_functions(
        "basic-debug",
        "Ledger.dll",
        &[
            ("_Settle.MoveNext", "Ledger.Account<T>.Settle(int amount)"),
            ("_Entries.MoveNext", "Ledger.Account<T>.Entries(int amount)"),
            ("Account`1.Post", "Ledger.Account<T>.Post<U>(U memo, ref int amount)"),
            ("Account`1+_Closure$__5-0._Lambda$__0", "Ledger.Account<T>.Audit.{lambda}(int extra)"),
        ],
    );
}

#[test]
fn an_fsharp_closure_prints_inside_its_function() {
    let mut pdb = Pdb::with_document("/src/Cart.fs");
    let mut assembly = Assembly::new("Shop.dll", [0x4d; 16]);
    assembly.debug.push(DebugEntry::code_view(pdb.id, "Shop.pdb"));
    for name in ["total@42-1", "mail@home"] {
        pdb.method(&[Point::at(0, 42)]);
        assembly.add_type(TypeDef {
            namespace: "",
            name,
            methods: &[("Invoke", &[0x20, 0, 0x01])],
        });
    }
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", pdb.build());
    sandbox.write("Shop.dll", assembly.build());
    assert_eq!(
        sandbox.pipe(&["lookup", "-f", "Shop.dll"], "1 0\n2 0\n").ok().out,
        "total.{lambda}() at /src/Cart.fs:42:9\nmail@home.Invoke() at /src/Cart.fs:42:9\n"
    );
}

#[test]
fn a_path_cannot_forge_an_answer_or_drive_a_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pdb", Pdb::one_point("/a\n\x1b[2J.cs", 3).build());
    assert_eq!(
        sandbox.run(&["lookup", "-f", "a.pdb", "1", "0"]).ok().says("no method names").out,
        "?? at /a\\n\\u{1b}[2J.cs:3:9\n"
    );
}
