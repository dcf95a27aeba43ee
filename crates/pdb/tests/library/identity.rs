//! Debug directories.
//!
//! The numbers in the tests' names are those of the field-fault catalogue that comes with the
//! reference kit.

use ilsym_pdb::DebugId;
use ilsym_testkit::{DebugEntry, ID, SERVER_KEY, assembly_with_entries, shop_code_view};

fn debug_id(assembly: &[u8]) -> String {
    ilsym_pdb::Assembly::parse(assembly).unwrap().debug_id().unwrap().to_string()
}

#[test]
fn f2_f9_the_id_ends_in_the_entrys_stamp_and_the_server_key_does_not() {
    assert_eq!(debug_id(&assembly_with_entries(vec![shop_code_view()])), ID);
    assert_eq!(ID.parse::<DebugId>().unwrap().symbol_server_key("C:\\obj/Shop.PDB"), SERVER_KEY);
}

#[test]
fn f33_the_entry_for_native_code_is_passed_over_in_any_order() {
    for minor in [0, 0x504d] {
        let native = DebugEntry { minor, ..DebugEntry::code_view([9; 20], "Shop.NI.pdb") };
        assert_eq!(debug_id(&assembly_with_entries(vec![native.clone(), shop_code_view()])), ID);
        assert_eq!(debug_id(&assembly_with_entries(vec![shop_code_view(), native])), ID);
    }
}
