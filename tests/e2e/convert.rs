//! `ilsym convert INPUT [-o FILE]`

use ilsym_testkit::{ID, Pdb, delta_pdb, fixture, native_pdb, shop_pdb, zip};

use crate::support::Sandbox;

#[test]
fn the_cache_goes_beside_the_input_with_a_summary_of_one_line() {
    let sandbox = Sandbox::new();
    sandbox.write("in/Shop.Core.pdb", shop_pdb().build());
    let ran = sandbox
        .run(&["convert", "in/Shop.Core.pdb"])
        .ok()
        .prints("1 method, 1 point, 1 document")
        .prints(ID);
    assert_eq!((ran.out.lines().count(), ran.err.as_str()), (1, ""));
    assert_eq!(sandbox.list("in"), ["Shop.Core.ilsym", "Shop.Core.pdb"]);
    assert_eq!(
        sandbox.read("in/Shop.Core.ilsym"),
        ilsym_convert::convert(&shop_pdb().build()).unwrap().into_bytes()
    );
}

#[test]
fn an_empty_pdb_gives_a_valid_empty_cache() {
    let sandbox = Sandbox::new();
    sandbox.write("empty", Pdb::default().build());
    assert_eq!(
        sandbox.run(&["convert", "empty", "-o", "out/cache", "--json"]).ok().json()["points"],
        0
    );
    sandbox.run(&["check", "out/cache"]).ok();
    assert_eq!(sandbox.run(&["lookup", "out/cache", "1", "0"]).ok().out, "??:0\n");
}

#[test]
fn bad_input_names_the_file_and_the_cause_and_writes_nothing() {
    let pdb = shop_pdb().build();
    let cache = ilsym_convert::convert(&pdb).unwrap().into_bytes();
    let mut newer = cache.clone();
    newer[8] = 2;
    let cases: [(&[u8], &str); 8] = [
        (&native_pdb(), "describes machine code"),
        (&delta_pdb(), "hot-reload"),
        (b"", "empty"),
        (&pdb[..pdb.len() - 9], "cut short"),
        (b"<html>sign in</html>", "not a Portable PDB"),
        (&newer, "format version 2"),
        (&cache[..cache.len() - 1], "cut short"),
        (&zip(&[]), "--store"),
    ];
    for (bytes, cause) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("bad.pdb", bytes);
        for command in [
            &["convert", "bad.pdb"][..],
            &["lookup", "bad.pdb", "1", "0"],
            &["inspect", "bad.pdb"],
            &["sources", "bad.pdb"],
        ] {
            assert_eq!(sandbox.run(command).fails_with(cause).says("error: bad.pdb: ").out, "");
        }
        assert_eq!(sandbox.list(""), ["bad.pdb"]);
    }
    Sandbox::new().run(&["convert", "absent.pdb"]).fails_with("absent.pdb");
}

#[test]
fn wrong_usage_exits_2() {
    let sandbox = Sandbox::new();
    let pdb = &fixture("csharp-release/Shop.pdb");
    let cases: [&[&str]; 6] = [
        &[],
        &["convert", pdb, pdb],
        &["convert", pdb, "--release", "1"],
        &["convert", pdb, "-o", "x", "--store", "s"],
        &["lookup", pdb, "1"],
        &["lookup", pdb, "one", "2"],
    ];
    cases.iter().for_each(|args| _ = sandbox.run(args).exits(2));
}

#[cfg(unix)]
#[test]
fn the_cache_has_the_permissions_of_any_new_file() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    sandbox.shell(r#"umask 027; "$ILSYM" convert Shop.pdb"#).ok();
    assert_eq!(sandbox.path("Shop.ilsym").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[cfg(unix)]
#[test]
fn pipes_are_read_and_written_but_never_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    let script = r#"mkfifo out; cat out > copy & cat Shop.pdb | "$ILSYM" convert /dev/stdin -o out; wait; test -p out && "$ILSYM" lookup copy 1 0"#;
    sandbox.shell(script).ok().prints("/src/Cart.cs:12:9");
}
