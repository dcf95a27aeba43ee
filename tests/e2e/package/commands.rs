//! The hidden commands that the package runs, without MSBuild.

use ilsym_testkit::{Point, Rewrite, Version, WindowsPdb, fixture_bytes, other_pdb, shop_pdb};

use crate::support::{Ran, Sandbox};

/// Runs the step that follows `Publish`, on the folder `publish`. `list` names the build's other files.
fn after_publish(sandbox: &Sandbox, store: &str, list: &str) -> Ran {
    sandbox.write("list.txt", list);
    let settings = [
        ("ILSYM_MSBUILD_FOLDER", "publish"),
        ("ILSYM_MSBUILD_LIST", "list.txt"),
        ("ILSYM_MSBUILD_STORE", store),
        ("ILSYM_MSBUILD_RELEASE", "1"),
        ("ILSYM_MSBUILD_REMOVE_PDBS", "True"),
    ];
    sandbox.pipe_with(&settings, &["msbuild-publish"], "")
}

#[test]
fn only_pdbs_that_the_store_wholly_replaces_are_removed() {
    let sandbox = Sandbox::new();
    let mut damaged = other_pdb(0);
    damaged.method(&[Point::at(0, 1).in_document(9)]);
    let mut altered = ilsym_testkit::Pdb::one_point("/src/Cart.cs", 13);
    altered.id = shop_pdb().id;
    let mixed = WindowsPdb { machine: 0x8664, guid: [5; 16], ..WindowsPdb::one_point("a.cpp", 1) };
    sandbox.write("publish/a/Good.pdb", shop_pdb().build());
    sandbox.write("publish/b/Altered.pdb", altered.build());
    sandbox.write("publish/Damaged.pdb", damaged.build());
    sandbox.write("publish/Mixed.pdb", mixed.build());
    sandbox.write("publish/Native.pdb", WindowsPdb::native().build());
    sandbox.write("publish/Tables.dll", fixture_bytes("embedded/Tables.dll"));
    sandbox.write("publish/Windows.pdb", fixture_bytes("windows/Edges.pdb"));
    let before = sandbox.list("publish");

    sandbox.write("a file", "");
    after_publish(&sandbox, "a file/store", "").exits(1).prints("ilsym : error ILSYM002: ");
    after_publish(&sandbox, "publish/store", "").exits(1).prints("would ship with the app");
    assert_eq!(sandbox.list("publish"), before);

    after_publish(&sandbox, "store", "")
        .ok()
        .prints("ilsym : warning ILSYM001: ")
        .prints("removed 2 PDBs");
    assert_eq!(
        sandbox.list("publish"),
        ["Damaged.pdb", "Mixed.pdb", "Native.pdb", "Tables.dll", "b/Altered.pdb"]
    );
}

#[test]
fn the_release_has_only_the_builds_that_were_published() {
    let sandbox = Sandbox::new();
    let compiled = Version::without_id("App", 1);
    let (trimmed, unused) = (compiled.after(Rewrite::Trimmed), Version::without_id("Unused", 1));
    compiled.write(&sandbox, "obj");
    unused.write(&sandbox, "obj");
    trimmed.write_pdb(&sandbox, "linked");
    trimmed.write_assembly(&sandbox, "publish");
    let list = "project=obj/App.dll\nreference=obj/Unused.dll\npdbs=linked\n";
    let ran = after_publish(&sandbox, "store", list).ok().prints("1 converted");
    assert!(!ran.out.contains("warning"), "{}", ran.out);
    let resolved =
        sandbox.pipe(&["symbolicate", "--store", "store", "--release", "1"], trimmed.frame());
    resolved.ok().prints(&format!("App.cs:line {}", trimmed.line()));
}

#[test]
fn a_project_without_its_pdb_gets_a_warning_with_the_cause_and_a_package_gets_none() {
    let compiled = Version::without_id("App", 1);
    for (shipped, cause) in [
        (compiled, "the one that the compiler wrote was not found"),
        (compiled.after(Rewrite::Woven), "a tool rewrote it after the compiler"),
    ] {
        let sandbox = Sandbox::new();
        compiled.write_assembly(&sandbox, "obj");
        shipped.write_assembly(&sandbox, "publish");
        Version::without_id("Package", 1).write_assembly(&sandbox, "publish");
        let ran = after_publish(&sandbox, "store", "project=obj/App.dll").ok().prints(cause);
        assert_eq!(ran.out.matches("warning ILSYM001").count(), 1, "{}", ran.out);
    }
}

#[test]
fn the_id_replaces_the_placeholder_in_the_modules_name_and_nowhere_else() {
    let sandbox = Sandbox::new();
    let stamp =
        || sandbox.pipe_with(&[("ILSYM_MSBUILD_ASSEMBLY", "App.dll")], &["msbuild-stamp"], "");
    let build = Version::with_id("App", 1);
    let named = |module: &str| build.assembly_named(module, "App_unstamped~~~.dll.pdb");
    sandbox.write("App.dll", named("App_unstamped~~~.dll").build());
    for _ in 0..2 {
        assert_eq!(stamp().ok().out, "done\n");
        assert_eq!(sandbox.read("App.dll"), named(&build.module_name()).build());
    }

    let mut without_debug_id = named("App_unstamped~~~.dll");
    without_debug_id.debug.clear();
    sandbox.write("App.dll", without_debug_id.build());
    assert_eq!(stamp().ok().out, "impossible\n");
    sandbox.write("App.dll", "no assembly");
    stamp().fails_with("App.dll");
}
