//! What a caller's limits do.

use ilsym_convert::Options;
use ilsym_pdb::PortablePdb;
use ilsym_testkit::{assert_has, fixture_bytes, shop_pdb};

#[test]
fn callers_can_change_the_limits() {
    let mut options = Options::default();
    options.limits.input_bytes = 100;
    let error = ilsym_convert::convert_with(&shop_pdb().build(), &options).unwrap_err();
    assert_has(&error.to_string(), "size in bytes is over the limit of 100");
}

#[test]
fn a_method_over_the_limit_is_not_read() {
    let [assembly, pdb] =
        ["dll", "pdb"].map(|ending| fixture_bytes(&format!("infer-debug/Infer.{ending}")));
    let mut options = Options::default();
    options.call_sites = true;
    options.limits.method_bytes = 500;
    let assembly = ilsym_pdb::Assembly::parse(&assembly).unwrap();
    let conversion = ilsym_convert::convert_parsed(
        &PortablePdb::parse(&pdb).unwrap(),
        Some(&assembly),
        &options,
    );
    let warnings: Vec<String> = conversion.unwrap().warnings().messages().collect();
    assert_eq!(warnings.len(), 1, "only `Main` is that long");
    assert_has(&warnings[0], "the size of a method's IL is over the limit of 500");
}
