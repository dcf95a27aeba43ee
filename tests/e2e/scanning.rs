//! A scan reads only what identifies a file, and learns the same as it would from all of it.

use ilsym_files::{Inventory, ScanOptions};
use ilsym_testkit::{Assembly, DebugEntry, wrap_in_wasm};

use crate::support::{Sandbox, fixture_bytes, shop_pdb};

/// Parts that lie pages apart, and a module's name that crosses from one page into the next.
fn spread_out_assembly() -> Assembly {
    let mut assembly = Assembly::new(&"Shop".repeat(1500), [0x4d; 16]);
    assembly.debug.push(DebugEntry { kind: 99, data: vec![1; 20_000], ..DebugEntry::default() });
    assembly.debug.push(DebugEntry::code_view(shop_pdb().id, &"long/".repeat(2000)));
    assembly.debug.push(DebugEntry::checksum("SHA256", &[7; 32]));
    assembly.debug.push(DebugEntry { kind: 99, data: vec![1; 20_000], ..DebugEntry::default() });
    assembly.metadata.string(&"filler".repeat(4000));
    assembly
}

#[test]
fn headers_give_what_the_whole_file_gives_even_when_it_is_damaged() {
    let spread = spread_out_assembly();
    let files = [
        spread.build(),
        wrap_in_wasm(&spread.build_webcil(0), false),
        fixture_bytes("csharp-release/Shop.dll"),
        fixture_bytes("csharp-release/Shop.pdb"),
        fixture_bytes("embedded/Tables.dll"),
    ];
    let sandbox = Sandbox::new();
    let mut options = ScanOptions::default();
    options.threads = std::num::NonZeroUsize::new(1);
    // An earlier, larger file must leave nothing behind in the buffer that the next one reuses.
    sandbox.write("in/a", [b"MZ", &[0xff; 200_000][..]].concat());
    let summary = |inventory: Inventory| {
        let failed = inventory.failed.iter().filter(|error| error.origin.file_name() == "b");
        format!("{:?}", (&inventory.modules, &inventory.orphans, failed.collect::<Vec<_>>()))
    };
    for file in files {
        let cuts = (200..file.len()).step_by(1499).map(|length| file[..length].to_vec());
        let changes =
            (4..700).step_by(3).map(|at| [&file[..at], &[!file[at]], &file[at + 1..]].concat());
        for variant in cuts.chain(changes).chain([file.clone()]) {
            sandbox.write("in/b", &variant);
            let path = sandbox.path("in").join("b");
            let whole = Inventory::scan_bytes(path.to_str().unwrap(), &variant, &options.limits);
            assert_eq!(
                summary(Inventory::scan(&[sandbox.path("in")], &options, |_| ())),
                summary(whole)
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn huge_native_files_and_bundles_are_never_held_in_memory() {
    use ilsym_testkit::{bundle, zip};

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
