//! A Windows PDB is known by its GUID and its DBI stream's age.

use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{
    GUID, SERVER_KEY, SHOP_FRAME, WindowsPdb, assembly_of_age, image_of_age, pdb_of_age, shop_pdb,
};

use crate::support::Sandbox;

fn line(sandbox: &Sandbox, age: u32, flags: &[&str]) -> Option<u64> {
    let (frame, _) = sandbox.ask(image_of_age(age), flags);
    frame["lineno"].as_u64()
}

#[test]
fn another_age_is_another_build() {
    let sandbox = Sandbox::new();
    sandbox.write("bin/Shop.dll", assembly_of_age(2));
    sandbox.write("bin/Shop.pdb", pdb_of_age(1, 11));
    sandbox.run(&["lookup", "bin/Shop.dll", "1", "0"]).fails_with("another build");
    sandbox.run(&["check", "bin/Shop.dll", "bin/Shop.pdb"]).fails_with("other build");
    assert_eq!(sandbox.pipe(&["symbolicate", "--symbols", "bin"], SHOP_FRAME).out, SHOP_FRAME);
    sandbox.run(&["convert", "bin", "--store", "store", "--release", "2"]).ok().says("stale");
    let from_store = ["symbolicate", "--store", "store", "--release", "2"];
    assert_eq!(sandbox.pipe(&from_store, SHOP_FRAME).out, SHOP_FRAME);
    assert_eq!(line(&sandbox, 2, &["--store", "store", "--symbols", "bin"]), None);

    sandbox.write("bin/Shop.pdb", pdb_of_age(2, 22));
    sandbox.run(&["convert", "bin/Shop.pdb", "--store", "store"]).ok();
    sandbox.pipe(&from_store, SHOP_FRAME).prints("Cart.cs:line 22");
    assert_eq!(
        [1, 2, 3].map(|age| line(&sandbox, age, &["--store", "store"])),
        [Some(11), Some(22), None]
    );
}

#[test]
fn an_events_age_is_decimal_and_a_keys_is_hex() {
    let digits = GUID.replace('-', "");
    let keys = [
        format!("shop.pdb/{digits}1a/shop.pdb"),
        format!("Shop.pdb/{}1A/Shop.pdb", digits.to_uppercase()),
        format!("Shop.pdb/{}1a/Shop.pdb", digits.to_uppercase()),
    ];
    for key in keys {
        let sandbox = Sandbox::new();
        sandbox.write("symbols/pingme.txt", "");
        sandbox.write(&format!("symbols/{key}"), pdb_of_age(26, 12));
        assert_eq!(line(&sandbox, 26, &["--symbols", "symbols"]), Some(12));
        let server = TestServer::start(move |request| match request.target[1..] == key {
            true => Reply::Body(pdb_of_age(26, 12)),
            false => Reply::Status(404),
        });
        assert_eq!(line(&Sandbox::new(), 26, &["--symbols", &server.url]), Some(12));
    }
}

#[test]
fn an_ios_assembly_still_finds_its_portable_pdb() {
    let sandbox = Sandbox::new();
    sandbox.write("bin/Shop.dll", assembly_of_age(1));
    sandbox.write("bin/Shop.pdb", shop_pdb().build());
    sandbox.pipe(&["symbolicate", "--symbols", "bin"], SHOP_FRAME).prints("/src/Cart.cs:line 12");
    let server = TestServer::start(|request| match &request.target[1..] {
        SERVER_KEY => Reply::Body(shop_pdb().build()),
        _ => Reply::Status(404),
    });
    assert_eq!(line(&Sandbox::new(), 1, &["--symbols", &server.url]), Some(12));
}

#[test]
fn source_indexing_adds_links_to_the_stored_cache() {
    let sandbox = Sandbox::new();
    let mut pdb = WindowsPdb::one_point(r"C:\src\Cart.cs", 12);
    sandbox.write("Shop.pdb", pdb.build());
    let convert = ["convert", "Shop.pdb", "--store", "store", "--strict"];
    sandbox.run(&convert).ok();
    let index = "SRCSRV: variables ---\nSRCSRVTRG=https://example.com/%var2%\n\
                 SRCSRV: source files ---\nC:\\src\\Cart.cs*v1/Cart.cs\nSRCSRV: end ---\n";
    pdb.named_streams.push(("srcsrv".to_owned(), index.into()));
    pdb.info_age += 1;
    sandbox.write("Shop.pdb", pdb.build());
    sandbox.run(&convert).ok().prints("1 converted");
    let (frame, _) = sandbox.ask(image_of_age(1), &["--store", "store"]);
    assert_eq!(frame["source_link"], "https://example.com/v1/Cart.cs");
}
