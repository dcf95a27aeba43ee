//! The command on error logs, which are mostly frames. It is compared with a `grep` that prints the
//! frames, and with the program that `ILSYM_RELEASED` names, which must write the same output.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use criterion::Bencher;
use ilsym_cache::Cache;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::command::{PROGRAM, folder, succeed};
use crate::error_log_text::{
    Layout, bare_traces, each_once, recombined, repeating, sparse, traces_of_all_methods,
    traces_with_offsets, without_offsets,
};
use crate::fixture::BUILD;
use crate::report::{OURS, Report, Side};
use crate::subject::{Subject, convert_with_names};

const GROUP: &str = "error-log";
const MEGABYTE: usize = 1_000_000;

/// A log, and how to symbolicate it.
struct Job<'j> {
    name: String,
    log: String,
    builds: &'j [PathBuf],
    infers: bool,
}

pub fn run(report: &mut Report, subjects: &[Subject]) {
    if !report.wants(GROUP) {
        return;
    }
    // The code was tuned on the shop's logs, and not on the clinic's.
    for app in ["shop", "clinic"] {
        let builds = &[Path::new(BUILD).join(format!("../inference/{app}/build"))];
        let (traces, bare) = (traces_with_offsets(app), bare_traces(app));
        let mut measure = |name: &str, infers: bool, log: String| {
            Job { name: format!("{app}-{name}"), log, builds, infers }.measure(report)
        };
        measure("text", false, repeating(&traces, Layout::Text, 50 * MEGABYTE));
        measure("json", false, repeating(&traces, Layout::JsonLines, 50 * MEGABYTE));
        measure("json-ids", false, repeating(&traces, Layout::JsonLinesWithIds, 50 * MEGABYTE));
        measure("recombined", false, each_once(&recombined(&traces, 15_000)));
        measure("sparse", false, sparse(&traces, 200 * MEGABYTE));
        measure("infer", true, repeating(&bare, Layout::Text, 5 * MEGABYTE));
        measure("infer-ids", true, repeating(&bare, Layout::TextWithIds, 5 * MEGABYTE));
        measure("infer-once", true, each_once(&bare));
    }

    // A frame names its module without regard to case, so each name may have only one build here.
    let mut names = HashSet::new();
    let (publish, mut caches) = (folder(), Vec::new());
    for Subject { name, pdb, assembly, .. } in subjects {
        let Some(assembly) = assembly.as_ref().filter(|_| names.insert(name.to_lowercase())) else {
            continue;
        };
        fs::write(publish.path().join(format!("{name}.pdb")), pdb).unwrap();
        fs::write(publish.path().join(format!("{name}.dll")), assembly).unwrap();
        caches.push(convert_with_names(pdb, assembly));
    }
    let caches: Vec<Cache<'_>> = caches.iter().map(|bytes| Cache::parse(bytes).unwrap()).collect();
    let log = each_once(&traces_of_all_methods(&caches));
    let builds = &[publish.path().to_owned()];
    let bare = without_offsets(&log);
    Job { name: "all-methods".to_owned(), log, builds, infers: false }.measure(report);
    Job { name: "all-methods-infer".to_owned(), log: bare, builds, infers: true }.measure(report);
}

impl Job<'_> {
    /// The files stay in Cargo's temporary folder, so that a profiler can be run on them.
    fn measure(&self, report: &mut Report) {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(GROUP).join(&self.name);
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        let log = folder.join("log");
        fs::write(&log, &self.log).unwrap();
        let frames = self.log.matches("   at ").count();

        // GNU grep stops at its first match if its output is `/dev/null`, so all sides write a file.
        let write_to = |name: &str, command: &mut Command| {
            // Some file systems flush a file that is overwritten, which would be timed too.
            let _ = fs::remove_file(folder.join(name));
            succeed(command.stdout(File::create(folder.join(name)).unwrap()).stderr(Stdio::null()))
        };
        let side = |name: &'static str, program: &Path| {
            let (program, store) = (program.to_owned(), folder.join(format!("{name}-store")));
            let command = move |verb: &str| {
                let mut command = Command::new(&program);
                command.args([verb, "--release", "1", "--store"]).arg(&store);
                command
            };
            write_to(name, command("convert").arg("--call-sites").args(self.builds));
            let (log, flags) = (&log, self.infers.then_some("--infer"));
            let symbolicate = move || write_to(name, command("symbolicate").args(flags).arg(log));
            symbolicate();
            in_processor_time(name, symbolicate)
        };
        let grep = in_processor_time("grep", || {
            write_to("grep", Command::new("grep").arg("   at ").arg(&log))
        });
        report.compare(GROUP, &self.name, frames, [side(OURS, &PROGRAM), grep]);

        let Some(released) = std::env::var_os("ILSYM_RELEASED") else { return };
        let sides = [side(OURS, &PROGRAM), side("released", released.as_ref())];
        // Inference gives other lines than it did in the release.
        let output = |name: &str| fs::read(folder.join(name)).unwrap();
        assert!(self.infers || output(OURS) == output("released"), "{} differs", self.name);
        report.compare("error-log-released", &self.name, frames, sides);
    }
}

/// Measures the processor time, user and system, of the programs that `run` starts and waits for.
fn in_processor_time<'a>(name: &'static str, run: impl Fn() + 'a) -> Side<'a> {
    let so_far = || {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN).unwrap();
        Duration::from_micros((usage.user_time() + usage.system_time()).num_microseconds() as u64)
    };
    let measure = move |iterations: u64| {
        let before = so_far();
        (0..iterations).for_each(|_| run());
        so_far() - before
    };
    Side(name, Box::new(move |bencher: &mut Bencher<'_>| bencher.iter_custom(&measure)))
}
