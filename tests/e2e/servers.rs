//! Symbol servers and remote stores, all played on the loopback address.

use ilsym_testkit::server::{REQUESTS_FOR_A_MISS, Reply, Request, TestServer};
use ilsym_testkit::{
    GUID, ID, MODULE, SERVER_KEY, SOURCE_LINK, STORE_KEY, assert_has, event_with, fixture,
    fixture_bytes, fixture_text, image_with, other_pdb, shop_image, shop_pdb,
};
use serde_json::Value;

use crate::support::{Ran, Sandbox};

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

    let (frame, image) = sandbox.ask(shop_image(), &["--symbols", &url]);
    assert_eq!(image["debug_status"], "fetching_failed");
    assert_has(frame["status_reason"].as_str().unwrap(), "no debug_checksum");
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
        let (frame, image) = sandbox.ask(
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
fn text_from_an_event_adds_no_segment_query_or_header() {
    let server = TestServer::start(|_| Reply::Status(404));
    let sandbox = Sandbox::new();
    for name in ["..", "a\r\nX-Evil: 1", "C:", "dir/", "../../a b?c#d%2f.pdb"] {
        let mut image = image_with("debug_file", name);
        image["debug_checksum"] = "SHA256:00\r\nX-Evil: 1".into();
        sandbox.ask(image, &["--symbols", &format!("{}/s?sig=hush", server.url)]);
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
    assert_eq!(sandbox.ask(image.clone(), &[]).0["status"], "missing");
    assert_eq!(
        sandbox.ask(image, &["--symbols", "Shop.pdb"]).0["source_link"],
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
            sandbox
                .ask(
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
        Sandbox::new().ask(image_with("debug_id", debug_id), &["--remote-store", &remote.url]).0
    };
    assert_eq!(from_remote(GUID)["lineno"], 12);
    sandbox.write("Shop.pdb", other_pdb(16).build());
    sandbox.run(&["convert", "Shop.pdb", "--store", "fleet"]).ok();
    assert_eq!(from_remote(&format!("{GUID}-94939290"))["lineno"], 99);
    let is_later_key = |request: &&Request| request.target.ends_with("-94939290.ilsym");
    assert_eq!(remote.requests().iter().filter(is_later_key).count(), 1);
    assert_eq!(
        [from_remote(GUID), from_remote(&format!("{GUID}-94939299"))]
            .map(|mut frame| frame["status"].take()),
        ["missing"; 2]
    );

    let mut damaged = sandbox.read(&format!("fleet/{STORE_KEY}"));
    damaged[53] ^= 1;
    sandbox.write(&format!("fleet/{STORE_KEY}"), damaged);
    assert_eq!(from_remote(ID)["status"], "malformed");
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

#[test]
fn nugets_and_microsofts_servers_get_one_request() {
    // The proxy answers itself, so neither name is looked up.
    for host in ["symbols.nuget.org", "msdl.microsoft.com"] {
        let proxy = TestServer::start(|_| Reply::Status(404));
        let args = ["symbolicate", "--symbols", &format!("http://{host}/download/symbols")];
        Sandbox::new()
            .pipe_with(&[("http_proxy", &proxy.url)], &args, event_with(shop_image()))
            .ok();
        assert_eq!(proxy.requests().len(), 1);
    }
}

#[test]
fn a_cabinet_is_unpacked_from_a_server_a_symbol_store_and_a_folder() {
    let key = "Lib.pdb/2D2257A6235A417E80EC437D99AA0A70FFFFFFFF/Lib.pd_";
    let (cabinet, event) =
        (fixture_bytes("events/common/Lib.pd_"), fixture("events/common/event.json"));
    let server = TestServer::of_files(vec![(key.to_owned(), cabinet.clone())]);
    for place in [&server.url, "keyed", "flat", "flat/Lib.pd_"] {
        let sandbox = Sandbox::new();
        sandbox.write("keyed/pingme.txt", "");
        sandbox.write(&format!("keyed/{key}"), &cabinet);
        sandbox.write("flat/Lib.pd_", &cabinet);
        sandbox.run(&["symbolicate", &event, "--symbols", place]).ok().says("resolved 1 of 1");
    }
    let sandbox = Sandbox::new();
    sandbox.write("flat/Lib.pd_", &cabinet);
    sandbox.write("flat/Cut.pd_", &cabinet[..3000]);
    sandbox
        .run(&["convert", "flat", "--store", "store"])
        .ok()
        .prints("1 converted")
        .prints("skipped flat");
    sandbox.run(&["lookup", "flat/Lib.pd_", "1", "14"]).ok().prints("Lib.cs:");
}

#[test]
fn a_sign_in_page_is_told_from_a_pdb() {
    let page = || b"\r\n<!DOCTYPE html><title>Sign in</title>".to_vec();
    let servers = [
        TestServer::start(move |_| Reply::Full(203, "Content-Type", "text/html", page())),
        TestServer::start(|_| Reply::StatusWith(302, "Location", "/_signin?realm=1".to_owned())),
        TestServer::start(move |request| match request.index {
            0 => Reply::StatusWith(302, "Location", "/sso/start".to_owned()),
            _ => Reply::Body(page()),
        }),
    ];
    for server in servers {
        let (frame, image) = Sandbox::new().ask(shop_image(), &["--symbols", &server.url]);
        assert_eq!(image["debug_status"], "fetching_failed");
        assert_has(
            frame["status_reason"].as_str().unwrap(),
            "sign-in needed; no credentials were sent; put a token in ILSYM_SYMBOLS_TOKEN",
        );
    }
}

#[test]
fn s3s_answers_are_explained_and_an_unsent_token_is_not_blamed() {
    let forbidden = TestServer::start(|_| Reply::Status(403));
    let moved = TestServer::start(|_| {
        Reply::StatusWith(301, "x-amz-bucket-region", "eu-west-1".to_owned())
    });
    for flag in ["--symbols", "--remote-store"] {
        let ask = |url: &str, token: &str| {
            let tokens = [("ILSYM_SYMBOLS_TOKEN", token), ("ILSYM_STORE_TOKEN", token)];
            Sandbox::new()
                .pipe_with(&tokens, &["symbolicate", flag, url], event_with(shop_image()))
                .ok()
        };
        assert!(!ask(&forbidden.url, "").prints("a missing key").out.contains("check the token"));
        ask(&forbidden.url, "t").prints("a missing key").prints("check the token");
        ask(&moved.url, "").prints("another region").prints("eu-west-1");
    }
}

#[test]
fn an_empty_password_in_the_url_wins_over_the_token() {
    let server = TestServer::start(|_| Reply::Status(404));
    let url = server.url.replace("://", "://pat:@");
    let token = [("ILSYM_SYMBOLS_TOKEN", "hush")];
    Sandbox::new().pipe_with(&token, &["symbolicate", "-s", &url], event_with(shop_image())).ok();
    assert_eq!(server.requests()[0].header("Authorization"), Some("Basic cGF0Og=="));
}
