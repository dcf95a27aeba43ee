//! A scan reads only what identifies a file, and refuses what is damaged or over a limit.

use ilsym_files::{Inventory, ScanOptions, SymbolFile};
use ilsym_pdb::Limits;
use ilsym_testkit::{
    Assembly, DebugEntry, TempFolder, assert_has, bundle, fixture_bytes, shop_pdb, wrap_in_wasm,
    zip,
};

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
    let folder = TempFolder::new();
    let mut options = ScanOptions::default();
    options.threads = std::num::NonZeroUsize::new(1);
    // An earlier, larger file must leave nothing behind in the buffer that the next one reuses.
    folder.write("in/a", [b"MZ", &[0xff; 200_000][..]].concat());
    let summary = |inventory: Inventory| {
        let failed = inventory.failed.iter().filter(|error| error.origin.file_name() == "b");
        format!("{:?}", (&inventory.modules, &inventory.orphans, failed.collect::<Vec<_>>()))
    };
    for file in files {
        let cuts = (200..file.len()).step_by(1499).map(|length| file[..length].to_vec());
        let changes =
            (4..700).step_by(3).map(|at| [&file[..at], &[!file[at]], &file[at + 1..]].concat());
        for variant in cuts.chain(changes).chain([file.clone()]) {
            folder.write("in/b", &variant);
            let path = folder.path("in").join("b");
            let whole = Inventory::scan_bytes(path.to_str().unwrap(), &variant, &options.limits);
            assert_eq!(
                summary(Inventory::scan(&[folder.path("in")], &options, |_| ())),
                summary(whole)
            );
        }
    }
}

#[test]
fn a_damaged_cabinet_is_refused() {
    let cabinet = fixture_bytes("events/common/Lib.pd_");
    let limits = Limits::default();
    let mut refused = 0;
    for (at, change) in (8..90).flat_map(|at| [1, 2, 0x10, 0x80].map(|change| (at, change))) {
        let mut damaged = cabinet.clone();
        damaged[at] ^= change;
        refused += usize::from(ilsym_files::internal::unpacked(damaged, &limits).is_err());
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn callers_can_change_the_limits() {
    let (pdb, folder) = (shop_pdb().build(), TempFolder::new());
    let [mut short, mut few, mut small] = [(); 3].map(|()| Limits::default());
    (short.input_bytes, few.archive_entries, small.inflated_bytes) = (100, 1, 100);
    let error = SymbolFile::open(&folder.write("a", &pdb), &short).unwrap_err();
    assert_has(&error.to_string(), "over the limit of 100");

    let files = [("a", &pdb[..]), ("b", &pdb)];
    for archive in [zip(&files), bundle(6, true, &files)] {
        let failure = |limits: &Limits| {
            Inventory::scan_bytes("archive", &archive, limits).failed[0].to_string()
        };
        assert_has(&failure(&few), "entries is over the limit of 1");
        assert_has(&failure(&small), "inflated size in bytes is over the limit of 100");
    }
}
