//! Proxies and credentials. The expected choices are curl's.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::support::{Ran, Sandbox};
use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{SERVER_KEY, event_with, shop_image, shop_pdb};

fn pdb_server() -> TestServer {
    TestServer::of_files(vec![(SERVER_KEY.to_owned(), shop_pdb().build())])
}

fn ask(variables: &[(&str, &str)], urls: &[&str]) -> Ran {
    let flags = urls.iter().flat_map(|url| ["--symbols", url]);
    let args: Vec<&str> = ["symbolicate"].into_iter().chain(flags).collect();
    Sandbox::new().pipe_with(variables, &args, event_with(shop_image())).ok()
}

fn first_authorization(server: &TestServer) -> Option<String> {
    server.requests()[0].header("Authorization").map(str::to_owned)
}

#[test]
fn an_http_url_is_a_plain_get_through_its_own_schemes_proxy() {
    let cases = [
        ("http_proxy", "", true),
        ("ALL_PROXY", "example.test", true),
        ("HTTPS_PROXY", "", false),
        ("http_proxy", "localhost, 127.0.0.1", false),
        ("http_proxy", "127.0.0.0/8", false),
    ];
    for (variable, exceptions, is_proxied) in cases {
        let (server, proxy) =
            (pdb_server(), TestServer::start(|_| Reply::Body(shop_pdb().build())));
        let proxy_url = proxy.url.replace("//", "//me%40corp:pw@");
        ask(&[(variable, &proxy_url), ("NO_PROXY", exceptions)], &[&server.url])
            .says("resolved 1 of 1");
        assert_eq!(server.requests().is_empty(), is_proxied, "{variable} {exceptions}");
        if is_proxied {
            let request = &proxy.requests()[0];
            assert_eq!(
                format!("{} {}", request.method, request.target),
                format!("GET {}/{SERVER_KEY}", server.url)
            );
            assert_eq!(request.header("Proxy-Authorization"), Some("Basic bWVAY29ycDpwdw=="));
        }
    }
}

/// Speaks SOCKS 5 for one connection, which it sends to `server` whatever it names.
fn socks_proxy(server: &TestServer) -> (String, std::thread::JoinHandle<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("socks5h://{}", listener.local_addr().unwrap());
    let mut upstream = TcpStream::connect(&server.url["http://".len()..]).unwrap();
    let relay = std::thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        let mut message = [0; 300];
        assert!(client.read(&mut message).unwrap() >= 3);
        client.write_all(&[5, 0]).unwrap();
        assert!(client.read(&mut message).unwrap() > 5);
        let host = String::from_utf8_lossy(&message[5..][..message[4].into()]).into_owned();
        client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
        let (mut requests, mut forward) =
            (client.try_clone().unwrap(), upstream.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut requests, &mut forward));
        std::io::copy(&mut upstream, &mut client).unwrap();
        host
    });
    (url, relay)
}

#[test]
fn a_socks_proxy_is_used() {
    let server = pdb_server();
    let (proxy, relay) = socks_proxy(&server);
    ask(&[("ALL_PROXY", &proxy)], &["http://localhost:1"]).says("resolved 1 of 1");
    assert_eq!(relay.join().unwrap(), "localhost");
}

#[test]
fn a_proxy_that_cannot_be_used_is_named_and_not_bypassed() {
    let (server, broken) = (pdb_server(), TestServer::start(|_| Reply::HangUp));
    ask(&[("http_proxy", "ftp://127.0.0.1")], &[&server.url])
        .prints("http_proxy names no usable proxy");
    ask(&[("http_proxy", &broken.url)], &[&server.url]).prints("of http_proxy");
    assert_eq!(server.requests().len(), 0);
}

#[test]
fn a_password_in_the_url_is_decoded() {
    let server = pdb_server();
    ask(
        &[("ILSYM_SYMBOLS_TOKEN", "other")],
        &[&server.url.replace("//", "//me%40corp.test:a%2Fb@")],
    );
    assert_eq!(first_authorization(&server).unwrap(), "Basic bWVAY29ycC50ZXN0OmEvYg==");
}

#[test]
fn a_host_in_netrc_gets_its_own_password_and_not_the_token() {
    let (own, other, sandbox) =
        (TestServer::start(|_| Reply::Status(404)), pdb_server(), Sandbox::new());
    sandbox.write(
        "home/.netrc",
        "machine localhost login me password pw\ndefault login a password b\n",
    );
    let own_url = own.url.replace("127.0.0.1", "localhost");
    let args = ["symbolicate", "--symbols", &own_url, "--symbols", &other.url];
    let ran =
        sandbox.pipe_with(&[("ILSYM_SYMBOLS_TOKEN", "t")], &args, event_with(shop_image())).ok();
    assert_eq!(
        [&own, &other].map(|server| first_authorization(server).unwrap()),
        ["Basic bWU6cHc=", "Bearer t"]
    );
    assert!(!ran.err.contains("warning"), "{}", ran.err);
}

#[test]
fn a_token_that_goes_to_several_hosts_or_in_the_clear_gets_a_warning() {
    let (first, second) = (pdb_server(), pdb_server());
    let token = ("ILSYM_SYMBOLS_TOKEN", "hush");
    ask(&[token], &[&first.url, &second.url])
        .says("one token goes to several hosts")
        .says(".netrc");
    assert!(!ask(&[token], &[&first.url, &format!("{}/more", first.url)]).err.contains("warning"));
    // The proxy answers itself, so the name is never looked up.
    let proxy = TestServer::start(|_| Reply::Status(404));
    ask(&[token, ("http_proxy", &proxy.url)], &["http://symbols.invalid"])
        .says("goes over plain HTTP");
}
