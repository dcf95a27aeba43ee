//! Building the Python package's wheel for this machine.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

use crate::build::{forget_xtasks_variables, workspace};

const MATURIN: &str = "maturin>=1.9.4,<2";
const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

/// Returns the wheel's name and bytes, or `None` if this machine has no Python.
pub(crate) fn build() -> anyhow::Result<Option<(String, Vec<u8>)>> {
    if !Command::new(PYTHON).arg("--version").output().is_ok_and(|ran| ran.status.success()) {
        return Ok(None);
    }
    let folder = workspace().join("target").join("python");
    let wheels = folder.join("wheels");
    let _ = fs::remove_dir_all(&wheels);
    let mut maturin = Command::new(install_maturin(&folder.join("maturin"))?);
    forget_xtasks_variables(&mut maturin);
    run(maturin.args(["build", "--release", "--out"]).arg(&wheels).current_dir(workspace()))?;
    let wheel = wheels.read_dir()?.next().context("maturin made no wheel")??;
    Ok(Some((wheel.file_name().to_string_lossy().into_owned(), fs::read(wheel.path())?)))
}

/// Installs maturin in a virtual environment of its own, unless it is there, and returns its path.
fn install_maturin(environment: &Path) -> anyhow::Result<PathBuf> {
    let programs = environment.join(if cfg!(windows) { "Scripts" } else { "bin" });
    let maturin = programs.join("maturin").with_extension(std::env::consts::EXE_EXTENSION);
    if !maturin.exists() {
        run(Command::new(PYTHON).args(["-m", "venv"]).arg(environment))?;
        run(Command::new(programs.join("pip")).args(["install", "--quiet", MATURIN]))?;
    }
    Ok(maturin)
}

fn run(command: &mut Command) -> anyhow::Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let status = command.status().with_context(|| program.clone())?;
    ensure!(status.success(), "{program} failed, for the reason above");
    Ok(())
}
