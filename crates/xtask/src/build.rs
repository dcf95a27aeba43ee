//! Compiling the `ilsym` command.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use serde_json::Value;

use crate::platform::Platform;

pub(crate) fn workspace() -> PathBuf {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    manifest.ancestors().nth(2).unwrap_or(manifest).to_owned()
}

pub(crate) fn for_host(platform: Platform) -> anyhow::Result<Vec<u8>> {
    build(cargo(), platform, &[])
}

/// Cross-compiles with rustup's target if that is installed, or else with the `CROSS_KIT` script.
pub(crate) fn for_other(platform: Platform) -> anyhow::Result<Vec<u8>> {
    let target = platform.target;
    if is_installed(target) {
        return build(cargo(), platform, &["--target", target]);
    }
    let kit = std::env::var_os("CROSS_KIT")
        .map_or_else(|| workspace().join("../shared/cross-kit/cross"), PathBuf::from);
    let name = platform.cross_kit_name.filter(|_| kit.exists());
    let name = name.with_context(|| {
        format!("{target} needs `rustup target add {target}`, and a C compiler for it")
    })?;
    let mut command = Command::new(kit);
    command.arg(name);
    build(command, platform, &[])
}

pub(crate) fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Cargo set these variables for xtask. Build scripts watch them, so inheriting them would cause
/// needless rebuilds.
pub(crate) fn forget_xtasks_variables(command: &mut Command) {
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
}

fn is_installed(target: &str) -> bool {
    let answer =
        Command::new("rustc").args(["--print", "target-libdir", "--target", target]).output();
    answer.is_ok_and(|answer| Path::new(String::from_utf8_lossy(&answer.stdout).trim()).is_dir())
}

fn build(mut cargo: Command, platform: Platform, target_flags: &[&str]) -> anyhow::Result<Vec<u8>> {
    cargo.args(["rustc", "--release", "--locked", "--package", "ilsym", "--bin", "ilsym"]);
    cargo.arg("--message-format=json-render-diagnostics").args(target_flags);
    if platform.is_linux() {
        // A static program runs on any distribution, even one without glibc, such as Alpine.
        cargo.args(["--", "-C", "target-feature=+crt-static"]);
    }
    forget_xtasks_variables(&mut cargo);
    let output =
        cargo.current_dir(workspace()).stderr(Stdio::inherit()).output().context("cargo")?;
    ensure!(output.status.success(), "the build failed, for the reason above");
    let messages = String::from_utf8_lossy(&output.stdout);
    let mut messages = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let program = messages.find_map(|message| message["executable"].as_str().map(PathBuf::from));
    let program = program.context("the build made no program")?;
    std::fs::read(&program).with_context(|| program.display().to_string())
}
