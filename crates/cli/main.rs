//! The `ilsym` program. The command's code is in the library, because the Python package runs it too.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod static_glibc;

use std::process::ExitCode;

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if cfg!(target_feature = "crt-static") {
        static_glibc::use_built_in_name_services();
    }
    ilsym::cli::run(std::env::args_os().collect()).into()
}
