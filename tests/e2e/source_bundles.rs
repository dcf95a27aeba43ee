//! Context from Sentry's source bundles.

use ilsym::{Config, EventOptions, Server, Source, Store, Symbolicator};
use ilsym_testkit::server::TestServer;
use ilsym_testkit::{fixture, fixture_bytes, fixture_text, zip};
use serde_json::{Value, json};

use crate::support::{Ran, Sandbox};

const KEY: &str = "lib.pdb/7bc61a1bdc244124aa7940fde4cfb9efFFFFFFFF/lib";

fn file(name: &str) -> Vec<u8> {
    fixture_bytes(&format!("events/source-bundle/{name}"))
}

fn symbolicate(sandbox: &Sandbox, flags: &[&str]) -> Ran {
    sandbox.pipe(&[&["symbolicate", "--store", "store"], flags].concat(), file("event.json")).ok()
}

/// Whether the frame has context, which must then be its line of the source file.
fn has_context(ran: &Ran) -> bool {
    let frame: Value = ran.json()["exception"]["values"][0]["stacktrace"]["frames"][0].take();
    let source = fixture_text("events/source-bundle/Lib.cs");
    let line = source.lines().nth(frame["lineno"].as_u64().unwrap() as usize - 1);
    frame["context_line"].as_str().inspect(|&context| assert_eq!(Some(context), line)).is_some()
}

fn bundle_of(debug_id: &str, text: &[u8]) -> Vec<u8> {
    let files = json!({"files/x.cs": {"type": "source", "path": ".\\obj\\..\\Lib.cs"}});
    let manifest = json!({"debug_id": debug_id, "files": files}).to_string();
    [
        b"SYSB\x02\0\0\0".to_vec(),
        zip(&[("files/x.cs", text), ("manifest.json", manifest.as_bytes())]),
    ]
    .concat()
}

#[test]
fn a_bundle_on_disk_gives_context_whatever_the_store_holds() {
    let (sandbox, build) = (Sandbox::new(), fixture("events/source-bundle"));
    sandbox
        .run(&["convert", &build, &format!("{build}/Lib.src.zip"), "--store", "store", "--strict"])
        .ok();
    assert!(!has_context(&symbolicate(&sandbox, &[])));
    assert!(has_context(&symbolicate(&sandbox, &["--symbols", &format!("{build}/Lib.src.zip")])));
    assert!(has_context(&symbolicate(&Sandbox::new(), &["--symbols", &build])));

    sandbox.write("keyed/pingme.txt", "");
    sandbox.write(&format!("keyed/{KEY}.src.zip"), file("Lib.src.zip"));
    assert!(has_context(&symbolicate(&sandbox, &["--symbols", "keyed"])));

    sandbox.run(&["convert", &build, "--store", "store", "--sources"]).ok().prints("1 converted");
    assert!(has_context(&symbolicate(&sandbox, &[])));
}

#[test]
fn a_server_is_asked_for_the_bundle_beside_its_pdb_when_context_is_wanted() {
    let files = [".pdb", ".src.zip"]
        .map(|ending| (format!("{KEY}{ending}"), file(&format!("Lib{ending}"))));
    let (server, sandbox) = (TestServer::of_files(files.to_vec()), Sandbox::new());
    for _ in 0..2 {
        assert!(has_context(&symbolicate(&sandbox, &["--symbols", &server.url])));
        assert_eq!(server.requests().len(), 2);
    }

    let sandbox = Sandbox::new();
    let mut config = Config::default();
    config.sources.push(Source::Server(Server::new(&server.url).unwrap()));
    config.store = Some(Store::new(sandbox.path("store")));
    config.proxy_from_environment = false;
    let lines_only = Symbolicator::new(config);
    let mut options = EventOptions::default();
    options.context_lines = None;
    let event = fixture_text("events/source-bundle/event.json");
    assert_eq!(lines_only.symbolicate_event(&event, &options).unwrap().resolved, 1);
    assert_eq!(server.requests().len(), 3);
    drop(lines_only);
    assert!(has_context(&symbolicate(&sandbox, &["--symbols", &server.url])));
}

#[test]
fn a_bundle_of_other_text_or_another_build_gives_no_context() {
    const ID: &str = "7bc61a1b-dc24-4124-aa79-40fde4cfb9ef-994defe6";
    let edited = [b"// A new first line.\n".to_vec(), file("Lib.cs")].concat();
    let cases = [
        (bundle_of(ID, &file("Lib.cs")), true, ""),
        (bundle_of(ID, &edited), false, "changed between the build and the bundling"),
        (bundle_of(&ID.replace("e6", "e7"), &file("Lib.cs")), false, ""),
        (file("Lib.src.zip")[..300].to_vec(), false, ""),
    ];
    for (bundle, gives_context, warning) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("build/Lib.pdb", file("Lib.pdb"));
        sandbox.write("build/any.name", bundle);
        assert_eq!(
            has_context(&symbolicate(&sandbox, &["--symbols", "build"]).says(warning)),
            gives_context
        );
        sandbox.run(&["convert", "build", "--store", "store", "--sources"]).ok().says(warning);
        assert_eq!(has_context(&symbolicate(&sandbox, &[])), gives_context);
    }
}
