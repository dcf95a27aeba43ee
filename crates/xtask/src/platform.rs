//! The platforms that the package can carry a program for.

use std::env::consts::{ARCH, OS};

use anyhow::Context;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Platform {
    /// .NET's runtime identifier. `Ilsym.Build.targets` computes the same name to find the program.
    pub(crate) runtime_id: &'static str,
    /// Rust's target triple.
    pub(crate) target: &'static str,
    /// The name that the `CROSS_KIT` script takes, if it supports the platform.
    pub(crate) cross_kit_name: Option<&'static str>,
}

const fn platform(
    runtime_id: &'static str,
    target: &'static str,
    cross_kit_name: Option<&'static str>,
) -> Platform {
    Platform { runtime_id, target, cross_kit_name }
}

const ALL: [Platform; 8] = [
    platform("win-x64", "x86_64-pc-windows-gnu", Some("windows")),
    platform("win-x64", "x86_64-pc-windows-msvc", None),
    platform("win-arm64", "aarch64-pc-windows-msvc", None),
    platform("linux-x64", "x86_64-unknown-linux-gnu", None),
    platform("linux-x64", "x86_64-unknown-linux-musl", None),
    platform("linux-arm64", "aarch64-unknown-linux-gnu", Some("arm64")),
    platform("osx-x64", "x86_64-apple-darwin", None),
    platform("osx-arm64", "aarch64-apple-darwin", None),
];

impl Platform {
    pub(crate) fn named(name: &str) -> Result<Self, String> {
        let has_name = |platform: &Self| {
            platform.runtime_id == name
                || platform.target == name
                || platform.cross_kit_name == Some(name)
        };
        ALL.into_iter().find(has_name).ok_or_else(|| {
            let mut names = ALL.map(|platform| platform.runtime_id).to_vec();
            names.dedup();
            format!("the platforms are {}", names.join(", "))
        })
    }

    pub(crate) fn host() -> anyhow::Result<Self> {
        let system = if OS == "macos" { "darwin" } else { OS };
        let is_host =
            |platform: &Self| platform.target.starts_with(ARCH) && platform.target.contains(system);
        ALL.into_iter()
            .find(is_host)
            .with_context(|| format!("the package has no place for {OS} on {ARCH}"))
    }

    pub(crate) fn is_windows(self) -> bool {
        self.runtime_id.starts_with("win-")
    }

    pub(crate) fn is_linux(self) -> bool {
        self.runtime_id.starts_with("linux-")
    }

    pub(crate) fn program_name(self) -> &'static str {
        if self.is_windows() { "ilsym.exe" } else { "ilsym" }
    }
}
