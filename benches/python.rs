//! The Python package, beside the Rust library and beside starting the command for each piece of work.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use ilsym_cache::CacheFile;
use ilsym_symbolicate::internal::symbolicate_many;
use ilsym_symbolicate::{Config, EventOptions, Store, StreamOptions, Symbolicator};
use ilsym_testkit::fixture;

use crate::command::{folder, ilsym, succeed};
use crate::error_log_text::traces_with_offsets;
use crate::fixture::{BUILD, thirty_frames};
use crate::report::Report;

const TRACES: usize = 10_000;
const ROUNDS: usize = 7;

/// The seconds for one call, in the fastest of three runs of `count` calls. Python's side does the same.
fn seconds<T>(count: u32, mut work: impl FnMut() -> T) -> f64 {
    let run = |_| {
        let started = Instant::now();
        (0..count).for_each(|_| drop(black_box(work())));
        started.elapsed().as_secs_f64() / f64::from(count)
    };
    (0..3).map(run).fold(f64::MAX, f64::min)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn run(report: &mut Report) {
    let python = std::env::var_os("ILSYM_BENCH_PYTHON").filter(|_| report.wants("python"));
    let Some(python) = python else { return };
    let folder = folder();
    let path = |name: &str| folder.path().join(name);
    let command = |args: &[&str]| succeed(ilsym().current_dir(folder.path()).args(args));
    command(&["convert", BUILD, "--store", "store"]);
    command(&["convert", &fixture("inference/clinic/build"), "--store", "store", "--release", "1"]);
    command(&["convert", &format!("{BUILD}/Shop.pdb"), "--output", "Shop.ilsym"]);
    let (event, traces, mut rng) =
        (thirty_frames(true), traces_with_offsets("clinic"), fastrand::Rng::with_seed(1));
    let with_id = |id: usize| format!("request {id} failed\n{}", traces[rng.usize(..traces.len())]);
    let logs: Vec<String> = (0..TRACES).map(with_id).collect();
    fs::write(path("event.json"), &event).unwrap();
    fs::write(path("logs.json"), serde_json::to_vec(&logs).unwrap()).unwrap();
    fs::write(path("one.log"), &logs[0]).unwrap();

    let file = CacheFile::open(path("Shop.ilsym")).unwrap();
    let (mut config, mut options) = (Config::default(), StreamOptions::default());
    (config.store, options.release) = (Some(Store::new(path("store"))), Some("1".to_owned()));
    let symbolicator = Symbolicator::new(config);
    let round = |_| {
        let in_rust = [
            seconds(100_000, || file.cache().lookup(black_box(0x600_0036), 0x10).unwrap().line()),
            seconds(1000, || {
                symbolicator.symbolicate_event(&event, &EventOptions::default()).unwrap()
            }),
            seconds(1, || symbolicate_many(&symbolicator, &logs, &options).unwrap()),
        ];
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("python_side.py");
        let printed = Command::new(&python).arg(script).arg(folder.path()).output().unwrap();
        assert!(printed.status.success(), "{}", String::from_utf8_lossy(&printed.stderr));
        let printed = String::from_utf8(printed.stdout).unwrap();
        let in_python: Vec<f64> = printed.lines().map(|line| line.parse().unwrap()).collect();
        let by_command = [
            seconds(10, || command(&["lookup", "Shop.ilsym", "0x6000036+0x10"])),
            seconds(10, || command(&["symbolicate", "event.json", "--store", "store"])),
            seconds(10, || {
                command(&["symbolicate", "one.log", "--store", "store", "--release", "1"])
            }) * TRACES as f64,
        ];
        [0, 1, 2].map(|kind| [in_python[kind], in_rust[kind], by_command[kind]])
    };
    let rounds = Vec::from_iter((0..ROUNDS).map(round));
    for (kind, name) in ["a lookup", "an event", "a batch"].into_iter().enumerate() {
        let [python, rust, command] =
            [0, 1, 2].map(|side| median(rounds.iter().map(|round| round[kind][side])) * 1e6);
        let share = median(rounds.iter().map(|round| round[kind][1] / round[kind][0]));
        report.note(format!(
            "python, {name}: {python:.3} µs, {share:.2} of Rust's speed; Rust {rust:.3} µs; the command {command:.0} µs"
        ));
    }
}
