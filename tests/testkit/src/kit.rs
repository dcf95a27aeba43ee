//! The reference kit, which runs Roslyn, .NET and other readers of PDBs.

use std::path::PathBuf;
use std::process::Command;

use crate::files::repository;

pub fn path() -> PathBuf {
    let beside = repository().join("../shared/dotnet-kit/kit");
    std::env::var_os("DOTNET_KIT").map_or(beside, PathBuf::from)
}

/// A file or folder of the reference material that the kit is part of.
pub fn material(name: &str) -> PathBuf {
    path().ancestors().nth(2).unwrap().join(name)
}

/// What a command of the kit prints.
#[track_caller]
pub fn answer(args: &[&str]) -> String {
    let output = Command::new(path()).args(args).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{printed}{}", String::from_utf8_lossy(&output.stderr));
    printed
}
