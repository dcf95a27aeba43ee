//! Embedded sources and Source Link.

use ilsym_pdb::{Limits, PortablePdb};
use ilsym_testkit::{EMBEDDED_SOURCE, MODULE, Pdb, SOURCE_LINK, deflate};
use serde_json::json;

use crate::sources::hashed;
use crate::support::{Converted, Sandbox, assert_has, shop_pdb};

fn with_file(pdb: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.pdb", pdb);
    sandbox
}

#[test]
fn f3_f6_f43_f44_f46_each_document_is_judged_by_itself() {
    let mut pdb = Pdb::one_point("/src/raw.cs", 1);
    pdb.document("/SRC/C#/linked é.cs");
    pdb.document("/exact.cs");
    pdb.document("/neither.cs");
    pdb.embed(1, 0, b"short");
    pdb.custom(0x0600_0000, EMBEDDED_SOURCE, b"\0\0\0\0misplaced");
    pdb.custom(MODULE, SOURCE_LINK, b"\xef\xbb\xbf{\"x\":1,\"documents\":{\"/src/*\":\"https://h.test/*\",\"/exact.cs\":\"https://h.test/e\",},}");
    let sandbox = with_file(&pdb.build());
    sandbox.run(&["convert", "a.pdb", "--sources", "--strict"]).ok();
    for file in ["a.pdb", "a.ilsym"] {
        let listing = sandbox.run(&["sources", file, "--json"]).ok().json();
        let expected = json!([
            ["embedded", "https://h.test/raw.cs"],
            ["linked", "https://h.test/C%23/linked%20%C3%A9.cs"],
            ["linked", "https://h.test/e"],
            ["none", null]
        ]);
        assert_eq!(
            json!([0, 1, 2, 3].map(|index| [
                &listing["documents"][index]["status"],
                &listing["documents"][index]["url"]
            ])),
            expected
        );
    }
}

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

#[test]
fn f45_a_hash_matches_under_either_line_ending() {
    for content in [&b"a\r\nb\r\n"[..], b"a\nb\n"] {
        assert_eq!(
            with_file(&hashed(content)).run(&["sources", "a.pdb", "--print", "1"]).ok().bytes,
            content
        );
    }
}
