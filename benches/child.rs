//! Running a job in a child process, so that its peak memory can be measured in isolation.

use std::fs::File;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use ilsym_symbolicate::StreamOptions;

use crate::fixture::symbolicator;
use crate::subject::{convert_ours, convert_with_peer};

const FLAG: &str = "--child";

/// A process's peak resident memory in bytes, on systems that have `/proc`.
pub fn peak_memory_of(process: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

/// Runs a job on a file in a child, and returns the child's peak memory before and after the job.
pub fn spawn(job: &str, file: &Path) -> Option<[u64; 2]> {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args([FLAG, job]).arg(file).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).ok()
}

/// If this process was started by [`spawn`], runs its job and returns true.
pub fn run_if_asked() -> bool {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, flag, job, file] = arguments.as_slice() else { return false };
    if flag != FLAG {
        return false;
    }
    // A small conversion first pages in the code, so that the idle figure includes it. The bytes
    // are copied because the peer needs them aligned.
    let small = &include_bytes!("../tests/fixtures/csharp-release/Shop.pdb").to_vec();
    black_box((convert_ours(small), convert_with_peer(small, 0)));
    let idle = peak_memory_of("self");
    match job.as_str() {
        "ours" => drop(black_box(convert_ours(&std::fs::read(file).unwrap()))),
        "peers" => drop(black_box(convert_with_peer(&std::fs::read(file).unwrap(), 0))),
        _ => symbolicate_log(file.as_ref()),
    }
    println!("{}", serde_json::json!([idle, peak_memory_of("self")]));
    true
}

fn symbolicate_log(log: &Path) {
    let nowhere = File::create(if cfg!(windows) { "NUL" } else { "/dev/null" }).unwrap();
    let (log, options) = (File::open(log).unwrap(), StreamOptions::default());
    let summary = symbolicator().symbolicate_stream(log, nowhere, &options).unwrap();
    assert!(summary.traces.resolved * 10 > summary.traces.frames * 9);
}
