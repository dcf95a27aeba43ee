//! What a service meets when it is left running: large stores, outages, and clients that leave.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ilsym_testkit::bucket::{TestBucket, refusal};
use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{FrameForm, Version, event_with, fixture, fixture_bytes, shop_image, trace_of};

use super::{Answer, Served, eventually, record};
use crate::support::Sandbox;

fn record_version(sandbox: &Sandbox, store: &str, build: Version) {
    let name = build.number.to_string();
    build.write(sandbox, &name);
    sandbox.run(&["convert", &name, "--store", store, "--release", &name, "--call-sites"]).ok();
}

fn start_request(served: &Served, query: &str, body: &str) -> TcpStream {
    let length = format!("Content-Length: {}\r\n", body.len());
    let mut stream = served.open(&format!("POST /symbolicate?{query}"), &length);
    stream.write_all(body.as_bytes()).unwrap();
    stream
}

#[test]
fn any_release_gives_the_same_lines_when_few_caches_can_be_open() {
    let sandbox = Sandbox::new();
    let builds = Vec::from_iter((1..=12).map(|number| Version::without_id("App", number)));
    builds.iter().for_each(|&build| record_version(&sandbox, "store", build));
    let served = Served::start(&sandbox, &["--store", "store", "--cache-memory", "40000"]);
    for form in [FrameForm::DotNet, FrameForm::Android] {
        let log = builds[0].frame_in("Stop", form) + &builds[0].frame_in("Run", form);
        let answer = served.post("any-release&infer&json", log).text();
        let frames: Vec<serde_json::Value> =
            answer.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert_eq!(frames[0]["line"], Version::SHARED_LINE, "{answer}");
        assert_eq!(frames[1]["status"], "ambiguous_build");
    }
}

#[test]
fn a_new_release_reaches_the_catalog_that_requests_share() {
    let (sandbox, [old, new]) = (Sandbox::new(), [1, 2].map(|n| Version::without_id("App", n)));
    record_version(&sandbox, "store", old);
    let served = Served::start(&sandbox, &["--store", "store"]);
    let ask = || served.post("any-release&json", old.frame());
    ask().is(200, r#""line":100"#);
    record_version(&sandbox, "store", new);
    ask().is(200, "ambiguous_build");
    sandbox.run(&["store", "remove", "1", "--store", "store"]).ok();
    ask().is(200, r#""line":200"#);
}

#[test]
fn a_line_with_too_many_frames_is_refused_and_as_many_lines_are_not() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--max-body", "4194304"]);
    let frame = "at A.B() in Q.dll:token 0x6000001+0x1";
    served.post("", format!("{frame} ").repeat(60_000)).is(413, "smaller parts");
    served.post("", format!("Boom\n{frame}\n").repeat(60_000)).is(200, frame);
}

#[test]
fn a_cache_that_is_cut_in_place_ends_nothing_and_is_reported_once() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1");
    let log = fixture_bytes("csharp-release/without-pdb.log");
    let [has_it_open, is_new] = [(); 2].map(|()| Served::start(&sandbox, &["--store", "store"]));
    has_it_open.post("release=1", &log).is(200, "Shop.cs:line");
    let listed = sandbox.run(&["store", "list", "--json", "--store", "store"]).json();
    let cache = sandbox.path(listed["caches"][0]["path"].as_str().unwrap());
    let whole = std::fs::read(&cache).unwrap();
    std::fs::write(&cache, b"").unwrap();

    has_it_open.post("release=1", &log).is(200, "Shop.cs:line");
    for _ in 0..3 {
        is_new.post("release=1&json", &log).is(200, "unusable_symbols");
    }
    std::fs::write(&cache, whole).unwrap();
    is_new.post("release=1", &log).is(200, "Shop.cs:line");
    assert_eq!(is_new.kill().lines().count(), 1);
}

/// A service whose symbol server never finishes an answer.
fn with_stalled_server(sandbox: &Sandbox, flags: &[&str]) -> (Served, TestServer) {
    let server = TestServer::start(|_| Reply::Stall);
    (Served::start(sandbox, &[&["--symbols", &server.url], flags].concat()), server)
}

#[test]
fn work_that_takes_too_long_gets_a_503() {
    let sandbox = Sandbox::new();
    let (served, _server) = with_stalled_server(&sandbox, &["--work-timeout", "1"]);
    served.post("", event_with(shop_image())).is(503, "longer than the limit");
}

#[cfg(unix)]
#[test]
fn sigterm_does_not_wait_for_work_that_goes_on() {
    let sandbox = Sandbox::new();
    let (mut served, server) = with_stalled_server(&sandbox, &["--timeout", "600"]);
    let mut stream = start_request(&served, "", &event_with(shop_image()));
    eventually(|| !server.requests().is_empty());
    sandbox.shell(&format!("kill -TERM {}", served.child.id())).ok();
    Answer::read(&mut stream).is(503, "shutting down");
    assert!(served.child.wait().unwrap().success());
}

#[test]
fn work_stops_when_its_client_leaves_but_not_when_the_client_only_stops_sending() {
    const MODULES: u32 = 30;
    let server = TestServer::start(|_| {
        std::thread::sleep(Duration::from_millis(200));
        Reply::Status(404)
    });
    let sandbox = Sandbox::new();
    let flags = ["--remote-store", &server.url, "--max-requests", "1"];
    let served = Served::start(&sandbox, &flags);
    let log_of = |numbers: std::ops::Range<u32>| {
        let frame =
            |n| Version::without_id("App", n).frame_in("Run", FrameForm::ProductionStackTrace);
        String::from_iter(numbers.map(frame))
    };

    let leaving = start_request(&served, "", &log_of(0..MODULES));
    eventually(|| !server.requests().is_empty());
    drop(leaving);
    eventually(|| served.post("", "").status == 200);
    assert!(server.requests().len() < MODULES as usize);

    let mut half_closed = start_request(&served, "", &log_of(MODULES..MODULES + 6));
    half_closed.shutdown(Shutdown::Write).unwrap();
    let answer = Answer::read(&mut half_closed).is(200, "App.Work.Run");
    assert!(answer.head.starts_with("http/1.1 200"), "{}", answer.head);
}

#[test]
fn an_idle_connection_outlasts_the_clients_time_limit_until_its_next_request_starts() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--client-timeout", "1"]);
    let mut stream = served.open("GET /healthz", "");
    Answer::read(&mut stream).is(200, "ok");
    std::thread::sleep(Duration::from_secs(3));
    stream.write_all(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    Answer::read(&mut stream).is(200, "ok");
    stream.write_all(b"GET /hea").unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
}

#[cfg(unix)]
#[test]
fn connections_leave_enough_open_files_for_caches() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1");
    let script = r#"ulimit -n 128 && exec "$0" serve --listen 127.0.0.1:0 --store store"#;
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script]).arg(sandbox.command(&[]).get_program());
    let served = Served::of(&mut sandbox.isolate(command));
    let stay_idle = |_| {
        let mut stream = served.open("GET /healthz", "");
        Answer::read(&mut stream).is(200, "ok");
        stream
    };
    let _idle: Vec<TcpStream> = (0..200).map(stay_idle).collect();
    let log = fixture_bytes("csharp-release/without-pdb.log");
    served.post("release=1", log).is(200, "Shop.cs:line");
    assert!(served.kill().contains("raise the hard limit on open files"));
}

/// A bucket, and the switch that takes it down.
fn bucket_with_switch() -> (TestBucket, Arc<AtomicBool>) {
    let is_down = Arc::new(AtomicBool::new(false));
    let switch = is_down.clone();
    let refuse = move |_: &_| is_down.load(Ordering::SeqCst).then(|| refusal(500, "InternalError"));
    (TestBucket::start(refuse), switch)
}

#[test]
fn what_the_second_of_two_buckets_had_still_resolves_while_both_are_down() {
    let (sandbox, (bucket, is_down)) = (Sandbox::new(), bucket_with_switch());
    let (named, with_id) = (Version::without_id("App", 1), Version::with_id("App", 2));
    [named, with_id].into_iter().for_each(|build| record_version(&sandbox, "store", build));
    bucket.upload(sandbox.path("store").as_ref(), "b/second");
    let stores = ["--store", "s3://b/first", "--remote-store", "s3://b/second"];
    let served = Served::start_with(&sandbox, &bucket.variables(), &stores);
    for outage in [false, true] {
        is_down.store(outage, Ordering::SeqCst);
        served.post("release=1", trace_of(&[named])).is(200, "App.cs:line 100");
        served.post("", trace_of(&[with_id])).is(200, "App.cs:line 210");
        served.get("/releases").is(200, r#""total":2"#);
        served.post("release=3", "").is(if outage { 503 } else { 404 }, "");
    }
}

#[test]
fn a_cache_that_was_found_during_an_outage_is_improved_after_it() {
    let (sandbox, (bucket, is_down)) = (Sandbox::new(), bucket_with_switch());
    record(&sandbox, "csharp-release", "1");
    bucket.upload(sandbox.path("store").as_ref(), "b/p");
    sandbox.run(&["convert", &fixture("csharp-release/Shop.pdb"), "--store", "local"]).ok();
    let stores = ["--store", "local", "--remote-store", "s3://b/p"];
    let served = Served::start_with(&sandbox, &bucket.variables(), &stores);
    let has_source = || {
        let answer = served.post("context=1", fixture_bytes("csharp-release/event.json"));
        answer.is(200, "lineno").text().contains("context_line")
    };
    is_down.store(true, Ordering::SeqCst);
    assert!(!has_source());
    is_down.store(false, Ordering::SeqCst);
    eventually(has_source);
}

#[test]
fn a_store_that_does_not_exist_yet_is_reported_and_still_served() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--store", "store"]);
    served.post("release=1", "").is(404, "the store store does not exist");
    record(&sandbox, "csharp-release", "1");
    served.post("release=1", fixture_bytes("crash.log")).is(200, "Shop.cs:line 29");
    assert!(served.kill().starts_with("warning: the store store does not exist"));
}
