//! Runs pairs of benchmarks in criterion, and prints the ratio of each pair from its estimates.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use criterion::{BatchSize, Bencher, BenchmarkId, Criterion, SamplingMode, Throughput};
use tempfile::TempDir;

pub const OURS: &str = "ilsym";
pub const PEER: &str = "symbolic-ppdb";

type Benchmark<'a> = Box<dyn FnMut(&mut Bencher<'_>) + 'a>;

/// One side of a comparison: its name, and its benchmark.
pub struct Side<'a>(pub &'static str, pub Benchmark<'a>);

impl<'a> Side<'a> {
    pub fn new<T>(name: &'static str, mut routine: impl FnMut() -> T + 'a) -> Self {
        Self(name, Box::new(move |bencher| bencher.iter(&mut routine)))
    }

    /// Gives each iteration a new folder. Creating and deleting the folder is not timed.
    pub fn in_empty_folder(name: &'static str, routine: impl Fn(&TempDir) + 'a) -> Self {
        let (create, size) = (|| TempDir::new().unwrap(), BatchSize::PerIteration);
        Self(
            name,
            Box::new(move |bencher| {
                bencher.iter_batched_ref(create, |folder| routine(folder), size)
            }),
        )
    }
}

/// The time of one element of work on each side, in nanoseconds.
pub struct Comparison {
    pub group: &'static str,
    pub subject: String,
    pub names: [&'static str; 2],
    pub nanoseconds: [f64; 2],
}

impl Comparison {
    /// How many times faster the first side is.
    pub fn ratio(&self) -> f64 {
        self.nanoseconds[1] / self.nanoseconds[0]
    }
}

pub struct Report {
    criterion: Criterion,
    pub folder: PathBuf,
    started: SystemTime,
    pub comparisons: Vec<Comparison>,
    notes: Vec<String>,
}

impl Report {
    pub fn new() -> Self {
        let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).with_file_name("criterion");
        let criterion = Criterion::default()
            .output_directory(&folder)
            .warm_up_time(Duration::from_millis(200))
            .measurement_time(Duration::from_millis(700))
            .sample_size(10)
            .nresamples(10_000)
            .configure_from_args();
        Self {
            criterion,
            folder,
            started: SystemTime::now(),
            comparisons: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Whether the command line's filter may select this group, so that it is worth setting up.
    pub fn wants(&self, group: &str) -> bool {
        let filter = std::env::args().nth(1).filter(|argument| !argument.starts_with('-'));
        filter.is_none_or(|filter| filter.contains(group) || group.contains(&filter))
    }

    /// Measures two sides. One iteration of each processes `elements` items of the same work.
    pub fn compare(
        &mut self,
        group: &'static str,
        subject: &str,
        elements: usize,
        sides: [Side<'_>; 2],
    ) {
        let names = [sides[0].0, sides[1].0];
        let mut runner = self.criterion.benchmark_group(group);
        runner.throughput(Throughput::Elements(elements as u64)).sampling_mode(SamplingMode::Flat);
        for Side(name, benchmark) in sides {
            runner.bench_function(BenchmarkId::new(name, subject), benchmark);
        }
        runner.finish();
        if let [Some(first), Some(second)] = names.map(|name| self.median(group, name, subject)) {
            let nanoseconds = [first, second].map(|time| time / elements as f64);
            let subject = subject.to_owned();
            self.comparisons.push(Comparison { group, subject, names, nanoseconds });
        }
    }

    /// The median time that criterion measured, or `None` if a filter skipped the benchmark.
    fn median(&self, group: &str, side: &str, subject: &str) -> Option<f64> {
        let path = self.folder.join(group).join(side).join(subject).join("new/estimates.json");
        if path.metadata().ok()?.modified().ok()? < self.started {
            return None;
        }
        let estimates: serde_json::Value =
            serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        estimates["median"]["point_estimate"].as_f64()
    }

    /// Adds a figure that is not a time to the summary.
    pub fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    pub fn print(&self) {
        let mut comparisons: Vec<&Comparison> = self.comparisons.iter().collect();
        comparisons.sort_by_key(|comparison| comparison.group);
        for same_group in comparisons.chunk_by(|a, b| a.group == b.group) {
            println!("\n{} (ns for each element)", same_group[0].group);
            for comparison @ Comparison { subject, names, nanoseconds, .. } in same_group {
                let [first, second] =
                    [0, 1].map(|side| format!("{:>14} {:>12.2}", names[side], nanoseconds[side]));
                println!("  {subject:<28}{first}{second}  {:>8.2}x", comparison.ratio());
            }
            if same_group.len() > 1 {
                let mean = geometric_mean(same_group.iter().copied().map(Comparison::ratio));
                println!("  geometric mean {mean:.2}x");
            }
        }
        println!("\n{}", self.notes.join("\n"));
    }
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}
