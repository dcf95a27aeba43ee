//! ilsym beside symbolic-ppdb, in one process. docs/performance.md has the method and the results.

mod core;
mod report;
mod subject;

fn main() {
    let mut report = report::Report::new();
    core::run(&mut report, &subject::Subject::from_environment());
    report.print();
}
