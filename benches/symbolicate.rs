//! Events beside plain JSON handling, and a log beside `grep`. Both use a committed fixture.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use ilsym_symbolicate::{Config, EventOptions, Source, StreamOptions, Symbolicator};
use serde_json::Value;

use crate::child;
use crate::core::OURS;
use crate::report::Report;

pub const BUILD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/csharp-release");

fn symbolicator() -> Symbolicator {
    let mut config = Config::default();
    config.sources.push(Source::Path(BUILD.into()));
    Symbolicator::new(config)
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(BUILD).join(name)).unwrap()
}

pub fn run(report: &mut Report) {
    if report.wants("events") {
        events(report);
    }
    if report.wants("log") {
        log(report);
    }
}

/// The fixture's event, cut down to 30 frames that all resolve.
fn thirty_frames(with_functions: bool) -> String {
    let mut event: Value = serde_json::from_str(
        &symbolicator()
            .symbolicate_event(&fixture("event.json"), &EventOptions::default())
            .unwrap()
            .json,
    )
    .unwrap();
    let frames = event["exception"]["values"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|value| value["stacktrace"]["frames"].as_array().unwrap());
    let as_sent = |frame: &Value| {
        let members = frame.as_object().unwrap().clone().into_iter().take(4);
        members.filter(|(key, _)| with_functions || key != "function").collect::<Value>()
    };
    let frames: Value =
        frames.filter(|frame| frame["status"] == "symbolicated").take(30).map(as_sent).collect();
    event = serde_json::from_str(&fixture("event.json")).unwrap();
    event["exception"]["values"].as_array_mut().unwrap().truncate(1);
    event["exception"]["values"][0]["stacktrace"]["frames"] = frames;
    event.to_string()
}

fn events(report: &mut Report) {
    let symbolicator = symbolicator();
    for (name, with_functions, context_lines) in
        [("lines", true, None), ("needing-names", false, None), ("with-source", true, Some(5))]
    {
        let event = thirty_frames(with_functions);
        let mut options = EventOptions::default();
        options.context_lines = context_lines;
        assert_eq!(symbolicator.symbolicate_event(&event, &options).unwrap().resolved, 30);
        report.compare(
            "events",
            name,
            1,
            [
                (OURS, &mut |b| {
                    b.iter(|| symbolicator.symbolicate_event(&event, &options).unwrap())
                }),
                ("serde_json", &mut |b| {
                    b.iter(|| {
                        serde_json::to_string(&serde_json::from_str::<Value>(&event).unwrap())
                            .unwrap()
                    })
                }),
            ],
        );
    }
}

pub fn filter_log(log: &Path) {
    let nowhere = File::create(if cfg!(windows) { "NUL" } else { "/dev/null" }).unwrap();
    let summary = symbolicator()
        .symbolicate_stream(File::open(log).unwrap(), nowhere, &StreamOptions::default())
        .unwrap();
    assert!(summary.traces.resolved * 10 > summary.traces.frames * 9);
}

/// Writes a gigabyte in which every hundredth line is one of the fixture's frames.
fn write_log(file: &File) -> usize {
    let trace = fixture("without-pdb.log");
    let mut frames = trace.lines().filter(|line| line.contains(":token")).cycle();
    let (mut out, mut rng) = (BufWriter::new(file), fastrand::Rng::with_seed(6));
    let (mut bytes, mut lines) = (0, 0);
    while bytes < 1_000_000_000 {
        let (clock, order, request, took) =
            (rng.u32(..60_000), rng.u32(..), rng.u64(..), rng.u32(..900));
        let line = match lines % 100 {
            99 => format!("{}\n", frames.next().unwrap()),
            _ => format!(
                "2026-03-04T09:15:{:02}.{:03}Z [INF] Shop.Api: GET /orders/{order} answered 200 in {took} ms (request {request:016x})\n",
                clock / 1000,
                clock % 1000
            ),
        };
        out.write_all(line.as_bytes()).unwrap();
        (bytes, lines) = (bytes + line.len(), lines + 1);
    }
    out.flush().unwrap();
    lines
}

fn log(report: &mut Report) {
    let grep = |log: &Path| Command::new("grep").args(["-c", ":token"]).arg(log).output();
    if grep(&Path::new(BUILD).join("without-pdb.log")).is_err() {
        return report.note("the log benchmark is skipped, because there is no grep".to_owned());
    }
    let log = tempfile::NamedTempFile::new().unwrap();
    let lines = write_log(log.as_file());
    report.compare(
        "log",
        "1GB",
        lines,
        [
            (OURS, &mut |b| b.iter(|| child::spawn("log", log.path()))),
            ("grep", &mut |b| b.iter(|| assert!(grep(log.path()).unwrap().status.success()))),
        ],
    );
    if let Some([_, peak]) = child::spawn("log", log.path()) {
        report.note(format!("memory for the log: {peak} bytes in all"));
    }
}
