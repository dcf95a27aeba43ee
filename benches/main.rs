//! Benchmarks of ilsym against symbolic-ppdb, "the peer". docs/performance.md has the results.

mod chart;
mod child;
mod command;
mod core;
#[cfg(unix)]
mod error_log;
#[cfg(unix)]
mod error_log_text;
mod fixture;
mod inference;
mod large_folder;
mod logs;
#[cfg(unix)]
mod python;
mod report;
mod scale;
mod serve;
mod server;
mod soak;
mod store;
mod subject;
mod symbolicate;
mod upkeep;
mod windows_pdb;

fn main() {
    if child::run_if_asked() {
        return;
    }
    let (mut report, subjects) = (report::Report::new(), subject::Subject::from_environment());
    core::run(&mut report, &subjects);
    command::run(&mut report, &subjects);
    scale::run(&mut report, &subjects);
    inference::run(&mut report, &subjects);
    windows_pdb::run(&mut report);
    store::run(&mut report, &subjects);
    upkeep::run(&mut report);
    large_folder::run(&mut report);
    symbolicate::run(&mut report);
    server::run(&mut report);
    serve::run(&mut report);
    soak::run(&mut report);
    logs::run(&mut report);
    #[cfg(unix)]
    error_log::run(&mut report, &subjects);
    #[cfg(unix)]
    python::run(&mut report);
    chart::write(&mut report);
    report.print();
}
