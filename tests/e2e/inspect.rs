//! `ilsym inspect`

use ilsym_testkit::{Assembly, ID, Pdb, SERVER_KEY, fixture, fixture_text, shop_pdb};
use serde_json::Value;

use crate::support::Sandbox;

#[test]
fn an_assemblys_sentry_image_is_the_one_that_the_runtime_made() {
    let sandbox = Sandbox::new();
    let mut image = sandbox
        .run(&["inspect", "--json", &fixture("csharp-release/Shop.dll")])
        .ok()
        .json()["assembly"]["sentry_image"]
        .take();
    image["code_file"] = "Shop.dll".into();
    let event: Value = serde_json::from_str(&fixture_text("csharp-release/event.json")).unwrap();
    assert_eq!(image, event["debug_meta"]["images"][0]);
}

#[test]
fn each_kind_of_file_shows_its_ids() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    sandbox.write("Shop.dll", Assembly::shop(shop_pdb().id).build());
    sandbox.run(&["convert", "Shop.dll"]).ok();
    for (file, kind) in [("Shop.pdb", "pdb"), ("Shop.dll", "assembly"), ("Shop.ilsym", "cache")] {
        sandbox
            .run(&["inspect", file])
            .ok()
            .prints(kind)
            .prints(ID)
            .prints(SERVER_KEY)
            .prints("csharp");
        let report =
            sandbox.run(&["inspect", file, "--json", "--points", "--documents"]).ok().json();
        assert_eq!(
            (&report["points"][0]["line"], &report["documents"][0]["path"]),
            (&12.into(), &"/src/Cart.cs".into())
        );
        assert!(report.get("methods").is_none(), "only the chosen tables");
    }
}

#[test]
fn an_assembly_without_its_pdb_is_still_described() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.dll", Assembly::shop(shop_pdb().id).build());
    sandbox
        .run(&["inspect", "Shop.dll", "--all"])
        .ok()
        .prints("is not embedded in it and was not found")
        .prints("Shop.Cart\tAdd");
}

#[test]
fn names_cannot_drive_a_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pdb", Pdb::one_point("/a\x1b[2J\u{9b}\x07.cs", 3).build());
    for command in [&["inspect", "a.pdb", "--all"][..], &["sources", "a.pdb"]] {
        let ran = sandbox.run(command).ok().prints(r"/a\u{1b}[2J\u{9b}\u{7}.cs");
        assert!(!ran.out.contains(['\x1b', '\u{9b}', '\x07']));
    }
}
