//! Import scopes and embedded sources.

use ilsym_pdb::{ImportScopeRow, Limits, PortablePdb};
use ilsym_testkit::{fixture, fixture_bytes, shop_pdb};

#[test]
fn a_cycle_of_import_scopes_ends() {
    let mut pdb = shop_pdb();
    [2, 3, 1].iter().for_each(|&parent| pdb.import_scope(parent, &[]));
    let bytes = pdb.build();
    let pdb = PortablePdb::parse(&bytes).unwrap();
    assert!(pdb.import_scope_chain(ImportScopeRow(2)).map(|scope| scope.row().0).eq([2, 3, 1]));
}

#[test]
fn embedded_sources_inflate_to_the_files_that_were_compiled() {
    let bytes = fixture_bytes("csharp-release/Shop.pdb");
    let (pdb, limits) = (PortablePdb::parse(&bytes).unwrap(), Limits::default());
    assert_eq!(pdb.embedded_sources().count(), 3);
    for (row, source) in pdb.embedded_sources() {
        let (document, content) =
            (pdb.document(row).unwrap(), source.unwrap().content(&limits).unwrap());
        assert_eq!(*content, std::fs::read(fixture(&document.name(&limits).unwrap())).unwrap());
        assert_eq!(document.hash().unwrap().matches(&content), Some(true));
    }
}
