//! What each route answers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{assert_has, fixture, fixture_bytes, gzip, trace_of, utf16, zstd_frame};
use serde_json::json;

use super::{Served, record};
use crate::build_ids::publish;
use crate::support::Sandbox;
use crate::support::emulator::{Cloud, Emulator};

const LINE: &str = "/src/Shop.cs:line 29";

#[test]
fn a_body_is_answered_as_the_command_prints_it() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1 & 2");
    let served = Served::start(&sandbox, &["--store", "store"]);
    let log = fixture_bytes("crash.log");
    let event = fixture_bytes("csharp-release/event.json");
    let bodies = [
        gzip(&log),
        utf16(str::from_utf8(&log).unwrap(), u16::to_le_bytes),
        [&b"{}\n{\"type\":\"event\"}\n"[..], &event].concat(),
        b"   at Shop.Stock.Check(Int32 count)".to_vec(),
        Vec::new(),
        log.clone(),
        event,
    ];
    let choices: [(&str, &[&str]); 4] = [
        ("", &[]),
        ("release=1+%26+2&infer=false", &["--release", "1 & 2"]),
        ("any-release&infer=true&context=2", &["--any-release", "--infer", "--context", "2"]),
        ("any-release=1&json", &["--any-release", "--json"]),
    ];
    for (query, flags) in choices {
        for body in &bodies {
            let printed =
                sandbox.pipe(&[&["symbolicate", "--store", "store"], flags].concat(), body);
            assert_eq!(served.post(query, body).is(200, "").body, printed.bytes, "{query}");
        }
    }
    served.post("any-release", log).is(200, LINE);
}

#[test]
fn mistakes_get_their_status_and_their_cause() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--store", "store"]);
    served.post("any-release", "").is(404, "does not exist");
    served.get("/releases").is(200, r#""total":0"#);
    record(&sandbox, "csharp-release", "1.4.2");
    served.post("release=1.4.3", "").is(404, r#"the nearest: "1.4.2""#);
    served.post("release=../../x", "").is(404, "not in the store");
    served.post(&format!("release={}", "X".repeat(300)), "").is(404, "not in the store");
    served.post("release=1&any-release", "").is(400, "exclude each other");
    served.post("symbols=/etc", "").is(400, "is no parameter");
    served.post("context=-1", "").is(400, "must be a number");
    served.post("infer=perhaps", "").is(400, "must be true");
    served.post("", &gzip(b"a log that breaks off")[..20]).is(400, "damaged or cut short");
    served.post("infer&infer", "").is(400, "given twice");
    served.post("", fixture_bytes("csharp-release/Shop.pdb")).is(400, "this is a Portable PDB");
    served.post("", zstd_frame(&[&b"x"[..]; 17_000], 31)).is(400, "Zstandard window");
    served.post("", zstd_frame(&[&b"x"[..]; 17_000], 27)).is(413, "the inflated body");
    served.send("POST /symbolicate", "Content-Encoding: br\r\n", b"x").is(415, "gzip or zstd");
    served.get("/symbolicate").is(405, "");
    served.get("/store/releases").is(404, "no such route");
}

#[test]
fn releases_are_listed_newest_first_filtered_and_paged() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--store", "store"]);
    let names = |query: &str| {
        let page = served.get(&format!("/releases?{query}")).is(200, "").json();
        let names: Vec<_> =
            page["releases"].as_array().unwrap().iter().map(|release| &release["name"]).collect();
        json!([names, page["total"], page["next_offset"]])
    };
    for (release, recorded) in [("Shop 1", 100), ("other", 300), ("shop-2", 200)] {
        let key = release.replace('S', "_53").replace(' ', "_20");
        sandbox.write(
            &format!("store/releases/r-{key}.json"),
            json!({"modules": [], "recorded": recorded}).to_string(),
        );
    }
    assert_eq!(names(""), json!([["other", "shop-2", "Shop 1"], 3, null]));
    assert_eq!(names("filter=SHOP&limit=1"), json!([["shop-2"], 2, 1]));
    assert_eq!(names("filter=SHOP&limit=1&offset=1"), json!([["Shop 1"], 2, null]));
    assert_eq!(
        served.get("/releases").json()["releases"][0],
        json!({"name": "other", "recorded": "1970-01-01T00:05:00Z", "modules": 0})
    );
}

#[test]
fn a_build_resolves_as_soon_as_it_is_converted_even_if_it_was_missed() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--store", "store"]);
    let event = fixture_bytes("csharp-release/event.json");
    assert!(!served.post("", &event).text().contains("symbolicated"));
    served.post("release=new", "").is(404, "");
    record(&sandbox, "csharp-release", "new");
    served.get("/releases").is(200, r#""name":"new""#);
    served.post("", &event).is(200, "symbolicated");
    served.post("release=new", fixture_bytes("crash.log")).is(200, LINE);
}

#[test]
fn metrics_count_requests_latency_and_frames() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--symbols", &fixture("csharp-release")]);
    let log = "   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x10\n   at Other.Method()\n";
    served.post("infer", log).is(200, LINE);
    served.get("/secret");
    served.get("/healthz").is(200, "ok");
    let metrics = served.get("/metrics").text();
    assert!(!metrics.contains("secret"));
    for line in [
        r#"ilsym_requests_total{route="/symbolicate",code="200"} 1"#,
        r#"ilsym_requests_total{route="other",code="404"} 1"#,
        r#"ilsym_request_duration_seconds_count{route="/healthz"} 1"#,
        r#"ilsym_frames_total{status="resolved"} 1"#,
        r#"ilsym_frames_total{status="no_symbols"} 1"#,
    ] {
        assert_has(&metrics, line);
    }
}

#[test]
fn while_a_remote_store_is_down_what_is_cached_resolves_and_the_rest_says_why() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1");
    record(&sandbox, "basic-release", "2");
    let is_down = Arc::new(AtomicBool::new(false));
    let store = TestServer::start({
        let (is_down, folder) = (is_down.clone(), sandbox.path("store"));
        move |request| match std::fs::read(folder.join(&request.target[1..])) {
            _ if is_down.load(Ordering::SeqCst) => Reply::Status(500),
            file => file.map_or(Reply::Status(404), Reply::Body),
        }
    });
    let served = Served::start(&sandbox, &["--remote-store", &store.url]);
    served.post("release=1", fixture_bytes("crash.log")).is(200, LINE);
    is_down.store(true, Ordering::SeqCst);
    served.post("release=1", fixture_bytes("crash.log")).is(200, LINE);
    served.post("", fixture_bytes("csharp-release/event.json")).is(200, "symbolicated");
    served.post("", fixture_bytes("csharp-debug/event.json")).is(200, "fetching_failed");
    served.post("release=2", "").is(503, "500");
}

#[test]
#[ignore = "needs moto"]
fn with_emulators_a_bucket_is_served_until_it_dies_and_after() {
    let sandbox = Sandbox::new();
    let emulator = Emulator::start(Cloud::Amazon);
    let bucket = emulator.url("served");
    let variables = emulator.variables();
    let variables: Vec<(&str, &str)> =
        variables.iter().map(|(name, value)| (*name, value.as_str())).collect();
    let served = Served::start_with(&sandbox, &variables, &["--store", &bucket]);
    served.get("/releases").is(200, r#""total":0"#);
    emulator
        .run(
            &sandbox,
            &["convert", &fixture("csharp-release"), "--store", &bucket, "--release", "1"],
        )
        .ok();
    let assert_served = || {
        served.get("/releases").is(200, r#""name":"1""#);
        for query in ["release=1", "any-release"] {
            served.post(query, fixture_bytes("crash.log")).is(200, LINE);
        }
    };
    assert_served();
    emulator.killer()();
    assert_served();
    served.post("release=2", "").is(503, &bucket);
}

#[test]
fn a_build_id_or_a_record_says_which_release_a_trace_is_from() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--store", "store"]);
    let [package, app] = publish(&sandbox, 1);
    served.post("", trace_of(&[package, app])).is(200, "Kit.dll:token");
    sandbox.run(&["convert", "1", "--store", "store", "--release", "1"]).ok();
    let resolved = format!("Kit.cs:line {}", package.line());
    served.post("", trace_of(&[package, app])).is(200, &resolved);
    let record = serde_json::json!({"error": package.frame(), "app": {"version": "1"}});
    served.post("release-from=app.version", record.to_string()).is(200, &resolved);
}
