//! Work in a process of its own, whose peak memory is then its own too.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use crate::subject::{convert_ours, convert_peers};

const FLAG: &str = "--child";

fn peak_memory() -> Option<u64> {
    peak_memory_of("self")
}

/// A process's peak resident memory in bytes, on systems that say.
pub fn peak_memory_of(process: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

/// Does a job on a file, and returns the process's peak memory before it and after it.
pub fn spawn(job: &str, file: &Path) -> Option<[u64; 2]> {
    let output = Command::new(std::env::current_exe().unwrap())
        .args([FLAG, job])
        .arg(file)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).ok()
}

pub fn run_if_asked() -> bool {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, flag, job, file] = arguments.as_slice() else { return false };
    if flag != FLAG {
        return false;
    }
    // Once through on a small input, so that the idle process has its code in memory.
    let small = &include_bytes!("../tests/fixtures/csharp-release/Shop.pdb").to_vec(); // The peer needs it aligned.
    black_box((convert_ours(small), convert_peers(small, 0)));
    let idle = peak_memory();
    match job.as_str() {
        "ours" => drop(black_box(convert_ours(&std::fs::read(file).unwrap()))),
        "peers" => drop(black_box(convert_peers(&std::fs::read(file).unwrap(), 0))),
        _ => crate::logs::filter(file.as_ref()),
    }
    println!("{}", serde_json::json!([idle, peak_memory()]));
    true
}
