//! The NuGet packages, restored from a local feed by real SDKs, and the commands that they run.

mod commands;
#[cfg(unix)]
mod getting_started;
#[cfg(unix)]
mod ids;
#[cfg(unix)]
mod kinds_of_publish;
#[cfg(unix)]
mod settings;
#[cfg(unix)]
mod solution;
#[cfg(target_os = "linux")]
mod static_binary;
