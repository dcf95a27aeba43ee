//! The rules that the clouds document, and that their emulators do not enforce.

use std::sync::atomic::{AtomicUsize, Ordering};

use ilsym_testkit::bucket::{TestBucket, refusal};
use ilsym_testkit::server::{Reply, Request, TestServer};
use ilsym_testkit::{event_with, fixture, numbered_pdb, shop_image};

use crate::support::{Ran, Sandbox};

fn run(bucket: &TestBucket, more_variables: &[(&str, &str)], args: &[&str]) -> Ran {
    let sandbox = Sandbox::new();
    (1..=2).for_each(|n| _ = sandbox.write(&format!("M{n}.pdb"), numbered_pdb(n).build()));
    let args = [args, &["--store", "s3://b/p"]].concat();
    sandbox.pipe_with(&[&bucket.variables(), more_variables].concat(), &args, "")
}

fn writes_release(request: &Request) -> bool {
    request.method == "PUT" && request.target.contains("releases")
}

#[test]
fn a_throttled_write_is_tried_again_after_a_pause() {
    for (status, code) in [(429, "TooManyRequests"), (503, "SlowDown")] {
        let first_attempt = std::sync::OnceLock::new();
        let bucket = TestBucket::start(move |request| {
            let waited = || first_attempt.get_or_init(std::time::Instant::now).elapsed();
            (writes_release(request) && waited().as_secs() < 3).then(|| refusal(status, code))
        });
        run(&bucket, &[], &["convert", "M1.pdb", "--release", "1"]).ok();
        assert!(bucket.objects.lock().unwrap().contains_key("b/p/releases/r-1.json"));
        assert!(bucket.server.requests().into_iter().filter(writes_release).count() <= 5);
    }
}

#[test]
fn a_conflict_is_tried_again_only_if_it_is_a_lost_race() {
    for (status, code, is_race) in [
        (409, "ConditionalRequestConflict", true),
        (409, "BlobImmutableDueToPolicy", false),
        (412, "LeaseIdMissing", false),
        (403, "RetentionPolicyNotMet", false),
    ] {
        let attempts = AtomicUsize::new(0);
        let bucket = TestBucket::start(move |request| {
            let is_first = writes_release(request) && attempts.fetch_add(1, Ordering::SeqCst) == 0;
            is_first.then(|| refusal(status, code))
        });
        let ran = run(&bucket, &[], &["convert", "M1.pdb", "--release", "1"]);
        _ = if is_race { ran.ok() } else { ran.fails_with(code).says("immutable or locked") };
    }
}

#[test]
fn other_products_variables_are_ignored() {
    let bucket = TestBucket::start(|_| None);
    let others = [("AWS_IOT_ENDPOINT", "things.invalid"), ("AWS_BEDROCK_TOKEN", "two words")];
    run(&bucket, &others, &["convert", "M1.pdb"]).ok();
}

/// Asks a bucket that has nothing for one cache, and returns that request.
fn first_request(url: &str, variables: impl Fn(&str) -> Vec<(&'static str, String)>) -> Request {
    let (server, sandbox) = (TestServer::start(|_| Reply::Status(404)), Sandbox::new());
    sandbox.write("external.json", r#"{"type": "external_account"}"#);
    let variables = variables(&server.url);
    let variables = Vec::from_iter(variables.iter().map(|(name, value)| (*name, value.as_str())));
    let args = ["symbolicate", "--remote-store", url];
    sandbox.pipe_with(&variables, &args, event_with(shop_image())).prints("not found");
    server.requests().remove(0)
}

#[test]
fn azures_connection_string_for_a_signature_needs_no_account_name() {
    let request = first_request("az://c/p", |url| {
        let signed = format!("BlobEndpoint={url}/account;SharedAccessSignature=sv=1&sig=dummy");
        vec![
            ("AZURE_STORAGE_CONNECTION_STRING", signed),
            ("AZURE_ALLOW_HTTP", "true".to_owned()),
            ("AZURE_MSI_ENDPOINT", url.to_owned()),
            ("AZURE_OPENAI_ENDPOINT", String::new()),
        ]
    });
    assert!(request.target.starts_with("/account/c/p/"), "{}", request.target);
    assert!(request.target.contains("sig=dummy"));
}

#[test]
fn googles_access_token_is_used_in_place_of_a_credentials_file() {
    for name in ["GOOGLE_OAUTH_ACCESS_TOKEN", "CLOUDSDK_AUTH_ACCESS_TOKEN"] {
        let request = first_request("gs://b/p", |url| {
            vec![
                (name, "dummy\n".to_owned()),
                ("GOOGLE_APPLICATION_CREDENTIALS", "external.json".to_owned()),
                ("GOOGLE_BASE_URL", url.to_owned()),
                ("GOOGLE_ALLOW_HTTP", "true".to_owned()),
            ]
        });
        assert_eq!(request.header("Authorization"), Some("Bearer dummy"));
    }
}

#[test]
fn a_listing_skips_stray_keys_and_downloads_little_of_each_cache() {
    let (bucket, sandbox) = (TestBucket::start(|_| None), Sandbox::new());
    let (shop, other) = (fixture("csharp-release"), fixture("inference/shop/build"));
    sandbox.run(&["convert", &shop, "--store", "store", "--sources", "--release", "1"]).ok();
    sandbox.run(&["convert", &other, "--store", "store"]).ok();
    bucket.upload(sandbox.path("store").as_ref(), "b/p");
    for stray in ["b/p//x", "b/p/releases//x", "b/p/releases/..", "b/p/./x"] {
        bucket.objects.lock().unwrap().insert(stray.to_owned(), vec![0]);
    }

    let without_paths = |listed: Ran| {
        let mut caches = listed.ok().json()["caches"].take();
        caches.as_array_mut().unwrap().iter_mut().for_each(|cache| _ = cache["path"].take());
        caches
    };
    let in_folder = without_paths(sandbox.run(&["store", "list", "--json", "--store", "store"]));
    assert_eq!(without_paths(run(&bucket, &[], &["store", "list", "--json"])), in_folder);
    assert_eq!(in_folder.as_array().unwrap().len(), 3);
    for request in bucket.server.requests().iter().filter(|it| it.target.ends_with("ilsym")) {
        let (first, last) = request.header("Range").unwrap()[6..].split_once('-').unwrap();
        assert!(last.parse::<u64>().unwrap() - first.parse::<u64>().unwrap() < 512);
    }
}

#[test]
fn removing_a_release_from_a_missing_bucket_blames_the_bucket() {
    // An answer about one object need not say that its bucket is missing.
    let bucket = TestBucket::start(|request| {
        let is_listing = request.target.contains("list-type");
        Some(if is_listing { refusal(404, "NoSuchBucket") } else { Reply::Status(404) })
    });
    run(&bucket, &[], &["store", "remove", "1"]).fails_with("there is no such bucket");
}

#[test]
fn a_long_name_that_an_earlier_version_spelled_out_stays_one_release() {
    let (bucket, name) = (TestBucket::start(|_| None), "版".repeat(40));
    run(&bucket, &[], &["convert", "M1.pdb", "--release", "1"]).ok();
    let key = format!("b/p/releases/r-{}.json", "_e7_89_88".repeat(40));
    let release = bucket.objects.lock().unwrap().remove("b/p/releases/r-1.json").unwrap();
    bucket.objects.lock().unwrap().insert(key, release);

    run(&bucket, &[], &["convert", "M2.pdb", "--release", &name]).ok();
    let releases = run(&bucket, &[], &["store", "list", "--json"]).ok().json()["releases"].take();
    assert_eq!(releases.as_array().unwrap().len(), 1);
    assert_eq!(releases[0]["name"], name);
    assert_eq!(releases[0]["modules"].as_array().unwrap().len(), 2);
}
