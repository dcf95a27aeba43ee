//! An answer does not depend on what the store held before.

use ilsym_store::Store;
use ilsym_testkit::server::TestServer;
use ilsym_testkit::{
    FRAME_OF_ANOTHER_BUILD, SHOP_FRAME, STORE_KEY, fixture, fixture_bytes, fixture_text,
    native_pdb, other_pdb, shop_image, shop_pdb, write_rival_builds,
};

use crate::support::{Sandbox, id};

fn builds() -> Sandbox {
    let sandbox = Sandbox::new();
    write_rival_builds(&sandbox);
    sandbox
}

fn stored_line(sandbox: &Sandbox) -> u32 {
    Store::new(sandbox.path("store")).get(id()).unwrap().unwrap().lookup(1, 0).unwrap().line()
}

#[test]
fn a_verified_pdb_replaces_an_altered_one_and_is_never_replaced() {
    let sandbox = builds();
    let convert =
        |folder: &str| sandbox.run(&["convert", folder, "--store", "store", "--sources"]).ok();
    convert("altered");
    convert("alone").says("another PDB with the same id");
    assert_eq!(stored_line(&sandbox), 77);
    assert_eq!(convert("paired").prints("1 converted").err, "");
    convert("altered").says("another PDB with the same id");
    assert_eq!(stored_line(&sandbox), 12);
    assert_eq!(sandbox.ask(shop_image(), &["--store", "store"]).0["context_line"], "true");
}

#[test]
fn a_release_refuses_the_cache_of_an_altered_pdb() {
    let sandbox = builds();
    sandbox.run(&["convert", "stale", "--store", "store", "--release", "1"]).ok();
    sandbox.run(&["convert", "altered", "--store", "store"]).ok();
    let ran = sandbox
        .pipe(&["symbolicate", "--store", "store", "--release", "1", "--strict"], SHOP_FRAME);
    assert_eq!(ran.fails_with("checksum").out, SHOP_FRAME);
    sandbox.run(&["store", "check", "--store", "store"]).fails_with("from an altered PDB");
}

#[test]
fn the_remote_stores_cache_is_used_if_it_is_the_better() {
    for (local, input, expected) in [
        ("alone", FRAME_OF_ANOTHER_BUILD, FRAME_OF_ANOTHER_BUILD),
        ("altered", SHOP_FRAME, "   at Shop.Cart.Add() in /src/Cart.cs:line 12\n"),
    ] {
        let sandbox = builds();
        sandbox.run(&["convert", local, "--store", "store", "--release", "1"]).ok();
        sandbox.run(&["convert", "paired", "--store", "fleet"]).ok();
        let remote = TestServer::of_folder(sandbox.path("fleet"));
        let args =
            ["symbolicate", "--store", "store", "--remote-store", &remote.url, "--release", "1"];
        for _ in 0..2 {
            assert_eq!(sandbox.pipe(&args, input).ok().out, expected);
        }
        assert_eq!(remote.requests().len(), 1, "the better cache is kept");
    }
}

#[test]
fn context_never_adds_source_to_a_cache_that_was_made_without() {
    let sandbox = builds();
    sandbox.run(&["convert", "paired", "--store", "store"]).ok();
    let made = sandbox.read(&format!("store/{STORE_KEY}"));
    let args = ["symbolicate", "--store", "store", "-s", "paired", "--context", "0"];
    assert!(!sandbox.pipe(&args, SHOP_FRAME).ok().prints("12 | true").err.contains("warning"));
    assert_eq!(sandbox.read(&format!("store/{STORE_KEY}")), made);
}

#[test]
fn source_that_enters_a_named_store_gets_a_warning_and_the_flag_keeps_the_context() {
    let sandbox = builds();
    let run = |flags: &[&str]| {
        let args = [&["symbolicate", "-s", "paired", "--context", "0"], flags].concat();
        sandbox.pipe(&args, SHOP_FRAME).ok().prints("12 | true").err
    };
    let has_sources = |store: &str| {
        Store::new(sandbox.path(store)).get(id()).unwrap().unwrap().cache().has_sources()
    };
    assert!(run(&["--store", "with"]).contains("--no-sources") && has_sources("with"));
    for _ in 0..2 {
        assert!(!run(&["--store", "without", "--no-sources"]).contains("warning"));
        assert!(!has_sources("without"));
    }
    assert!(!run(&[]).contains("warning"), "the default store is the user's own");
}

#[test]
fn a_stale_pdb_is_never_recorded_for_its_assembly() {
    let log = fixture("stale-pdb/crash.log");
    let (assembly, pdb) =
        (fixture("stale-pdb/publish/Shop.dll"), fixture("stale-pdb/publish/Shop.pdb"));
    let other = fixture("basic-release");
    let orders: [&[&[&str]]; 3] =
        [&[&[&assembly, &pdb]], &[&[&assembly, &other], &[&pdb]], &[&[&pdb], &[&assembly, &other]]];
    for conversions in orders {
        let sandbox = Sandbox::new();
        for inputs in conversions {
            sandbox.run(&[&["convert", "--store", "s", "--release", "1"], *inputs].concat()).ok();
        }
        let ran = sandbox.run(&["symbolicate", &log, "--store", "s", "--release", "1", "--strict"]);
        assert_eq!(
            ran.fails_with("came with a stale PDB").out,
            fixture_text("stale-pdb/crash.log")
        );
        sandbox.run(&["store", "check", "--store", "s"]).ok();
    }
}

#[test]
fn frames_resolve_once_the_right_pdb_follows_a_stale_one() {
    for later in [&["alone"][..], &["alone", "--release", "1"], &["paired", "--release", "1"]] {
        let sandbox = builds();
        sandbox
            .run(&["convert", "stale", "--store", "s", "--release", "1"])
            .ok()
            .says("its PDB is stale");
        assert_eq!(
            sandbox.run(&[&["convert", "--store", "s", "--strict"], later].concat()).ok().err,
            ""
        );
        sandbox
            .pipe(&["symbolicate", "--store", "s", "--release", "1"], SHOP_FRAME)
            .ok()
            .prints("line 12");
    }
}

#[test]
fn output_never_replaces_an_assembly_or_a_pdb() {
    let sandbox = Sandbox::new();
    sandbox.write("A.pdb", shop_pdb().build());
    for victim in [fixture_bytes("csharp-release/Shop.dll"), other_pdb(0).build(), native_pdb()] {
        sandbox.write("victim", &victim);
        sandbox
            .run(&["convert", "A.pdb", "-o", "victim"])
            .fails_with("refusing to overwrite")
            .says("with -o");
        assert_eq!(sandbox.read("victim"), victim);
    }
}
