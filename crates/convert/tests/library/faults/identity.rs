//! Embedded PDBs, behind unusual debug directories.

use ilsym_testkit::{DebugEntry, assembly_with_entries, shop_code_view, shop_pdb};

use crate::support::Converted;

fn embedded() -> DebugEntry {
    DebugEntry::embedded_pdb(&shop_pdb().build())
}

#[test]
fn f7_f29_an_embedded_pdb_converts_whatever_its_entrys_version() {
    for version in [0x100, 0] {
        let assembly = assembly_with_entries(vec![
            shop_code_view(),
            DebugEntry { major: version, minor: version, ..embedded() },
        ]);
        assert_eq!(Converted::sound(&assembly).line(1, 0), Some(12));
    }
}

#[test]
fn f35_each_entry_stands_alone_and_either_address_will_do() {
    let junk = DebugEntry {
        size: Some(0xffff_fff0),
        rva: Some(0),
        file_offset: Some(0),
        ..shop_code_view()
    };
    let wrong_offset = DebugEntry { file_offset: Some(0x40), ..embedded() };
    let wrong_rva = DebugEntry { rva: Some(0x2004), ..embedded() };
    for entry in [wrong_offset, wrong_rva] {
        assert_eq!(
            Converted::sound(&assembly_with_entries(vec![junk.clone(), shop_code_view(), entry]))
                .line(1, 0),
            Some(12)
        );
    }
    let lost = assembly_with_entries(vec![
        shop_code_view(),
        DebugEntry { rva: Some(0), file_offset: Some(0), ..embedded() },
    ]);
    assert!(
        ilsym_convert::convert(&lost).unwrap_err().to_string().contains("not where its entry says")
    );
}
