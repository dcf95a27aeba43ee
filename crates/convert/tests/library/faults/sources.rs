//! Embedded sources and Source Link.

use ilsym_pdb::{Limits, PortablePdb};
use ilsym_testkit::{MODULE, SOURCE_LINK, assert_has, deflate, shop_pdb};

use crate::support::Converted;

#[test]
fn f8_a_sources_stated_size_is_checked_and_never_trusted() {
    let data = deflate(&[b'a'; 1000]);
    for (format, cause) in [
        (-1, "reserved"),
        (i32::MAX, "over the limit"),
        (10, "size that it states"),
        (1001, "size that it states"),
    ] {
        let mut pdb = shop_pdb();
        pdb.embed(1, format, &data);
        let bytes = pdb.build();
        let (_, source) = PortablePdb::parse(&bytes).unwrap().embedded_sources().next().unwrap();
        assert_has(
            &source.and_then(|source| source.content(&Limits::default())).unwrap_err().to_string(),
            cause,
        );
        assert_eq!(Converted::sound(&bytes).line(1, 0), Some(12));
    }
}

#[test]
fn f44_a_bad_source_link_costs_only_the_links() {
    for json in
        [&b"{\"documents\":"[..], b"\xff", br#"{"documents":{"/a*b":"u"}}"#, br#"{"documents":[]}"#]
    {
        let mut pdb = shop_pdb();
        pdb.custom(MODULE, SOURCE_LINK, json);
        let converted = Converted::of(&pdb.build());
        assert_eq!(
            (converted.line(1, 0), converted.file.cache().source_link_rules().count()),
            (Some(12), 0)
        );
        assert_has(&converted.warnings, "source URLs are dropped");
    }
}
