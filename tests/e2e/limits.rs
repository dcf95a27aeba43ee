//! Past a limit: a clear refusal, in little memory.

use ilsym_cache::Cache;
use ilsym_testkit::{
    Assembly, Cell, DebugEntry, MODULE, Pdb, Point, TypeDef, bundle, deflate, encode_points,
    shop_pdb, zip,
};

use crate::support::{Ran, Sandbox};

/// Runs the program on one file, on Linux with 400 MB at most of memory that it may write to.
fn run_capped(file: &[u8], args: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("file", file);
    #[cfg(target_os = "linux")]
    return sandbox.shell(&format!(r#"ulimit -d 400000; exec "$ILSYM" {args} > printed"#));
    #[cfg(not(target_os = "linux"))]
    return sandbox.run(&args.split(' ').collect::<Vec<_>>());
}

#[track_caller]
fn assert_refused(file: &[u8], commands: &[&str], what: &str) {
    for command in commands {
        run_capped(file, command).fails_with(&format!("{what} is over the limit of")).says("file");
    }
}

const DECODED: &str = "the decoded size in bytes";

fn with_embedded_pdb(mut assembly: Assembly) -> Vec<u8> {
    assembly.debug.push(DebugEntry::embedded_pdb(&shop_pdb().build()));
    assembly.build()
}

#[test]
fn rows_that_share_one_large_blob_are_refused() {
    // Wide points are the most output for a byte, and hidden ones the most work for none.
    let wide: Vec<Point> = (0..20_000).map(|index| Point::at(40_000 + index, 1)).collect();
    let hidden: Vec<Point> = (0..20_000).map(Point::hidden).collect();
    for points in [wide, hidden] {
        let mut pdb = Pdb::with_document("/a.cs");
        let blob = pdb.metadata.blob(&encode_points(&points).1);
        (0..30_000).for_each(|_| _ = pdb.method_at_blob(1, blob));
        assert_refused(&pdb.build(), &["convert file", "inspect file"], DECODED);
    }
}

#[test]
fn padding_that_deflates_away_buys_no_larger_budget() {
    let mut pdb = Pdb::with_document("/a.cs");
    let points: Vec<Point> = (0..20_000).map(|index| Point::at(40_000 + index, 1)).collect();
    let blob = pdb.metadata.blob(&encode_points(&points).1);
    (0..30_000).for_each(|_| _ = pdb.method_at_blob(1, blob));
    let padded = [pdb.build(), vec![0; 30 << 20]].concat();
    let mut assembly = Assembly::shop(pdb.id);
    assembly.debug.push(DebugEntry::embedded_pdb(&padded));
    assert_refused(&assembly.build(), &["convert file", "convert file --store s"], DECODED);
    assert_refused(&zip(&[("a.pdb", &padded)]), &["convert file --store s"], DECODED);
}

#[test]
fn names_that_repeat_one_large_part_are_refused() {
    let part = &[b'a'; 60_000][..];
    let mut one_huge = Pdb::default();
    one_huge.document_from_parts(b"/", &[part; 2000], None);
    assert_refused(
        &one_huge.build(),
        &["convert file", "sources file"],
        "the length of a document name",
    );

    let mut many_large = Pdb::default();
    many_large.document_from_parts(b"/", &[part], None);
    let documents = many_large.metadata.tables.get_mut(&0x30).unwrap();
    documents.resize(50_000, documents[0].clone());
    assert_refused(&many_large.build(), &["convert file", "sources file"], DECODED);
}

#[test]
fn records_that_share_one_large_blob_are_refused() {
    let mut pdb = Pdb::default();
    let (source, zeros) = (deflate(&vec![0; 8 << 20]), vec![0; 1 << 20]);
    for index in 0..2000 {
        let row = pdb.document(&index.to_string());
        pdb.embed(row, 8 << 20, &source);
    }
    assert_refused(&pdb.build(), &["sources file --extract out", "check file"], DECODED);
    pdb.custom(MODULE, "83c563c4-b4f3-47d5-b824-ba5441477ea8", &zeros);
    assert_refused(&pdb.build(), &["inspect file --custom"], DECODED);
}

#[test]
fn inflated_sizes_are_refused_or_found_false_without_being_allocated() {
    let claiming = |size: u32| {
        let mut entry = DebugEntry::embedded_pdb(&shop_pdb().build());
        entry.data[4..8].copy_from_slice(&size.to_le_bytes());
        Assembly {
            debug: vec![DebugEntry::code_view(shop_pdb().id, "a"), entry],
            ..Assembly::shop([0; 20])
        }
        .build()
    };
    assert_refused(
        &claiming(u32::MAX),
        &["convert file", "convert file --store s"],
        "the inflated size in bytes",
    );
    assert_refused(&claiming(500 << 20), &["convert file"], DECODED);
    run_capped(&claiming(60 << 20), "convert file").fails_with("does not inflate to the size");

    let bomb = [&b"BSJB"[..], &vec![0; 90 << 20]].concat();
    assert_refused(&zip(&[("a.pdb", &bomb)]), &["convert file --store s"], DECODED);
}

#[test]
fn nothing_is_allocated_from_a_count_that_the_bytes_cannot_back() {
    let mut pdb = shop_pdb().build();
    let counts = pdb.windows(8).rposition(|window| window == [1, 0, 0, 0, 1, 0, 0, 0]).unwrap();
    pdb[counts..counts + 8].copy_from_slice(&[0xff, 0xff, 0xff, 0, 0xff, 0xff, 0xff, 0]);
    run_capped(&pdb, "convert file").fails_with("cut short");

    let mut program = bundle(6, false, &[]);
    let count = program.len() - 54;
    program[count..count + 4].copy_from_slice(&150_000_u32.to_le_bytes());
    run_capped(&program, "convert file --store s").fails_with("cut short");
    program[count + 3] = 0x7f;
    assert_refused(&program, &["convert file --store s"], "the number of archive entries");
}

#[test]
fn archives_nest_only_so_deep() {
    let nested =
        |depth: usize| (0..depth).fold(shop_pdb().build(), |inner, _| zip(&[("inner", &inner)]));
    run_capped(&nested(3), "convert file --store s").ok();
    assert_refused(&nested(4), &["convert file --store s"], "the nesting of archives");
}

#[test]
fn cycles_and_deep_or_exploding_signatures_cost_only_their_names() {
    let deep = [vec![0, 1, 1], vec![0x1d; 50_000], vec![0x08]].concat();
    let mut assembly = Assembly::shop(shop_pdb().id);
    assembly.add_type(TypeDef {
        namespace: "",
        name: "T",
        methods: &[
            ("Deep", &deep),
            ("Loop", &[0, 1, 1, 0x12, 0x06]),
            ("Wide", &[0, 1, 1, 0x12, 0x0a]),
        ],
    });
    let (a, b) = [(); 2]
        .map(|()| {
            assembly.add_type(TypeDef {
                namespace: "",
                name: "N",
                methods: &[("Nested", &[0, 0, 1])],
            })
        })
        .into();
    let metadata = &mut assembly.metadata;
    [(a, b), (b, a)].iter().for_each(|&(nested, around)| {
        _ = metadata.row(0x29, &[Cell::Row(0x02, nested), Cell::Row(0x02, around)])
    });
    // The first TypeSpec is itself. Each later one is a pair of the next, so the second has 2³⁰ parts.
    let next = |row: u8| (row + 1) << 2 | 2;
    let specs = [vec![0x12, 0x06]]
        .into_iter()
        .chain((2..31).map(|row| vec![0x15, 0x12, 0x04, 2, 0x12, next(row), 0x12, next(row)]))
        .chain([vec![0x08]]);
    for spec in specs {
        let blob = Cell::Blob(metadata.blob(&spec));
        metadata.row(0x1b, &[blob]);
    }
    let file = with_embedded_pdb(assembly);
    run_capped(&file, "convert file")
        .ok()
        .says("0x06000002: its name is dropped: the nesting of types")
        .says("0x06000004: its name is dropped: the length");
    let conversion = ilsym_convert::convert(&file).unwrap();
    let cache = Cache::parse(conversion.as_bytes()).unwrap();
    cache.verify().unwrap();
    let names = cache.names().unwrap();
    assert_eq!(
        (1..=6).filter_map(|row| Some(names.method(row)?.name())).collect::<Vec<_>>(),
        ["Add"]
    );
}

#[test]
fn methods_that_share_one_long_signature_are_refused() {
    let signature = [vec![0, 0x84, 0, 1], vec![0x08; 0x400]].concat();
    let mut assembly = Assembly::shop(shop_pdb().id);
    assembly.add_type(TypeDef {
        namespace: "",
        name: "T",
        methods: &vec![("M", &signature[..]); 20_000],
    });
    assert_refused(&with_embedded_pdb(assembly), &["convert file"], DECODED);
}

#[test]
fn an_endless_line_passes_through_in_constant_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    let long = "x".repeat(17 << 20);
    let ran = sandbox
        .pipe(
            &["symbolicate", "-s", "Shop.pdb"],
            format!("{long}\nat A.B() in Shop.dll:token 0x6000001+0x0"),
        )
        .ok()
        .says("line 1: it is over the limit");
    assert!(ran.out == format!("{long}\nat A.B() in /src/Cart.cs:line 12"));
    #[cfg(target_os = "linux")]
    for command in ["symbolicate", "lookup Shop.pdb"] {
        sandbox.shell(&format!(r#"head -c 300000000 /dev/zero | (ulimit -d 100000; "$ILSYM" {command} > /dev/null)"#)).ok();
    }
}

#[test]
fn deep_json_is_refused() {
    for key in ["extra", "stacktrace"] {
        let event = format!(
            r#"{{"debug_meta":{{}},"{key}":{}{}}}"#,
            "[".repeat(1 << 20),
            "]".repeat(1 << 20)
        );
        run_capped(event.as_bytes(), "symbolicate file")
            .fails_with("the nesting of JSON is over the limit of 256");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn huge_native_files_and_bundles_are_never_held_in_memory() {
    let sandbox = Sandbox::new();
    let assembly = Assembly::shop(shop_pdb().id).build();
    let mut native_pe = assembly.clone();
    // The CLI header's entry in the data directory.
    native_pe[0x80 + 24 + 96 + 14 * 8..][..8].fill(0);
    let app = bundle(6, false, &[("Shop.dll", &assembly), ("Shop.pdb", &shop_pdb().build())]);
    for (name, start) in [
        ("a.so", &b"\x7fELF"[..]),
        ("a.dll", &native_pe),
        ("a.wasm", b"\0asm\x01\0\0\0"),
        ("app", &app),
    ] {
        let path = sandbox.write(&format!("publish/{name}"), start);
        std::fs::File::options().write(true).open(path).unwrap().set_len(3 << 30).unwrap();
    }
    let library = [&b"\x7fELF"[..], &vec![0; 120 << 20]].concat();
    sandbox.write("publish/native.nupkg", zip(&[("runtimes/a.so", &library)]));
    sandbox.write("crash.log", "at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0\n");
    let ran = sandbox.shell(r#"ulimit -d 100000; "$ILSYM" symbolicate -s publish crash.log"#).ok();
    assert_eq!(ran.out, "at Shop.Cart.Add() in /src/Cart.cs:line 12\n");
    assert_eq!(ran.err, "resolved 1 of 1 frame\n");
}
