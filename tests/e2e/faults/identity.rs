//! Debug directories, and which PDB belongs to which assembly.

use ilsym_testkit::{Assembly, DebugEntry};

use crate::convert::native_pdb;
use crate::support::{Converted, GUID, ID, SERVER_KEY, Sandbox, id, other_pdb, shop_pdb};

fn with_entries(debug: Vec<DebugEntry>) -> Vec<u8> {
    Assembly { debug, ..Assembly::shop([0; 20]) }.build()
}

fn code_view() -> DebugEntry {
    DebugEntry::code_view(shop_pdb().id, "C:\\Temp\\ILRepack-1/Shop.pdb\0\0\0")
}

fn embedded() -> DebugEntry {
    DebugEntry::embedded_pdb(&shop_pdb().build())
}

fn debug_id(assembly: &[u8]) -> String {
    ilsym_pdb::Assembly::parse(assembly).unwrap().debug_id().unwrap().to_string()
}

fn beside(assembly: &[u8], pdb: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Merged.dll", assembly);
    sandbox.write("Shop.pdb", pdb);
    sandbox
}

#[test]
fn f2_f9_the_id_ends_in_the_entrys_stamp_and_the_server_key_does_not() {
    assert_eq!(debug_id(&with_entries(vec![code_view()])), ID);
    assert_eq!(id().symbol_server_key("C:\\obj/Shop.PDB"), SERVER_KEY);
}

#[test]
fn f7_f29_an_embedded_pdb_converts_whatever_its_entrys_version() {
    for version in [0x100, 0] {
        let assembly = with_entries(vec![
            code_view(),
            DebugEntry { major: version, minor: version, ..embedded() },
        ]);
        assert_eq!(Converted::sound(&assembly).line(1, 0), Some(12));
    }
}

#[test]
fn f29_f30_f38_an_entry_without_the_portable_mark_pairs_by_guid() {
    for minor in [0, 20577] {
        let assembly = with_entries(vec![DebugEntry { minor, stamp: 0x6000_0000, ..code_view() }]);
        assert_eq!(debug_id(&assembly), format!("{GUID}-00000001"));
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
    let sandbox = beside(&with_entries(vec![code_view()]), &other_pdb(0).build());
    sandbox
        .run(&["convert", "Merged.dll"])
        .fails_with("same name but is from another build")
        .says("linked/");
    sandbox.run(&["convert", ".", "--store", "store"]).ok().prints("linked/");
}

#[test]
fn f33_the_entry_for_native_code_is_passed_over_in_any_order() {
    for minor in [0, 0x504d] {
        let native = DebugEntry { minor, ..DebugEntry::code_view([9; 20], "Shop.NI.pdb") };
        assert_eq!(debug_id(&with_entries(vec![native.clone(), code_view()])), ID);
        assert_eq!(debug_id(&with_entries(vec![code_view(), native])), ID);
    }
}

#[test]
fn f34_f37_no_checksum_is_no_mismatch_and_only_the_recorded_base_name_counts() {
    let unknown = DebugEntry::checksum("SHA3-256", &[1; 32]);
    beside(&with_entries(vec![code_view(), unknown]), &shop_pdb().build())
        .run(&["check", "Merged.dll"])
        .ok();
    let wrong = DebugEntry::checksum("SHA384", &[1; 48]);
    beside(&with_entries(vec![code_view(), wrong]), &shop_pdb().build())
        .run(&["check", "Merged.dll"])
        .fails_with("checksum");
}

#[test]
fn f35_each_entry_stands_alone_and_either_address_will_do() {
    let junk =
        DebugEntry { size: Some(0xffff_fff0), rva: Some(0), file_offset: Some(0), ..code_view() };
    let wrong_offset = DebugEntry { file_offset: Some(0x40), ..embedded() };
    let wrong_rva = DebugEntry { rva: Some(0x2004), ..embedded() };
    for entry in [wrong_offset, wrong_rva] {
        assert_eq!(
            Converted::sound(&with_entries(vec![junk.clone(), code_view(), entry])).line(1, 0),
            Some(12)
        );
    }
    let lost = with_entries(vec![
        code_view(),
        DebugEntry { rva: Some(0), file_offset: Some(0), ..embedded() },
    ]);
    assert!(
        ilsym_convert::convert(&lost).unwrap_err().to_string().contains("not where its entry says")
    );
}

#[test]
fn f36_the_file_beside_a_portable_entry_is_sniffed() {
    beside(&with_entries(vec![code_view()]), &native_pdb())
        .run(&["convert", "Merged.dll"])
        .fails_with("Shop.pdb: this is a native Windows PDB");
}

#[test]
fn an_embedded_pdb_of_another_build_is_refused() {
    let assembly = with_entries(vec![code_view(), DebugEntry::embedded_pdb(&other_pdb(0).build())]);
    let sandbox = beside(&assembly, b"");
    sandbox.run(&["convert", "Merged.dll"]).fails_with("wants the PDB");
    sandbox.run(&["convert", "Merged.dll", "--store", "store"]).fails_with("wants the PDB");
}
