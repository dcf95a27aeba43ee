//! Method names: the same text from both sections that can hold them.

use ilsym_cache::Cache;
use ilsym_pdb::PortablePdb;
use ilsym_testkit::{Assembly, Cell, DebugEntry, TypeDef, assert_has, fixture_bytes, shop_pdb};

use crate::support::Converted;

fn converted(assembly: &str) -> Vec<u8> {
    let [assembly, pdb] = [assembly, &assembly.replace(".dll", ".pdb")].map(fixture_bytes);
    let assembly = ilsym_pdb::Assembly::parse(&assembly).unwrap();
    let pdb = PortablePdb::parse(&pdb).unwrap();
    ilsym_convert::convert_parsed(&pdb, Some(&assembly), &Default::default()).unwrap().into_bytes()
}

/// The released conversion of `csharp-release`, whose names are finished text.
fn released() -> Vec<u8> {
    fixture_bytes("format-1/every-section.ilsym")
}

fn functions(cache: &[u8]) -> Vec<String> {
    let names = Cache::parse(cache).unwrap().names().unwrap();
    let function = |row: u32| names.method(row).unwrap().format_function().into_owned();
    (1..=names.method_count()).map(function).collect()
}

#[test]
#[allow(deprecated, reason = "the released accessors must keep working")]
fn every_accessor_gives_the_released_text_and_outlives_the_cache() {
    let (old, new) = (released(), converted("csharp-release/Shop.dll"));
    let name = |bytes, row: u32| Cache::parse(bytes).unwrap().names().unwrap().method(row).unwrap();
    let count = Cache::parse(&old).unwrap().names().unwrap().method_count();
    for row in 1..=count {
        let (old, new) = (name(&old, row), name(&new, row));
        assert_eq!((new.declaring_type(), new.name()), (old.declaring_type(), old.name()));
        assert!(new.parameters().eq(old.parameters()), "{new:?}");
        if !old.function().contains("ref <>c__DisplayClass") {
            assert_eq!((new.function(), new), (old.function(), old));
        }
        assert!(std::ptr::eq(new.function(), new.function()), "it is kept only once");
    }
}

#[test]
fn the_sections_that_a_released_reader_needs_are_the_released_bytes() {
    let (old, new) = (released(), converted("csharp-release/Shop.dll"));
    let without = |bytes, left_out: &[&[u8; 4]]| -> Vec<_> {
        Cache::parse(bytes)
            .unwrap()
            .sections()
            .filter(|(tag, _)| !left_out.contains(&tag))
            .collect()
    };
    assert_eq!(without(&new, &[b"DEFS"]), without(&old, &[b"NAME", b"SRCS"]));
}

#[test]
fn file_local_types_and_local_functions_print_as_they_were_written() {
    assert_eq!(
        functions(&converted("csharp12/Local.dll")),
        ["Shop.Cart.Total(int price)", "Shop.Cart.Total.Times(int count)"]
    );
    let app = functions(&converted("csharp12/App.dll"));
    for written in [
        "Shop.Hidden.Go(int n)",
        "Shop.Hidden.Go.{lambda}(int x)",
        "Shop.Hidden.Async<T>()",
        "Shop.Hidden.Inner<T>.Go<U>(T t, U u)",
        "Shop.FileRec<T>.Equals(FileRec<T> other)",
        "Shop.FileRec<T>.Deconstruct(out int N)",
        "Shop.Cart.Fp(delegate*<int, int> f, int x)",
    ] {
        assert!(app.iter().any(|function| function == written), "{written} in {app:#?}");
    }
    assert!(!app.concat().contains(">F"));
}

fn convert_with(adjust: impl FnOnce(&mut Assembly)) -> Converted {
    let mut assembly = Assembly::shop(shop_pdb().id);
    assembly.debug.push(DebugEntry::embedded_pdb(&shop_pdb().build()));
    adjust(&mut assembly);
    Converted::of(&assembly.build())
}

#[test]
fn rare_signatures_print_in_both_notations() {
    // ECMA-335 II.23.2: int[,] with sizes, a modified char*, void (*)(bool), and an undeclared T.
    let types: [&[u8]; 4] = [
        &[0x14, 0x08, 2, 1, 5, 0],
        &[0x20, 0x04, 0x0f, 0x03],
        &[0x1b, 0, 1, 0x01, 0x02],
        &[0x13, 1],
    ];
    let signature = [&[0x00, 4, 0x01], &types.concat()[..]].concat();
    let converted = convert_with(|assembly| {
        assembly.add_type(TypeDef { namespace: "", name: "T", methods: &[("M", &signature)] });
    });
    let name = converted.file.cache().names().unwrap().method(2).unwrap();
    assert_eq!(name.format_function(), "T.M(int[,], char*, delegate*<bool, void>, !1)");
    assert_eq!(
        name.format_parameters().into_iter().map(|(ty, _)| ty).collect::<Vec<_>>(),
        ["System.Int32[,]", "System.Char*", "delegate*[System.Boolean,System.Void]", "!1"]
    );
}

#[test]
fn a_bad_or_overlong_identifier_costs_only_its_method() {
    let long = "x".repeat(70_000);
    let converted = convert_with(|assembly| {
        assembly.metadata.wide_heaps = true;
        let plain: &[u8] = &[0, 0, 1];
        let methods = [(long.as_str(), plain), ("Lost", plain), ("Zoë", plain)];
        assembly.add_type(TypeDef { namespace: "", name: "T", methods: &methods });
        assembly.metadata.tables.get_mut(&0x06).unwrap()[2][3] = Cell::U32(1 << 30);
    });
    assert_has(&converted.warnings, "0x06000002: its name is dropped: the length");
    assert_has(&converted.warnings, "0x06000003: its name is dropped: a string index");
    let names = converted.file.cache().names().unwrap();
    let kept: Vec<&str> = (1..=4).filter_map(|row| Some(names.method(row)?.name())).collect();
    assert_eq!(kept, ["Add", "Zoë"]);
}
