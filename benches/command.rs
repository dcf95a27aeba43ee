//! Benchmarks that run the `ilsym` command as a process.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use tempfile::TempDir;

use crate::fixture::BUILD;
use crate::report::{OURS, PEER, Report, Side};
use crate::subject::{Subject, convert_with_peer, inputs};

pub static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    assert!(cargo.args(["build", "--release", "--package", "ilsym"]).status().unwrap().success());
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release");
    target.join("ilsym").with_extension(std::env::consts::EXE_EXTENSION)
});

/// The `ilsym` command, with its output discarded.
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

/// The peer has no command, so it converts PDBs that are already in memory, without assemblies.
fn convert_into_store(report: &mut Report, subjects: &[Subject]) {
    let convert = |store: &TempDir| {
        succeed(ilsym().arg("convert").args(inputs()).arg("--store").arg(store.path()));
    };
    let convert_as_peer = |store: &TempDir| {
        for subject in subjects {
            let mut file = File::create(store.path().join(&subject.name)).unwrap();
            file.write_all(&convert_with_peer(&subject.pdb, subject.peer_bytes.len())).unwrap();
            file.sync_all().unwrap();
        }
    };
    let filled = folder();
    convert(&filled);
    let peer = || Side::in_empty_folder(PEER, convert_as_peer);
    report.compare("command", "cold", 1, [Side::in_empty_folder(OURS, convert), peer()]);
    report.compare("command", "already-there", 1, [Side::new(OURS, || convert(&filled)), peer()]);
}

/// The peak memory of `symbolicate --symbols` on a folder that also has a 1 GB native library.
fn scan_memory(report: &mut Report) {
    let publish = folder();
    let fixture = Path::new(BUILD);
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
    // Output starts after the scan. Standard input is still open, so the process has not exited.
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut vec![0; log.len() / 2]).unwrap();
    if let Some(peak) = crate::child::peak_memory_of(&child.id().to_string()) {
        report.note(format!("memory with a 1 GB native library in the folder: {peak} bytes"));
    }
    assert!(child.wait_with_output().unwrap().status.success());
}
