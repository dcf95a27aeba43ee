//! `--any-release`: a frame gets a line only if all the releases that fit its trace agree.

use ilsym_testkit::{Assembly, DebugEntry, Pdb, Point, TypeDef};
use serde_json::json;

use crate::support::{Ran, Sandbox};

/// `static void M()`
const NO_PARAMETERS: &[u8] = &[0, 0, 1];

/// Stores a build of `Shop.Cart` whose methods have these names and lines.
fn release(sandbox: &Sandbox, names: &[&str], id_byte: u8, methods: [(&str, u32); 2]) {
    let mut pdb = Pdb::with_document("/src/Cart.cs");
    pdb.id[0] = id_byte;
    for (_, line) in methods {
        pdb.method(&[Point::at(0, line)]);
    }
    let mut assembly = Assembly::new("Shop.dll", [id_byte; 16]);
    assembly.debug.push(DebugEntry::code_view(pdb.id, "Shop.pdb"));
    let methods = methods.map(|(name, _)| (name, NO_PARAMETERS));
    assembly.add_type(TypeDef { namespace: "Shop", name: "Cart", methods: &methods });
    sandbox.write("publish/Shop.dll", assembly.build());
    sandbox.write("publish/Shop.pdb", pdb.build());
    for name in names {
        sandbox.run(&["convert", "publish", "--store", "store", "--release", name]).ok();
    }
}

fn symbolicate(second_method: &str, flags: &[&str]) -> Ran {
    let sandbox = Sandbox::new();
    release(&sandbox, &["1.0", "1.0.1"], 1, [("Add", 10), ("Pay", 20)]);
    release(&sandbox, &["1.1"], 2, [("Add", 10), ("Pay", 25)]);
    release(&sandbox, &["2.0"], 3, [("Add", 11), ("Refund", 30)]);
    let log = format!(
        "   at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x2
   at Shop.Cart.{second_method}() in Shop.dll:token 0x6000002+0x2\n"
    );
    sandbox.pipe(&[&["symbolicate", "--store", "store", "--any-release"], flags].concat(), log).ok()
}

#[test]
fn one_frame_can_settle_the_release_for_the_others() {
    symbolicate("Refund", &[])
        .prints("Add() in /src/Cart.cs:line 11")
        .prints("Refund() in /src/Cart.cs:line 30")
        .says("releases that fit 1 trace: \"2.0\"\n");
}

#[test]
fn a_frame_on_which_the_fitting_releases_differ_is_left() {
    let frames = symbolicate("Pay", &["--json"]).json_lines();
    assert_eq!(frames[0]["line"], 10);
    assert_eq!(frames[1]["status"], "ambiguous_build");
    let mut releases = frames[0]["releases"].as_array().unwrap().clone();
    releases.sort_by_key(|name| name.as_str().unwrap().to_owned());
    assert_eq!(json!(releases), json!(["1.0", "1.0.1", "1.1"]));
}

#[test]
fn releases_can_be_listed_once_for_all_the_frames_that_share_them() {
    let frames = symbolicate("Refund", &["--json", "--releases-once"]).json_lines();
    assert_eq!([&frames[0]["release_set"], &frames[1]["release_set"]], [0, 0]);
    assert_eq!(
        [frames[0].get("releases"), frames[1].get("releases")],
        [Some(&json!(["2.0"])), None]
    );
}

#[test]
fn nothing_resolves_if_no_release_fits() {
    symbolicate("Ship", &[]).says("resolved 0 of 2 frames").says("releases that fit 1 trace: none");
}

#[test]
fn a_crash_reports_mvid_chooses_its_release_or_rules_out_all() {
    let sandbox = Sandbox::new();
    release(&sandbox, &["1"], 0x11, [("Add", 10), ("Pay", 20)]);
    release(&sandbox, &["2"], 0x22, [("Add", 11), ("Pay", 21)]);
    let run = |digit: &str| {
        let mvid = [8, 4, 4, 4, 12].map(|length| digit.repeat(length)).join("-");
        let report =
            format!("#00 [1] Shop.Cart.Add + 0x2 (token=0x6000001)\n[1] Shop.dll {{{mvid}}}\n");
        sandbox.pipe(&["symbolicate", "--store", "store", "--any-release"], report).ok()
    };
    run("2").prints("/src/Cart.cs:line 11").says("releases that fit 1 trace: \"2\"");
    run("3").says("resolved 0 of 1").says("releases that fit 1 trace: none");
}
