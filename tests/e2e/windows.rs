//! What is different on Windows.

use std::os::windows::process::CommandExt;

use ilsym_testkit::{Assembly, STORE_KEY, shop_pdb};

use crate::support::{Ran, Sandbox};

const FRAME: &str = "   at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0\r\n";

fn with_build(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut pdb = shop_pdb();
    pdb.embed(1, 0, b"source");
    sandbox.write(&format!(r"{folder}\Shop.pdb"), pdb.build());
    sandbox.write(&format!(r"{folder}\Shop.dll"), Assembly::shop(pdb.id).build());
    sandbox
}

#[test]
fn wildcards_are_expanded_in_files_and_nowhere_else() {
    let sandbox = with_build("my [1] app");
    sandbox.write("1.log", FRAME);
    sandbox.run(&["check", r"my [1] app\*.DLL"]).ok().prints(r"my [1] app\Shop.dll: ok");
    sandbox.run(&["convert", r"my*\Sho?.*", "--store", "store", "--release", "1.*"]).ok();
    sandbox.run(&["*.log", "--store", "store", "--release", "1.*"]).ok().prints("line 12");
    sandbox.run(&["check", "*.exe"]).fails_with("*.exe: no file matches");
}

#[test]
fn a_backslash_before_the_closing_quote_is_named() {
    let sandbox = with_build("publish");
    for line in [
        r#"convert "publish\" --store s"#,
        r#"convert publish --store "my store\" --release 1"#,
        r#"symbolicate --symbols "publish\" crash.log"#,
    ] {
        Ran::of(sandbox.command(&[]).raw_arg(line), b"")
            .exits(2)
            .says("leave out the final backslash");
    }
}

#[test]
fn drive_letters_and_verbatim_paths_are_no_urls() {
    let sandbox = with_build("publish");
    let folder = sandbox.path("publish").display().to_string();
    let spellings = [
        folder.replacen(r":\", "://", 1),
        format!(r"\\?\{folder}"),
        format!(r"C:\absent;{folder};"),
        format!(r"srv*C:\absent*{folder}"),
    ];
    for (index, symbols) in spellings.iter().enumerate() {
        let store =
            sandbox.path(&index.to_string()).display().to_string().replacen(r":\", "://", 1);
        sandbox
            .pipe(&["symbolicate", "--symbols", symbols, "--store", &store], FRAME)
            .ok()
            .prints("line 12");
    }
    sandbox.run(&["convert", &spellings[1], "--store", &format!(r"{}\..s", spellings[1])]).ok();
    sandbox.run(&["symbolicate", "--remote-store", r"\\server\share"]).fails_with("with --store");
}

#[test]
fn long_paths_work() {
    let deep = ["a folder with a name of forty characters"; 8].join(r"\");
    let sandbox = with_build(&deep);
    let store = format!(r"{deep}\store");
    sandbox.run(&["convert", &deep, "--store", &store, "--release", "1"]).ok();
    sandbox.pipe(&["symbolicate", "--store", &store, "--release", "1"], FRAME).prints("line 12");
    sandbox.run(&["sources", &format!(r"{deep}\Shop.pdb"), "--extract", &deep]).ok();
}

#[test]
fn reserved_names_are_releases_like_any_other_and_nul_is_a_device() {
    let sandbox = with_build("publish");
    for release in ["CON", "nul.1", "a:b."] {
        sandbox.run(&["convert", "publish", "--store", "store", "--release", release]).ok();
        sandbox
            .pipe(&["symbolicate", "--store", "store", "--release", release], FRAME)
            .prints("line 12");
    }
    sandbox.run(&["convert", r"publish\Shop.dll", "-o", "NUL"]).ok();
}

#[test]
fn a_kill_between_the_two_renames_of_a_replacement_loses_nothing() {
    let sandbox = with_build("publish");
    sandbox.run(&["convert", "publish", "--store", "store", "--release", "1"]).ok();
    let cache = sandbox.path(&format!("store/{STORE_KEY}"));
    std::fs::rename(&cache, cache.with_extension("ilsym.replaced")).unwrap();
    let resolve = || sandbox.pipe(&["symbolicate", "--store", "store", "--release", "1"], FRAME);
    resolve().prints("line 12");
    sandbox.run(&["convert", r"publish\Shop.pdb", "--store", "store", "--sources"]).ok();
    assert!(ilsym_cache::CacheFile::read(&cache).unwrap().cache().names().is_some());
    assert!(!cache.with_extension("ilsym.replaced").exists());
}
