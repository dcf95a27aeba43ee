//! `cargo xtask`: the NuGet packages, the archives and the wheel, and the check of the Rust API.

mod api;
mod archives;
mod build;
mod nuget;
mod platform;
mod wheel;

use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::Parser;
use sha2::{Digest, Sha256};

use crate::archives::ArchivedFile;
use crate::platform::Platform;

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Write the NuGet packages, the archives, this machine's Python wheel and their checksums into target/dist
    Dist {
        /// A platform to add to this machine's, such as win-x64, linux-arm64 or Rust's name for one
        #[arg(value_name = "TARGET", value_parser = Platform::named)]
        targets: Vec<Platform>,
        /// The same, as Cargo takes it
        #[arg(long, value_name = "TARGET", value_parser = Platform::named)]
        target: Vec<Platform>,
    },
    /// Fail if a program that compiles against a release might not compile against this workspace
    Api {
        /// A folder with the release's sources
        released: PathBuf,
    },
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Dist { targets, target } => dist(targets.into_iter().chain(target)),
        Task::Api { released } => api::check(&released),
    }
}

fn dist(others: impl Iterator<Item = Platform>) -> anyhow::Result<()> {
    let host = Platform::host()?;
    let mut programs = vec![(host, build::for_host(host)?)];
    for platform in others {
        if programs.iter().all(|(built, _)| built.runtime_id != platform.runtime_id) {
            programs.push((platform, build::for_other(platform)?));
        }
    }
    let mut outputs = vec![nuget::build_package(&programs)?, nuget::tool_package(&programs)?];
    for (platform, program) in &programs {
        outputs.push(nuget::platform_package(*platform, program)?);
        outputs.push(archive(*platform, program)?);
    }
    match wheel::build()? {
        Some(wheel) => outputs.push(wheel),
        None => eprintln!("the Python wheel is left out, because Python is not installed"),
    }
    let checksums: String =
        outputs.iter().map(|(name, bytes)| checksum_line(name, bytes)).collect();
    outputs.push(("SHA256SUMS".to_owned(), checksums.into_bytes()));

    let folder = build::workspace().join("target").join("dist");
    if folder.exists() {
        fs::remove_dir_all(&folder).with_context(|| folder.display().to_string())?;
    }
    fs::create_dir_all(&folder)?;
    for (name, bytes) in outputs {
        let path = folder.join(name);
        fs::write(&path, bytes).with_context(|| path.display().to_string())?;
        println!("{}", path.display());
    }
    Ok(())
}

fn archive(platform: Platform, program: &[u8]) -> anyhow::Result<(String, Vec<u8>)> {
    let files = [ArchivedFile::program(platform.program_name(), program)];
    let stem = format!("ilsym-{VERSION}-{}", platform.runtime_id);
    if platform.is_windows() {
        return Ok((format!("{stem}.zip"), archives::zip(&files)?));
    }
    Ok((format!("{stem}.tar.gz"), archives::tar_gz(&files)?))
}

/// One line in the format that `sha256sum --check` reads.
fn checksum_line(name: &str, bytes: &[u8]) -> String {
    let digest: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{digest}  {name}\n")
}
