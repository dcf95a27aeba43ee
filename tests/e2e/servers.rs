//! Symbol servers and remote stores, all played on the loopback address.

use std::sync::Barrier;
use std::time::{Duration, Instant};

use ilsym_symbolicate::{Config, DebugImage, Problem, Server, Source, Symbolicator};
use ilsym_testkit::{MODULE, SOURCE_LINK};
use serde_json::Value;

use crate::finding::{ask, image_with};
use crate::support::server::{Reply, Request, TestServer};
use crate::support::{
    GUID, Ran, SERVER_KEY, STORE_KEY, Sandbox, assert_has, event_with, fixture, fixture_bytes,
    fixture_text, id, other_pdb, shop_image, shop_pdb,
};

/// Four spellings, plain and compressed, and `index2.txt`.
const REQUESTS_FOR_A_MISS: usize = 9;

pub(crate) fn symbolicator(server: &TestServer, adjust: impl FnOnce(&mut Config)) -> Symbolicator {
    let mut config = Config::default();
    (config.sources, config.proxy_from_environment) =
        (vec![Source::Server(Server::new(&server.url).unwrap())], false);
    adjust(&mut config);
    Symbolicator::new(config)
}

pub(crate) fn image() -> DebugImage {
    DebugImage::new(id()).with_debug_file("Shop.pdb")
}

fn redirect(url: String) -> Reply {
    Reply::StatusWith(302, "Location", url)
}

#[test]
fn nuget_wants_the_checksum_and_redirects_to_another_origin_that_gets_no_token() {
    let event = fixture_text("csharp-release/event.json");
    let image = serde_json::from_str::<Value>(&event).unwrap()["debug_meta"]["images"][0].take();
    let key = format!(
        "/symbols/shop.pdb/{}FFFFFFFF/shop.pdb",
        &image["debug_id"].as_str().unwrap().replace('-', "")[..32]
    );
    let blobs = TestServer::start(|_| Reply::Body(fixture_bytes("csharp-release/Shop.pdb")));
    let blob_url = format!("{}/blob?sig=1", blobs.url);
    let own_key = key.clone();
    let nuget = TestServer::start(move |request| match request.header("SymbolChecksum") {
        None => Reply::Status(403),
        Some(_) if request.target == key => redirect("../../moved".to_owned()),
        Some(_) if request.target.ends_with("/moved") => redirect(blob_url.clone()),
        Some(_) => Reply::Status(404),
    });
    let (sandbox, url) = (Sandbox::new(), format!("{}/symbols/", nuget.url));

    let mut command = sandbox.command(&["symbolicate", "--symbols", &url]);
    let ran = Ran::of(command.env("ILSYM_SYMBOLS_TOKEN", "hush"), event.as_bytes()).ok();
    assert_eq!(
        [0, 1].map(|index| ran.json()["debug_meta"]["images"][index]["debug_status"].take()),
        ["found", "missing"]
    );
    assert!(!ran.out.contains("hush") && !ran.err.contains("hush"));
    let asked = nuget.requests().into_iter().find(|request| request.target == own_key).unwrap();
    assert_eq!(asked.header("SymbolChecksum"), image["debug_checksum"].as_str());
    assert!(
        nuget
            .requests()
            .iter()
            .all(|request| request.header("Authorization") == Some("Bearer hush"))
    );
    assert_eq!(
        blobs.requests().iter().map(|request| request.header("Authorization")).collect::<Vec<_>>(),
        [None]
    );

    let (frame, image) = ask(&sandbox, shop_image(), &["--symbols", &url]);
    assert_eq!(image["debug_status"], "fetching_failed");
    assert_has(frame["status_reason"].as_str().unwrap(), "no debug_checksum");
}

#[test]
fn sixty_four_threads_cause_one_download() {
    let server = TestServer::start(|_| {
        // Long enough for all the others to arrive while the first waits.
        std::thread::sleep(Duration::from_millis(200));
        Reply::Body(shop_pdb().build())
    });
    let (symbolicator, barrier) = (symbolicator(&server, |_| ()), Barrier::new(64));
    std::thread::scope(|scope| {
        for _ in 0..64 {
            scope.spawn(|| {
                barrier.wait();
                assert_eq!(symbolicator.resolve(&image(), 1, 0).unwrap().span.line, 12);
            });
        }
    });
    assert_eq!(
        server.requests().iter().map(|request| &request.target[1..]).collect::<Vec<_>>(),
        [SERVER_KEY]
    );
}

#[test]
fn passing_failures_are_retried() {
    let failures: [fn() -> Reply; 5] = [
        || Reply::Status(503),
        || Reply::StatusWith(429, "Retry-After", "0".to_owned()),
        || Reply::StatusWith(500, "Retry-After", "Sun, 06 Nov 1994 08:49:37 GMT".to_owned()),
        || Reply::Cut(shop_pdb().build()),
        || Reply::HangUp,
    ];
    for failure in failures {
        let server = TestServer::start(move |request| {
            if request.index == 0 { failure() } else { Reply::Body(shop_pdb().build()) }
        });
        assert!(symbolicator(&server, |_| ()).resolve(&image(), 1, 0).is_ok());
        assert_eq!(server.requests().len(), 2);
    }
}

#[test]
fn a_retry_waits_at_least_as_long_as_the_server_asks() {
    let server = TestServer::start(|request| match request.index {
        0 => Reply::StatusWith(429, "Retry-After", "1".to_owned()),
        _ => Reply::Body(shop_pdb().build()),
    });
    let started = Instant::now();
    assert!(symbolicator(&server, |_| ()).resolve(&image(), 1, 0).is_ok());
    assert!(started.elapsed() >= Duration::from_secs(1));
}

#[test]
fn what_a_bad_server_sends_is_refused_after_a_bounded_number_of_requests_and_never_stored() {
    type Case = (fn(&Request) -> Reply, &'static str, &'static str, usize);
    let cases: [Case; 12] = [
        (|_| Reply::Status(404), "missing", "not found", REQUESTS_FOR_A_MISS),
        (|_| Reply::Status(401), "fetching_failed", "no credentials were sent", 1),
        (|_| Reply::Status(500), "fetching_failed", "500", 3),
        (|_| Reply::StatusWith(429, "Retry-After", "3600".to_owned()), "fetching_failed", "429", 1),
        (
            |_| Reply::StatusWith(503, "Retry-After", "Fri, 31 Dec 9999 23:59:59 GMT".to_owned()),
            "fetching_failed",
            "503",
            1,
        ),
        (|_| Reply::Cut(shop_pdb().build()), "fetching_failed", "connection", 3),
        (|_| Reply::Stall, "timeout", "timed out", 1),
        (|_| redirect("/again".to_owned()), "fetching_failed", "too often", 6),
        (|_| redirect("file:///Shop.pdb".to_owned()), "fetching_failed", "invalid", 1),
        (|_| Reply::Body(b"<html>Sign in</html>".to_vec()), "malformed", "login page", 1),
        (|_| Reply::Body(other_pdb(16).build()), "missing", "another build", 1),
        (|_| Reply::Unsized(shop_pdb().build()[..150].to_vec()), "malformed", "cut short", 1),
    ];
    for (reply, status, reason, requests) in cases {
        let (sandbox, server) = (Sandbox::new(), TestServer::start(reply));
        let timeout = if status == "timeout" { "1" } else { "60" };
        let (frame, image) = ask(
            &sandbox,
            shop_image(),
            &["--symbols", &server.url, "--store", "store", "--timeout", timeout],
        );
        assert_has(frame["status_reason"].as_str().unwrap(), reason);
        assert_eq!(
            (image["debug_status"].as_str(), server.requests().len(), sandbox.list("store").len()),
            (Some(status), requests, 0),
            "{reason}"
        );
    }
}

#[test]
fn a_download_over_the_limit_is_refused_whether_or_not_it_says_so() {
    for reply in [Reply::Body, Reply::Unsized] {
        let server = TestServer::start(move |_| reply(shop_pdb().build()));
        let why = symbolicator(&server, |config| config.limits.inflated_bytes = 100)
            .symbols(&image())
            .unwrap_err();
        assert!(
            matches!(why.attempts().next(), Some((_, Problem::Malformed(message))) if message.contains("over the limit of 100"))
        );
    }
}

#[test]
fn a_failure_is_forgotten_sooner_than_a_miss() {
    for (status, requests) in [(404, REQUESTS_FOR_A_MISS), (500, 2)] {
        let server = TestServer::start(move |_| Reply::Status(status));
        let symbolicator = symbolicator(&server, |config| {
            (config.failure_ttl, config.retries) = (Duration::ZERO, 0)
        });
        (0..2).for_each(|_| {
            assert_eq!(symbolicator.symbols(&image()).unwrap_err().is_transient(), status == 500)
        });
        assert_eq!(server.requests().len(), requests);
    }
}

#[test]
fn text_from_an_event_adds_no_segment_query_or_header() {
    let server = TestServer::start(|_| Reply::Status(404));
    let sandbox = Sandbox::new();
    for name in ["..", "a\r\nX-Evil: 1", "C:", "dir/", "../../a b?c#d%2f.pdb"] {
        let mut image = image_with("debug_file", name);
        image["debug_checksum"] = "SHA256:00\r\nX-Evil: 1".into();
        ask(&sandbox, image, &["--symbols", &format!("{}/s?sig=hush", server.url)]);
    }
    assert_eq!(server.requests().len(), REQUESTS_FOR_A_MISS);
    let request = &server.requests()[0];
    assert_eq!(
        request.target,
        format!("/s/{}?sig=hush", SERVER_KEY.replace("shop.pdb", "a%20b%3Fc%23d%252f.pdb"))
    );
    assert_eq!((request.header("X-Evil"), request.header("SymbolChecksum")), (None, None));
}

#[test]
fn no_url_in_an_event_or_a_pdb_is_fetched() {
    let (sandbox, server) = (Sandbox::new(), TestServer::start(|_| Reply::Status(404)));
    let mut pdb = shop_pdb();
    pdb.custom(
        MODULE,
        SOURCE_LINK,
        format!(r#"{{"documents":{{"/*":"{}/*"}}}}"#, server.url).as_bytes(),
    );
    sandbox.write("Shop.pdb", pdb.build());
    let image = image_with("debug_file", &format!("{}/Shop.pdb", server.url));
    assert_eq!(ask(&sandbox, image.clone(), &[]).0["status"], "missing");
    assert_eq!(
        ask(&sandbox, image, &["--symbols", "Shop.pdb"]).0["source_link"],
        format!("{}/src/Cart.cs", server.url)
    );
    assert_eq!(server.requests().len(), 0);
}

#[test]
fn the_environments_proxy_is_used() {
    let (server, proxy) =
        (TestServer::start(|_| Reply::Status(404)), TestServer::start(|_| Reply::Status(403)));
    let sandbox = Sandbox::new();
    Ran::of(
        sandbox.command(&["symbolicate", "--symbols", &server.url]).env("HTTP_PROXY", &proxy.url),
        event_with(shop_image()).as_bytes(),
    )
    .ok();
    assert_has(&proxy.requests()[0].target, server.url.trim_start_matches("http://"));
    assert_eq!(server.requests().len(), 0);
}

#[test]
fn a_store_on_a_static_server_is_asked_after_the_local_one_and_before_any_source() {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    sandbox.run(&["convert", "Shop.pdb", "--store", "fleet"]).ok();
    let (remote, symbols) =
        (TestServer::of_folder(sandbox.path("fleet")), TestServer::start(|_| Reply::Status(404)));
    for _ in 0..2 {
        assert_eq!(
            ask(
                &sandbox,
                shop_image(),
                &["--remote-store", &remote.url, "--symbols", &symbols.url, "--store", "local"]
            )
            .0["lineno"],
            12
        );
    }
    assert_eq!(
        (remote.requests().len(), symbols.requests().len(), sandbox.list("local")),
        (1, 0, vec![STORE_KEY.to_owned()])
    );

    let from_remote = |debug_id: &str| {
        ask(&Sandbox::new(), image_with("debug_id", debug_id), &["--remote-store", &remote.url]).0
    };
    assert_eq!(from_remote(GUID)["lineno"], 12);
    sandbox.write("Shop.pdb", other_pdb(16).build());
    sandbox.run(&["convert", "Shop.pdb", "--store", "fleet"]).ok();
    assert_eq!(from_remote(&format!("{GUID}-94939290"))["lineno"], 99);
    assert_eq!(
        [from_remote(GUID), from_remote(&format!("{GUID}-94939299"))]
            .map(|mut frame| frame["status"].take()),
        ["missing"; 2]
    );

    let mut damaged = sandbox.read(&format!("fleet/{STORE_KEY}"));
    damaged[53] ^= 1;
    sandbox.write(&format!("fleet/{STORE_KEY}"), damaged);
    assert_eq!(from_remote(crate::support::ID)["status"], "malformed");
}

#[test]
fn a_logs_release_comes_from_the_remote_store_too() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["convert", &fixture("csharp-release"), "--store", "fleet", "--release", "Shop 1.0"])
        .ok();
    let remote = TestServer::of_folder(sandbox.path("fleet"));
    sandbox
        .run(&[
            "symbolicate",
            &fixture("crash.log"),
            "--remote-store",
            &remote.url,
            "--release",
            "Shop 1.0",
        ])
        .ok()
        .says("resolved 6 of 6");
}
