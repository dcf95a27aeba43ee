//! A path or a name cannot become a formula, control a terminal, or break a file system's limit.

use ilsym_testkit::{Pdb, SHOP_FRAME, Version, event_with, shop_image, trace_of};

use crate::support::Sandbox;

fn with_path(path: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("build/Shop.pdb", Pdb::one_point(path, 12).build());
    sandbox
}

#[test]
fn a_path_with_semicolons_stays_in_its_cell_of_a_table_without_a_heading() {
    let sandbox = with_path("/src/a;=2+2;b.cs");
    let resolve = |log: &str| sandbox.pipe(&["symbolicate", "--symbols", "build"], log).ok().out;
    let (frame, resolved) =
        (SHOP_FRAME.trim_end(), "   at Shop.Cart.Add() in /src/a;=2+2;b.cs:line 12");
    for (message, other_rows) in [("", ""), ("", "2;fine;y\n"), ("Boom", "2;fine;y\n")] {
        assert_eq!(
            resolve(&format!("1;{message}{frame};x\n{other_rows}")),
            format!("1;\"{message}{resolved}\";x\n{other_rows}")
        );
    }
    assert_eq!(resolve(&format!("Boom; again\n{frame}\n")), format!("Boom; again\n{resolved}\n"));
}

#[test]
fn json_has_no_character_that_controls_a_terminal() {
    let sandbox = with_path("/src/\u{9b}\u{202e}\u{7f}.cs");
    let symbolicate = ["symbolicate", "--json", "--symbols", "build"];
    let outputs = [
        sandbox.pipe(&symbolicate, SHOP_FRAME),
        sandbox.pipe(&symbolicate, event_with(shop_image())),
        sandbox.run(&["lookup", "--json", "build/Shop.pdb", "0x6000001+0x0"]),
        sandbox.run(&["inspect", "--json", "--documents", "build/Shop.pdb"]),
        sandbox.run(&["sources", "--json", "build/Shop.pdb"]),
    ];
    for output in outputs {
        let json = output.ok().prints(r"/src/\u009b\u202e\u007f.cs").out;
        assert!(json.is_ascii() && !json.contains('\u{7f}'), "{json}");
    }
}

#[test]
fn a_releases_name_can_have_any_200_characters() {
    let (sandbox, build) = (Sandbox::new(), Version::with_id("App", 1));
    build.write(&sandbox, "build");
    let in_store = |args: &[&str]| sandbox.run(&[args, &["--store", "store"]].concat());
    sandbox.write("crash.log", trace_of(&[build]));
    for name in ["版".repeat(28), "😀".repeat(200), "A".repeat(200), "a".repeat(200)] {
        in_store(&["convert", "build", "--release", &name]).ok();
        in_store(&["symbolicate", "crash.log", "--release", &name]).ok().prints("App.cs:line 110");
        assert_eq!(in_store(&["store", "list", "--json"]).json()["releases"][0]["name"], name);
        in_store(&["store", "list", &name]).ok().prints("App_");
        in_store(&["symbolicate", "crash.log", "--release", "other"]).fails_with(&name);
        in_store(&["store", "check"]).ok();
        in_store(&["store", "remove", &name]).ok();
    }
    in_store(&["convert", "build", "--release", ""]).exits(2).says("a value is required");
    in_store(&["convert", "build", "--release", &"a".repeat(201)])
        .exits(2)
        .says("at most 200 characters, and this one has 201");
}
