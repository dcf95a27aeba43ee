//! Symbolicating large logs of several shapes, compared with running `grep` on them.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use tempfile::NamedTempFile;

use crate::child;
use crate::fixture::{BUILD, fixture};
use crate::report::{OURS, Report, Side};

const GIGABYTE: usize = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
enum LogShape {
    /// Every hundredth line is a frame.
    Plain,
    /// The lines of the plain log, as CSV rows.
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
    // The one-line log comes in two sizes, to show whether the time grows linearly.
    for (name, shape, bytes) in [
        ("1GB", LogShape::Plain, GIGABYTE),
        ("1GB-csv", LogShape::Csv, GIGABYTE),
        ("250MB-one-line", LogShape::OneLine, GIGABYTE / 4),
        ("1GB-one-line", LogShape::OneLine, GIGABYTE),
    ] {
        let log = write_log(shape, bytes);
        let ours = Side::new(OURS, || child::spawn("log", log.path()));
        let baseline = Side::new("grep", || assert!(grep(log.path()).unwrap().status.success()));
        report.compare("log", name, bytes / 1000, [ours, baseline]);
        if let Some([_, peak]) = child::spawn("log", log.path()) {
            report.note(format!("memory for the log {name}: {peak} bytes in all"));
        }
    }
}

fn write_log(shape: LogShape, bytes: usize) -> NamedTempFile {
    let trace = fixture("without-pdb.log");
    let mut frames = trace.lines().filter(|line| line.contains(":token")).cycle();
    let mut rng = fastrand::Rng::with_seed(6);
    let log = NamedTempFile::new().unwrap();
    let mut out = BufWriter::new(log.as_file());
    if shape == LogShape::Csv {
        out.write_all(b"host,message\n").unwrap();
    }
    let mut written = 0;
    for number in 1.. {
        let is_frame = number % 100 == 0;
        let line =
            if is_frame { frames.next().unwrap().to_owned() } else { request_line(&mut rng) };
        let line = match shape {
            LogShape::Csv => format!("web1,\"{line}\"\n"),
            LogShape::OneLine => line + " ",
            LogShape::Plain => line + "\n",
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

pub fn request_line(rng: &mut fastrand::Rng) -> String {
    format!(
        "2026-03-04T09:15:{:02}.{:03}Z [INF] Shop.Api: GET /orders/{} answered 200 in {} ms (request {:016x})",
        rng.u32(..60),
        rng.u32(..1000),
        rng.u32(..),
        rng.u32(..900),
        rng.u64(..),
    )
}
