//! The command on error logs, which are mostly frames. It is compared with a `grep` that prints the
//! frames, and with the program that `ILSYM_RELEASED` names, which must write the same output.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ilsym_cache::Cache;

use crate::command::{PROGRAM, folder, succeed};
use crate::error_log_text::{
    Layout, bare_traces, each_once, repeating, sparse, traces_of_all_methods, traces_with_offsets,
    without_offsets,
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
    if !report.wants(GROUP) || cfg!(windows) {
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
        measure("sparse", false, sparse(&traces, 200 * MEGABYTE));
        measure("infer", true, repeating(&bare, Layout::Text, 5 * MEGABYTE));
        measure("infer-ids", true, repeating(&bare, Layout::TextWithIds, 5 * MEGABYTE));
        measure("infer-once", true, each_once(&bare));
    }

    let with_names =
        |subject: &Subject| Some(convert_with_names(&subject.pdb, subject.assembly.as_ref()?));
    let caches: Vec<Vec<u8>> = subjects.iter().filter_map(with_names).collect();
    let caches: Vec<Cache<'_>> = caches.iter().map(|bytes| Cache::parse(bytes).unwrap()).collect();
    let log = each_once(&traces_of_all_methods(&caches));
    // The inputs may have several builds of a module, and the subjects have one.
    let publish = folder();
    for Subject { name, pdb, assembly, .. } in subjects {
        let Some(assembly) = assembly else { continue };
        fs::write(publish.path().join(format!("{name}.pdb")), pdb).unwrap();
        fs::write(publish.path().join(format!("{name}.dll")), assembly).unwrap();
    }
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
            Side::new(name, symbolicate)
        };
        let grep =
            Side::new("grep", || write_to("grep", Command::new("grep").arg("   at ").arg(&log)));
        report.compare(GROUP, &self.name, frames, [side(OURS, &PROGRAM), grep]);

        let Some(released) = std::env::var_os("ILSYM_RELEASED") else { return };
        let sides = [side(OURS, &PROGRAM), side("released", released.as_ref())];
        // Inference gives other lines than it did in the release.
        let output = |name: &str| fs::read(folder.join(name)).unwrap();
        assert!(self.infers || output(OURS) == output("released"), "{} differs", self.name);
        report.compare("error-log-released", &self.name, frames, sides);
    }
}
