//! `ilsym sources`

use ilsym_testkit::{Pdb, fixture, fixture_bytes, hashed_pdb};

use crate::support::Sandbox;

#[test]
fn each_document_is_embedded_linked_or_neither() {
    let sandbox = Sandbox::new();
    let listing =
        sandbox.run(&["sources", "--json", &fixture("csharp-release/Shop.dll")]).ok().json();
    let view = listing["documents"]
        .as_array()
        .unwrap()
        .iter()
        .find(|document| document["path"] == "/src/Views/Cart.cshtml")
        .unwrap();
    assert_eq!(
        [&view["status"], &view["url"]],
        ["linked", "https://example.com/shop/raw/4f2a/Views/Cart.cshtml"]
    );
    assert_eq!(listing["documents"][0]["status"], "embedded");
    sandbox
        .run(&["sources", &fixture("basic-debug/Ledger.pdb")])
        .ok()
        .prints("none      /src/Ledger.vb");
}

#[test]
fn one_file_prints_exactly_and_only_a_cache_that_was_asked_to_keeps_it() {
    let sandbox = Sandbox::new();
    let pdb = fixture("csharp-release/Shop.pdb");
    sandbox.run(&["convert", &pdb, "-o", "with", "--sources"]).ok();
    sandbox.run(&["convert", &pdb, "-o", "without"]).ok();
    for (file, name) in [(&*pdb, "/src/Size.cs"), (&pdb, "Size.cs"), ("with", "src\\Size.cs")] {
        assert_eq!(
            sandbox.run(&["sources", file, "--print", name]).ok().bytes,
            fixture_bytes("src/Size.cs")
        );
    }
    sandbox.run(&["sources", "without", "--print", "Size.cs"]).fails_with("not embedded");
    sandbox.run(&["sources", "with", "--print", "ize.cs"]).fails_with("0 documents");
}

#[test]
fn extraction_writes_the_files_that_were_compiled() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["sources", &fixture("csharp-debug/Shop.pdb"), "--extract", "out"])
        .ok()
        .prints("3 of 4 documents");
    assert_eq!(sandbox.list("out"), ["src/Reporter.cs", "src/Shop.cs", "src/Size.cs"]);
    assert_eq!(sandbox.read("out/src/Shop.cs"), fixture_bytes("src/Shop.cs"));
}

fn embedding(names: &[&str]) -> Pdb {
    let mut pdb = Pdb::default();
    for name in names {
        let row = pdb.document(name);
        pdb.embed(row, 0, name.as_bytes());
    }
    pdb
}

#[test]
fn no_name_leaves_the_folder_or_takes_anothers_file() {
    let sandbox = Sandbox::new();
    let names = [
        "../../up.cs",
        "C:\\a\\..\\..\\b.cs",
        "\\\\host\\share\\c.cs",
        "/",
        "..",
        "nul.cs",
        "e\x1b.cs",
        "Same.cs",
        "same.cs",
        "f.cs:stream",
    ];
    sandbox.write("a.pdb", embedding(&names).build());
    sandbox.run(&["sources", "a.pdb", "--extract", "deep/er/out"]).ok();
    let mut contents: Vec<String> = sandbox
        .list("deep/er/out")
        .iter()
        .map(|file| String::from_utf8(sandbox.read(&format!("deep/er/out/{file}"))).unwrap())
        .collect();
    contents.sort_by_key(|content| names.iter().position(|name| name == content));
    assert_eq!(contents, names);
    assert_eq!(sandbox.list("").len(), names.len() + 1);
    assert!(sandbox.list("").iter().all(|file| !file.contains(['\x1b', ':'])));
}

#[cfg(unix)]
#[test]
fn links_in_the_target_folder_are_not_followed() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pdb", embedding(&["/link/a.cs", "/file.cs"]).build());
    sandbox.write("outside/kept", "kept");
    sandbox
        .shell("mkdir out && ln -s ../outside out/link && ln -s ../outside/kept out/file.cs")
        .ok();
    sandbox.run(&["sources", "a.pdb", "--extract", "out"]).fails_with("is a link");
    assert_eq!(
        (sandbox.list("outside"), sandbox.read("outside/kept")),
        (vec!["kept".to_owned()], b"kept".to_vec())
    );
}

#[test]
fn content_that_fails_its_hash_is_not_written() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pdb", hashed_pdb(b"a\r\nc\r\n"));
    sandbox
        .run(&["sources", "a.pdb", "--extract", "out"])
        .fails_with("/a.cs: its embedded source does not match");
    sandbox.run(&["check", "a.pdb"]).fails_with("does not match");
    assert_eq!(sandbox.list("out"), [""; 0]);
}
