//! Stores in buckets. The `with_emulators` tests need moto and Azurite: see docs/testing.md.

use std::collections::BTreeSet;
use std::time::Duration;

use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{
    STORE_KEY, assert_has, event_with, fixture, fixture_bytes, numbered_pdb, shop_image, shop_pdb,
};
use serde_json::Value;

use crate::support::emulator::{Cloud, Emulator};
use crate::support::{Ran, Sandbox};

fn on_each_cloud(test: impl Fn(&Emulator, &Sandbox)) {
    for cloud in [Cloud::Amazon, Cloud::Azure] {
        test(&Emulator::start(cloud), &Sandbox::new());
    }
}

fn write_modules(sandbox: &Sandbox, folder: &str, numbers: impl IntoIterator<Item = u8>) {
    for number in numbers {
        sandbox.write(&format!("{folder}/M{number}.pdb"), numbered_pdb(number).build());
    }
}

fn is_upload(request: &str, ending: &str) -> bool {
    request.starts_with("PUT ") && request.contains(ending)
}

fn listing(emulator: &Emulator, sandbox: &Sandbox, store: &str) -> Value {
    emulator.run(sandbox, &["store", "list", "--store", store, "--json"]).ok().json()
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_a_pipeline_writes_a_bucket_once_and_a_reader_downloads_each_cache_once() {
    on_each_cloud(|emulator, sandbox| {
        let (store, build) = (emulator.url("shop/"), fixture("csharp-release"));
        let convert = ["convert", &build, "--store", &store, "--release", "Shop 1.0"];
        emulator.run(sandbox, &convert).ok().prints(" 0 already there");
        let requests = emulator.take_requests();
        let last_cache = requests.iter().rposition(|request| is_upload(request, ".ilsym")).unwrap();
        assert!(
            requests.iter().position(|request| is_upload(request, ".json")).unwrap() > last_cache
        );

        emulator.run(sandbox, &convert).ok().prints(" 0 converted");
        let mut uploads = emulator.take_requests();
        uploads.retain(|request| is_upload(request, ".ilsym") || is_upload(request, ".json"));
        assert_eq!(uploads, [""; 0]);

        let log = fixture("crash.log");
        let expected =
            sandbox.run(&["symbolicate", &log, "--symbols", &build, "--store", "other"]).ok().out;
        let read = ["symbolicate", &log, "--remote-store", &store, "--release", "Shop 1.0"];
        for downloads in [true, false] {
            assert_eq!(emulator.run(sandbox, &read).ok().says("resolved 6 of 6").out, expected);
            assert_eq!(
                emulator.take_requests().iter().any(|request| request.contains(".ilsym")),
                downloads
            );
        }
        for flag in ["--remote-store", "--store"] {
            let read = ["symbolicate", &log, flag, &store, "--any-release"];
            assert_eq!(emulator.run(&Sandbox::new(), &read).ok().out, expected);
        }
        let mistyped = ["symbolicate", &log, "--remote-store", &store, "--release", "Shop 1"];
        emulator.run(sandbox, &mistyped).fails_with(r#"the nearest: "Shop 1.0""#);
        let absent = store.replace("symbols", "absent");
        emulator
            .run(sandbox, &["convert", &build, "--store", &absent])
            .fails_with("no such bucket");
        emulator.run(sandbox, &["store", "list", "--store", &absent]).fails_with("no such bucket");
    });
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_a_synced_folder_is_a_bucket_and_the_reverse() {
    let (emulator, sandbox) = (Emulator::start(Cloud::Amazon), Sandbox::new());
    let build = fixture("csharp-release");
    sandbox.run(&["convert", &build, "--store", "folder", "--release", "1"]).ok();
    emulator
        .run(&sandbox, &["convert", &build, "--store", &emulator.url("made"), "--release", "1"])
        .ok();
    emulator.python(&format!(
        "import pathlib\nroot = pathlib.Path({:?})\n\
         for file in filter(pathlib.Path.is_file, (root / 'folder').rglob('*')):\n \
             s3.upload_file(str(file), 'symbols', 'synced/' + file.relative_to(root / 'folder').as_posix())\n\
         for key in [it['Key'] for it in s3.list_objects_v2(Bucket='symbols', Prefix='made/')['Contents']]:\n \
             (root / key).parent.mkdir(parents=True, exist_ok=True); s3.download_file('symbols', key, str(root / key))",
        sandbox.path("")
    ));
    let mut keys = sandbox.list("folder");
    keys.retain(|key| key != ".lock");
    assert_eq!(sandbox.list("made"), keys);
    for store in ["made".to_owned(), emulator.url("synced")] {
        emulator
            .run(&sandbox, &["store", "check", "--store", &store])
            .ok()
            .prints("1 release, 0 problems");
        emulator.run(&sandbox, &["convert", &build, "--store", &store]).ok().prints(" 0 converted");
    }

    let cache = keys.iter().find(|key| key.ends_with(".ilsym")).unwrap();
    emulator
        .python(&format!("s3.put_object(Bucket='symbols', Key='synced/{cache}', Body=b'damaged')"));
    let store = emulator.url("synced");
    emulator.run(&sandbox, &["store", "check", "--store", &store]).fails_with(cache);
    emulator.run(&sandbox, &["convert", &build, "--store", &store]).ok().prints(" 1 converted");
    emulator.run(&sandbox, &["store", "check", "--store", &store]).ok();
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_eight_racing_writers_lose_no_module_and_no_section() {
    on_each_cloud(|emulator, sandbox| {
        let store = emulator.url("");
        let (pdb, assembly) =
            (fixture("csharp-release/Shop.pdb"), fixture("csharp-release/Shop.dll"));
        std::thread::scope(|scope| {
            for writer in 0..8 {
                let own = format!("build{writer}");
                write_modules(sandbox, &own, [1, 10 + writer, 20 + writer]);
                // One writer brings the names of the module that all have, and another its sources.
                let shared = if writer == 3 { &assembly } else { &pdb };
                let store = &store;
                scope.spawn(move || {
                    let mut args =
                        vec!["convert", &own, shared, "--store", store, "--release", "1"];
                    args.extend((writer == 5).then_some("--sources"));
                    emulator.run(sandbox, &args).ok();
                });
            }
        });
        let listing = listing(emulator, sandbox, &store);
        let modules = listing["releases"][0]["modules"].as_array().unwrap().iter();
        let ids: BTreeSet<_> = modules.map(|module| module["debug_id"].to_string()).collect();
        assert_eq!(ids.len(), 18);
        let caches = listing["caches"].as_array().unwrap();
        assert!(
            caches
                .iter()
                .any(|cache| cache["module"] == "Shop.dll" && cache["has_sources"] == true)
        );
        emulator.run(sandbox, &["store", "check", "--store", &store]).ok().prints("18 caches");
    });
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_a_server_that_is_killed_midway_gives_one_error_and_gets_no_release() {
    on_each_cloud(|emulator, sandbox| {
        write_modules(sandbox, "build", 1..=60);
        let (kill, mut uploads) = (emulator.killer(), 0);
        emulator.watch(move |request| {
            uploads += usize::from(is_upload(request, ".ilsym"));
            if uploads == 30 {
                kill();
            }
        });
        let store = emulator.url("shop");
        let ran = emulator
            .run(sandbox, &["convert", "build", "--store", &store, "--release", "1", "--json"]);
        let ran = ran.fails_with(&format!("{store}: the connection to 127.0.0.1"));
        let counts = &ran.json()["counts"];
        assert!((1..30).contains(&counts["converted"].as_u64().unwrap()), "{counts}");
        assert_eq!(ran.err.lines().count(), 1, "{}", ran.err);
        assert!(!emulator.take_requests().iter().any(|request| is_upload(request, ".json")));
    });
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_source_code_goes_to_a_bucket_only_when_convert_is_told() {
    on_each_cloud(|emulator, sandbox| {
        let (store, build) = (emulator.url("shop"), fixture("csharp-release"));
        let has_sources = || {
            let listing = listing(emulator, sandbox, &store);
            let caches = listing["caches"].as_array().unwrap();
            assert!(!caches.is_empty());
            caches.iter().any(|cache| cache["has_sources"] == true)
        };
        let event = fixture("csharp-release/event.json");
        emulator
            .run(sandbox, &["symbolicate", &event, "--symbols", &build, "--store", &store])
            .ok()
            .prints("context_line");
        assert!(!has_sources());
        emulator.run(sandbox, &["convert", &build, "--store", &store]).ok();
        assert!(!has_sources());
        for flags in [&["--sources"][..], &[]] {
            emulator.run(sandbox, &[&["convert", &build, "--store", &store], flags].concat()).ok();
            assert!(has_sources());
        }
    });
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_pruning_spares_what_is_named_or_was_found_again() {
    on_each_cloud(|emulator, sandbox| {
        let store = emulator.url("shop");
        let run =
            |args: &[&str]| emulator.run(sandbox, &[args, &["--store", &store]].concat()).ok();
        write_modules(sandbox, "build", 1..=3);
        run(&["convert", "build"]);
        run(&["convert", "build/M1.pdb", "--release", "1"]);
        // An object's time is in whole seconds.
        std::thread::sleep(Duration::from_secs(3));
        let found_again = std::time::Instant::now();
        run(&["convert", "build/M2.pdb"]).prints("1 already there");
        let age = format!("{}s", found_again.elapsed().as_secs() + 2);
        run(&["store", "prune", "--older-than", &age]).prints("removed 1 cache");
        run(&["store", "remove", "1"]);
        run(&["store", "prune", "--older-than", "0s", "--dry-run"]).prints("would remove 2 caches");
        run(&["store", "prune", "--older-than", "0s"]).prints("; 0 kept");
        run(&["store", "check"]).prints("0 caches, 0 releases");
    });
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_pruning_beside_conversions_costs_no_release_a_cache() {
    on_each_cloud(|emulator, sandbox| {
        let store = emulator.url("shop");
        let run =
            |args: &[&str]| emulator.run(sandbox, &[args, &["--store", &store]].concat()).ok();
        for round in 0..4 {
            let build = format!("build{round}");
            write_modules(sandbox, &build, round * 5 + 1..=round * 5 + 5);
            run(&["convert", &build]);
        }
        std::thread::sleep(Duration::from_secs(1));
        std::thread::scope(|scope| {
            let converting = scope.spawn(|| {
                for build in ["build0", "build1", "build2", "build3"] {
                    run(&["convert", build, "--release", build]);
                }
            });
            while !converting.is_finished() {
                run(&["store", "prune", "--older-than", "0s"]);
                std::thread::sleep(Duration::from_millis(300));
            }
        });
        run(&["store", "check"]).prints("20 caches, 4 releases");
    });
}

/// The commands of the recipes in the docs, with their bucket and their build replaced.
#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_the_documented_recipes_run() {
    let (emulator, sandbox) = (Emulator::start(Cloud::Amazon), Sandbox::new());
    for name in ["Shop.dll", "Shop.pdb"] {
        sandbox.write(&format!("publish/{name}"), fixture_bytes(&format!("csharp-release/{name}")));
    }
    sandbox.write("crash.log", fixture_bytes("crash.log"));
    sandbox.write("event.json", fixture_bytes("csharp-release/event.json"));
    let docs = include_str!("../../docs/pipeline.md");
    let commands = docs.lines().map(|line| line.trim_start_matches("- run: "));
    let mut said = String::new();
    for command in commands.filter(|line| line.starts_with("ilsym ") && line.contains("s3://")) {
        let command = command.replace("$GITHUB_SHA", "1.4.2").replace('"', "");
        let args: Vec<&str> =
            command.split(" #").next().unwrap().split_whitespace().skip(1).collect();
        let ran = emulator.run(&sandbox, &args).ok();
        said += &(ran.out + &ran.err);
    }
    for part in ["1 converted", "resolved 6 of 6", "symbolicated", "removed 0 caches"] {
        assert_has(&said, part);
    }
}

fn with_endpoint(server: &TestServer, adjust: &[(&str, &str)], args: &[&str]) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", shop_pdb().build());
    let variables = [
        ("AWS_ACCESS_KEY_ID", "dummy"),
        ("AWS_SECRET_ACCESS_KEY", "dummy"),
        ("AWS_SESSION_TOKEN", "hush"),
        ("AWS_ENDPOINT_URL", &server.url),
        ("AWS_ALLOW_HTTP", "true"),
        ("GOOGLE_BEARER_TOKEN", "dummy"),
        ("GOOGLE_BASE_URL", &server.url),
        ("GOOGLE_ALLOW_HTTP", "true"),
    ];
    sandbox.pipe_with(&[&variables, adjust].concat(), args, event_with(shop_image()))
}

#[test]
fn a_buckets_refusal_says_what_it_may_mean_and_repeats_no_secret() {
    let denial = b"<Error><Code>SignatureDoesNotMatch</Code><Request>token:hush</Request></Error>";
    let cases: [(u16, &str); 2] = [
        (403, "(SignatureDoesNotMatch): check the credentials"),
        (301, "region eu-west-1; set AWS_REGION"),
    ];
    for (status, meaning) in cases {
        let server = TestServer::start(move |_| {
            Reply::Full(status, "x-amz-bucket-region", "eu-west-1", denial.to_vec())
        });
        let listed = with_endpoint(&server, &[], &["store", "list", "--store", "s3://b/p"])
            .fails_with(meaning);
        let read = with_endpoint(&server, &[], &["symbolicate", "--remote-store", "s3://b/p"])
            .ok()
            .prints(meaning);
        assert!(!(listed.err + &read.out).contains("hush"));
    }
}

#[test]
fn a_wrong_setting_is_named_before_any_request() {
    let server = TestServer::start(|_| Reply::Status(404));
    let convert = ["convert", "Shop.pdb", "--store", "s3://b/p"];
    with_endpoint(&server, &[("AWS_ALLOW_HTTP", "false")], &convert)
        .fails_with("set AWS_ALLOW_HTTP=true");
    with_endpoint(&server, &[("AWS_ENDPOINT_URL", &server.url[7..])], &convert)
        .fails_with("AWS_ENDPOINT_URL must be");
    with_endpoint(&server, &[("AWS_SESSION_TOKEN", "a\n")], &convert)
        .fails_with("AWS_SESSION_TOKEN holds");
    with_endpoint(&server, &[], &["convert", "Shop.pdb", "--store", "s3:///p"])
        .fails_with("the bucket's name");
    with_endpoint(&server, &[], &["convert", "Shop.pdb", "--store", &server.url])
        .fails_with("a store is a folder, or");
    assert_eq!(server.requests().len(), 0);
}

#[test]
fn a_google_buckets_key_is_asked_for_with_its_token() {
    let server = TestServer::start(|_| Reply::Status(404));
    with_endpoint(&server, &[], &["symbolicate", "--remote-store", "gs://b/p"])
        .ok()
        .prints("not found in the store or in gs://b/p");
    let request = &server.requests()[0];
    let target = request.target.replace("%2F", "/").replace("%2E", ".");
    assert_eq!(
        (target, request.header("Authorization")),
        (format!("/b/p/{STORE_KEY}"), Some("Bearer dummy"))
    );
}
