//! Retries, limits, and what is remembered of a failure.

use std::sync::Barrier;
use std::time::{Duration, Instant};

use ilsym_symbolicate::Problem;
use ilsym_testkit::server::{REQUESTS_FOR_A_MISS, Reply, TestServer};
use ilsym_testkit::{SERVER_KEY, shop_pdb};

use super::{image, symbolicator};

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
