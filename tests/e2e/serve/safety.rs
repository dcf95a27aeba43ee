//! Who is refused, and what a client cannot cost.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::{Mutex, mpsc};

use super::{Answer, PATIENCE, Served, eventually};
use crate::support::Sandbox;
use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{assert_has, event_with, fixture, fixture_bytes, gzip, shop_image};

#[test]
fn another_address_needs_a_token_or_the_waiver() {
    // This address is reserved for documents, so it is no machine's and nothing can listen on it.
    let serve = ["serve", "--listen", "203.0.113.77:0"];
    let sandbox = Sandbox::new();
    sandbox.run(&serve).fails_with("set ILSYM_SERVE_TOKEN, or pass --allow-anonymous");
    sandbox
        .pipe_with(&[("ILSYM_SERVE_TOKEN", " ")], &serve, "")
        .fails_with("is not a loopback address");
    sandbox.pipe_with(&[("ILSYM_SERVE_TOKEN", "hush")], &serve, "").fails_with("cannot listen on");
    sandbox.run(&[&serve[..], &["--allow-anonymous"]].concat()).fails_with("cannot listen on");
}

#[test]
fn the_token_guards_all_but_the_page_and_health_and_nothing_secret_is_logged() {
    let sandbox = Sandbox::new();
    let served = Served::start_with(&sandbox, &[("ILSYM_SERVE_TOKEN", "hush")], &[]);
    served.get("/").is(200, "<textarea");
    served.get("/healthz").is(200, "ok");
    for request in ["GET /releases", "GET /metrics", "POST /symbolicate"] {
        for wrong in ["", "Authorization: Bearer hus\r\n", "Authorization: Basic hush\r\n"] {
            assert_has(
                &served.send(request, wrong, b"").is(401, "token").head,
                "www-authenticate: bearer",
            );
        }
        served
            .send(request, "Authorization: bearer hush\r\n", br#"{"debug_meta": "private"#)
            .is(200, "");
    }
    assert_eq!(served.kill(), "");
}

#[test]
fn a_foreign_host_or_origin_is_refused() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &[]);
    let ask = |headers: &str| served.send("POST /symbolicate", &format!("{headers}\r\n"), b"");
    for host in ["localhost:9", "LOCALHOST", "[::1]:80", "127.0.0.2"] {
        ask(&format!("Host: {host}\r\nOrigin: http://{host}")).is(200, "");
    }
    for host in [
        "example.com",
        "localhost.example.com",
        "127.0.0.1.example.com:80",
        "example.com@localhost",
        "0.0.0.0",
        "",
    ] {
        ask(&format!("Host: {host}")).is(403, "foreign Host");
    }
    for origin in ["http://example.com", "null", "http://127.0.0.1:1"] {
        ask(&format!("Origin: {origin}")).is(403, "foreign Origin");
    }
    assert_has(
        &served.get("/").head,
        "content-security-policy: default-src 'none'; script-src 'sha256-",
    );
}

#[test]
fn a_body_over_the_limit_is_refused_however_it_comes() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--max-body", "10000"]);
    served.post("", [b'x'; 10_000]).is(200, "xxx");
    let mut unsent =
        served.open("POST /symbolicate", "Content-Length: 10001\r\nExpect: 100-continue\r\n");
    Answer::read(&mut unsent).is(413, "limit of 10000 bytes");
    served.post("", vec![b'x'; 4 << 20]).is(413, "limit of 10000 bytes");

    let mut chunked = served.open("POST /symbolicate", "Transfer-Encoding: chunked\r\n");
    chunked.write_all(format!("2000\r\n{}\r\n", "x".repeat(0x2000)).repeat(2).as_bytes()).unwrap();
    Answer::read(&mut chunked).is(413, "limit of 10000 bytes");
    served.post("", gzip(&[b'x'; 10_001])).is(413, "the inflated body");
    served.post("", gzip(&gzip(&[b'x'; 10_001]))).is(400, "compressed twice");
}

#[test]
fn slow_clients_are_dropped() {
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--client-timeout", "1"]);
    let mut without_head = TcpStream::connect(&served.address).unwrap();
    without_head.set_read_timeout(Some(PATIENCE)).unwrap();
    without_head.write_all(b"GET / HT").unwrap();
    Answer::read(&mut served.open("POST /symbolicate", "Content-Length: 1\r\n")).is(408, "in time");
    without_head.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn bodies_share_one_bound_on_memory() {
    // The bound is 16 of the largest bodies.
    let sandbox = Sandbox::new();
    let served = Served::start(&sandbox, &["--max-body", "4194304", "--client-timeout", "600"]);
    let all_but_a_byte = vec![b'\n'; (4 << 20) - 1];
    let hold = |_| {
        let mut stream = served.open("POST /symbolicate", "Content-Length: 4194304\r\n");
        let _ = stream.write_all(&all_but_a_byte);
        stream
    };
    let held: Vec<TcpStream> = (0..17).map(hold).collect();
    eventually(|| served.get("/metrics").text().contains(r#"code="503""#));
    drop(held);
    eventually(|| served.post("json", &all_but_a_byte).status == 200);
}

#[test]
fn a_download_stalls_no_other_request_until_all_workers_wait() {
    let (arrive, arrived) = mpsc::channel();
    let (release, released) = mpsc::channel::<()>();
    let released = Mutex::new(released);
    let server = TestServer::start(move |_| {
        let _ = arrive.send(());
        let _ = released.lock().unwrap().recv();
        Reply::Status(404)
    });
    let flags =
        ["--symbols", &fixture("csharp-release"), "--symbols", &server.url, "--max-requests"];
    let sandbox = Sandbox::new();
    let services = ["2", "1"].map(|most| Served::start(&sandbox, &[&flags[..], &[most]].concat()));
    let event = event_with(shop_image());
    let waiting = services.each_ref().map(|served| {
        let mut stream =
            served.open("POST /symbolicate", &format!("Content-Length: {}\r\n", event.len()));
        stream.write_all(event.as_bytes()).unwrap();
        arrived.recv_timeout(PATIENCE).unwrap();
        stream
    });
    services[0].post("", fixture_bytes("crash.log")).is(200, "Shop.cs:line 29");
    assert_has(&services[1].post("", "").is(503, "overloaded").head, "retry-after: 1");
    drop(release);
    for mut stream in waiting {
        Answer::read(&mut stream).is(200, "missing");
    }
}

#[cfg(unix)]
#[test]
fn sigterm_finishes_the_requests_in_flight() {
    let sandbox = Sandbox::new();
    let mut served = Served::start(&sandbox, &["--symbols", &fixture("csharp-release")]);
    let log = fixture_bytes("crash.log");
    let _idle = TcpStream::connect(&served.address).unwrap();
    let mut stream = served.open(
        "POST /symbolicate",
        &format!("Content-Length: {}\r\nExpect: 100-continue\r\n", log.len()),
    );
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    sandbox.shell(&format!("kill -TERM {}", served.child.id())).ok();
    while TcpStream::connect(&served.address).is_ok() {
        std::thread::yield_now();
    }
    stream.write_all(&log).unwrap();
    Answer::read(&mut stream).is(200, "Shop.cs:line 29");
    assert!(served.child.wait().unwrap().success());
}
