//! The `ilsym` command itself, as a process.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use criterion::BatchSize;
use tempfile::TempDir;

use crate::core::{OURS, PEER};
use crate::report::Report;
use crate::subject::{Subject, convert_peers, inputs};

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    assert!(cargo.args(["build", "--release", "--package", "ilsym"]).status().unwrap().success());
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release");
    target.join("ilsym").with_extension(std::env::consts::EXE_EXTENSION)
});

/// The program, with its output thrown away.
pub fn ilsym() -> Command {
    let mut command = Command::new(&*PROGRAM);
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

#[track_caller]
pub fn succeed(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?}");
}

pub fn folder() -> TempDir {
    tempfile::tempdir().unwrap()
}

pub fn run(report: &mut Report, subjects: &[Subject]) {
    if report.wants("command") {
        convert_into_store(report, subjects);
        scan_memory(report);
    }
}

/// The peer has no command. Its side is handed the PDBs in memory, with no search and no assembly.
fn convert_into_store(report: &mut Report, subjects: &[Subject]) {
    let convert = |store: &mut TempDir| {
        succeed(ilsym().arg("convert").args(inputs()).arg("--store").arg(store.path()));
    };
    let convert_as_peer = |store: &mut TempDir| {
        for subject in subjects {
            let mut file = File::create(store.path().join(&subject.name)).unwrap();
            file.write_all(&convert_peers(&subject.pdb, subject.peers.len())).unwrap();
            file.sync_all().unwrap();
        }
    };
    let mut filled = folder();
    convert(&mut filled);
    let size = BatchSize::PerIteration;
    report.compare(
        "command",
        "cold",
        1,
        [
            (OURS, &mut |b| b.iter_batched_ref(folder, convert, size)),
            (PEER, &mut |b| b.iter_batched_ref(folder, convert_as_peer, size)),
        ],
    );
    report.compare(
        "command",
        "already-there",
        1,
        [
            (OURS, &mut |b| b.iter(|| convert(&mut filled))),
            (PEER, &mut |b| b.iter_batched_ref(folder, convert_as_peer, size)),
        ],
    );
}

/// The peak memory of `symbolicate --symbols` on a folder that also has a 1 GB native library.
fn scan_memory(report: &mut Report) {
    let publish = folder();
    let fixture = Path::new(crate::symbolicate::BUILD);
    for name in ["Shop.dll", "Shop.pdb"] {
        std::fs::copy(fixture.join(name), publish.path().join(name)).unwrap();
    }
    let mut native = File::create(publish.path().join("libnative.so")).unwrap();
    native.write_all(b"\x7fELF").and_then(|()| native.set_len(1_000_000_000)).unwrap();

    let store = folder();
    let mut command = ilsym();
    command.args(["symbolicate", "--symbols"]).arg(publish.path()).arg("--store").arg(store.path());
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let log = std::fs::read(fixture.join("../crash.log")).unwrap();
    child.stdin.as_mut().unwrap().write_all(&log).unwrap();
    // Output comes after the scan, and the open input keeps the process there to be measured.
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut vec![0; log.len() / 2]).unwrap();
    if let Some(peak) = crate::child::peak_memory_of(&child.id().to_string()) {
        report.note(format!("memory with a 1 GB native library in the folder: {peak} bytes"));
    }
    assert!(child.wait_with_output().unwrap().status.success());
}
