//! `ilsym serve` under every kind of request, while releases are added and its bucket fails.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ilsym_files::Inventory;
use ilsym_symbolicate::{IngestOptions, Release, Store};
use ilsym_testkit::bucket::{TestBucket, refusal};
use ilsym_testkit::{FrameForm, TempFolder, Version, event_with, trace_of};
use serde_json::json;

use crate::child::peak_memory_of;
use crate::command::{folder, ilsym, succeed};
use crate::report::Report;
use crate::serve::ServeProcess;

const RELEASES: u32 = 2000;
/// Besides these, each release has its own builds of an app and of a module with a build id.
const SHARED_MODULES: u32 = 98;
const CLIENTS: u64 = 8;
const PERIODS: usize = 6;
/// A period has about one deployment a second, and then an outage.
const PERIOD_SECONDS: u32 = 30;
const OUTAGE_SECONDS: u32 = 3;

fn own_builds(release: u32) -> [Version; 2] {
    [Version::without_id("App", release), Version::with_id("Plugin", release)]
}

fn fill(store: &Store) {
    let builds = TempFolder::new();
    for number in 0..SHARED_MODULES {
        Version::without_id(format!("Library{number}").leak(), 1).write(&builds, "shared");
    }
    let mut options = IngestOptions::default();
    options.call_sites = true;
    let convert = |folder: &str, release: &mut Release| {
        let inventory = Inventory::scan(&[builds.path(folder)], &options.scan, |_| ());
        assert!(store.ingest(&inventory, &options, || ()).iter().all(Result::is_ok));
        inventory.modules.iter().for_each(|module| release.add(module));
    };
    let mut shared = Release::default();
    convert("shared", &mut shared);
    for number in 1..=RELEASES {
        let (name, mut release) = (number.to_string(), shared.clone());
        own_builds(number).into_iter().for_each(|build| build.write(&builds, &name));
        convert(&name, &mut release);
        store.extend_release(&name, &release).unwrap();
    }
}

/// A request about a random release: its kind, its first line, its body, and a part of its answer.
fn random_request(rng: &mut fastrand::Rng) -> (&'static str, String, String, String) {
    let number = rng.u32(1..=RELEASES);
    let [app, plugin] = own_builds(number);
    let post = |query: &str| format!("POST /symbolicate?{query}");
    let line_of = |build: Version| format!(":line {}", build.line());
    match rng.u32(..20) {
        0..6 => ("release", post(&format!("release={number}")), trace_of(&[app; 20]), line_of(app)),
        6..10 => ("build id", post(""), trace_of(&[plugin, app]), line_of(plugin)),
        10..16 => {
            let image = json!({"type": "pe_dotnet", "debug_id": app.pdb_guid()});
            ("event", post(""), event_with(image), "App.cs".to_owned())
        }
        16 => {
            let frame = app.frame_in("Stop", FrameForm::DotNet);
            ("any release", post("any-release"), frame, ":line 7".to_owned())
        }
        17 => {
            let frame = app.frame_in("Stop", FrameForm::WithoutOffset);
            ("any release, inferred", post("any-release&infer"), frame, "App.Work.Stop".to_owned())
        }
        18 => ("listing", "GET /releases".to_owned(), String::new(), "total".to_owned()),
        _ => ("unknown release", post("release=none"), String::new(), "nearest".to_owned()),
    }
}

struct Sample {
    kind: &'static str,
    time: Duration,
    is_as_expected: bool,
}

fn ask_until(end: Instant, address: &str, seed: u64) -> Vec<Sample> {
    let (mut rng, mut samples) = (fastrand::Rng::with_seed(seed), Vec::new());
    while Instant::now() < end {
        let (kind, line, body, expected) = random_request(&mut rng);
        let head = "HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length";
        let (started, mut answer) = (Instant::now(), String::new());
        let mut stream = TcpStream::connect(address).unwrap();
        stream
            .write_all(format!("{line} {head}: {}\r\n\r\n{body}", body.len()).as_bytes())
            .unwrap();
        stream.read_to_string(&mut answer).unwrap();
        let is_as_expected = answer.contains(&expected);
        samples.push(Sample { kind, time: started.elapsed(), is_as_expected });
    }
    samples
}

fn describe(samples: &[Sample]) -> String {
    let p99 = |mut times: Vec<Duration>| {
        times.sort_unstable();
        times[(times.len() - 1) * 99 / 100]
    };
    let mut by_kind: BTreeMap<&str, Vec<Duration>> = BTreeMap::new();
    samples.iter().for_each(|sample| by_kind.entry(sample.kind).or_default().push(sample.time));
    let kinds = by_kind.into_iter().map(|(kind, times)| format!("{kind} {:.0?}", p99(times)));
    format!(
        "{} requests, {} without the usual answer; p99 {:.0?} ({})",
        samples.len(),
        samples.iter().filter(|sample| !sample.is_as_expected).count(),
        p99(samples.iter().map(|sample| sample.time).collect()),
        Vec::from_iter(kinds).join(", ")
    )
}

/// Runs `ilsym convert` as a pipeline does.
fn deploy(bucket: &TestBucket, number: u32) {
    let builds = TempFolder::new();
    own_builds(number).into_iter().for_each(|build| build.write(&builds, "build"));
    let mut command = ilsym();
    command.envs(bucket.variables()).arg("convert").arg(builds.path("build"));
    command.args(["--store", "s3://b/p", "--call-sites", "--release", &number.to_string()]);
    succeed(&mut command);
}

pub fn run(report: &mut Report) {
    if !report.wants("soak") {
        return;
    }
    let ([store, copies], is_down) = ([folder(), folder()], Arc::new(AtomicBool::new(false)));
    fill(&Store::new(store.path()));
    let switch = is_down.clone();
    let bucket = TestBucket::start(move |_| {
        switch.load(Ordering::Relaxed).then(|| refusal(500, "Internal"))
    });
    bucket.upload(store.path(), "b/p");
    let mut command = ilsym();
    command.envs(bucket.variables()).args(["serve", "--listen", "127.0.0.1:0"]);
    command.args(["--remote-store", "s3://b/p", "--store"]).arg(copies.path());
    let service = ServeProcess::of(&mut command);

    let mut newest = RELEASES;
    for period in 0..PERIODS {
        let second = |count: u32| Duration::from_secs(count.into());
        let start = Instant::now();
        let samples: Vec<Sample> = std::thread::scope(|scope| {
            let (end, address) = (start + second(PERIOD_SECONDS), &service.address);
            let client =
                |n| scope.spawn(move || ask_until(end, address, period as u64 * CLIENTS + n));
            let clients = Vec::from_iter((0..CLIENTS).map(client));
            while start.elapsed() < second(PERIOD_SECONDS - OUTAGE_SECONDS - 1) {
                newest += 1;
                deploy(&bucket, newest);
                std::thread::sleep(second(1));
            }
            is_down.store(true, Ordering::Relaxed);
            std::thread::sleep(second(OUTAGE_SECONDS));
            is_down.store(false, Ordering::Relaxed);
            clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
        });
        let peak = peak_memory_of(&service.child.id().to_string()).unwrap_or_default() >> 20;
        report.note(format!(
            "soak, period {}: {}; peak {peak} MiB",
            period + 1,
            describe(&samples)
        ));
    }
}
