//! Large logs of several shapes, each beside `grep`.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use ilsym_symbolicate::StreamOptions;
use tempfile::NamedTempFile;

use crate::child;
use crate::core::OURS;
use crate::report::Report;
use crate::symbolicate::{BUILD, fixture, symbolicator};

const GIGABYTE: usize = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// Every hundredth line is a frame.
    Plain,
    AllFrames,
    /// The plain log's lines as rows.
    Csv,
    /// The plain log without its line breaks.
    OneLine,
}

pub fn run(report: &mut Report) {
    if !report.wants("log") {
        return;
    }
    let grep = |log: &Path| Command::new("grep").args(["-c", ":token"]).arg(log).output();
    if grep(&Path::new(BUILD).join("without-pdb.log")).is_err() {
        return report.note("the log benchmark is skipped, because there is no grep".to_owned());
    }
    // Two sizes of one line show whether the time is linear.
    for (name, shape, bytes) in [
        ("1GB", Shape::Plain, GIGABYTE),
        ("100MB-all-frames", Shape::AllFrames, GIGABYTE / 10),
        ("1GB-csv", Shape::Csv, GIGABYTE),
        ("250MB-one-line", Shape::OneLine, GIGABYTE / 4),
        ("1GB-one-line", Shape::OneLine, GIGABYTE),
    ] {
        let log = write_log(shape, bytes);
        report.compare(
            "log",
            name,
            bytes / 1000,
            [
                (OURS, &mut |b| b.iter(|| child::spawn("log", log.path()))),
                ("grep", &mut |b| b.iter(|| assert!(grep(log.path()).unwrap().status.success()))),
            ],
        );
        if let Some([_, peak]) = child::spawn("log", log.path()) {
            report.note(format!("memory for the log {name}: {peak} bytes in all"));
        }
    }
}

pub fn filter(log: &Path) {
    let nowhere = File::create(if cfg!(windows) { "NUL" } else { "/dev/null" }).unwrap();
    let summary = symbolicator()
        .symbolicate_stream(File::open(log).unwrap(), nowhere, &StreamOptions::default())
        .unwrap();
    assert!(summary.traces.resolved * 10 > summary.traces.frames * 9);
}

fn write_log(shape: Shape, bytes: usize) -> NamedTempFile {
    let trace = fixture("without-pdb.log");
    let mut frames = trace.lines().filter(|line| line.contains(":token")).cycle();
    let mut rng = fastrand::Rng::with_seed(6);
    let log = NamedTempFile::new().unwrap();
    let mut out = BufWriter::new(log.as_file());
    if shape == Shape::Csv {
        out.write_all(b"host,message\n").unwrap();
    }
    let mut written = 0;
    for number in 1.. {
        let is_frame = shape == Shape::AllFrames || number % 100 == 0;
        let line = if is_frame { frames.next().unwrap().to_owned() } else { request(&mut rng) };
        let line = match shape {
            Shape::Csv => format!("web1,\"{line}\"\n"),
            Shape::OneLine => line + " ",
            Shape::Plain | Shape::AllFrames => line + "\n",
        };
        out.write_all(line.as_bytes()).unwrap();
        written += line.len();
        if written >= bytes {
            break;
        }
    }
    out.into_inner().unwrap();
    log
}

fn request(rng: &mut fastrand::Rng) -> String {
    format!(
        "2026-03-04T09:15:{:02}.{:03}Z [INF] Shop.Api: GET /orders/{} answered 200 in {} ms (request {:016x})",
        rng.u32(..60),
        rng.u32(..1000),
        rng.u32(..),
        rng.u32(..900),
        rng.u64(..),
    )
}
