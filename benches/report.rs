//! Runs pairs of benchmarks in criterion, and prints the ratio of each pair from its estimates.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use criterion::{Bencher, BenchmarkId, Criterion, SamplingMode, Throughput};

/// One side of a comparison: its name, and its benchmark.
pub type Side<'a> = (&'static str, &'a mut dyn FnMut(&mut Bencher<'_>));

/// The time of one element of work on each side, in nanoseconds.
pub struct Comparison {
    pub work: &'static str,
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

    /// Whether the command line's filter may select this work, so that it is worth setting up.
    pub fn wants(&self, work: &str) -> bool {
        let filter = std::env::args().nth(1).filter(|argument| !argument.starts_with('-'));
        filter.is_none_or(|filter| filter.contains(work) || work.contains(&filter))
    }

    /// Measures two sides that each do `elements` of the same work in an iteration.
    pub fn compare(
        &mut self,
        work: &'static str,
        subject: &str,
        elements: usize,
        sides: [Side<'_>; 2],
    ) {
        let names = [sides[0].0, sides[1].0];
        let mut group = self.criterion.benchmark_group(work);
        group.throughput(Throughput::Elements(elements as u64)).sampling_mode(SamplingMode::Flat);
        for (name, run) in sides {
            group.bench_function(BenchmarkId::new(name, subject), run);
        }
        group.finish();
        if let [Some(first), Some(second)] = names.map(|name| self.median(work, name, subject)) {
            let nanoseconds = [first, second].map(|time| time / elements as f64);
            self.comparisons.push(Comparison {
                work,
                subject: subject.to_owned(),
                names,
                nanoseconds,
            });
        }
    }

    /// Criterion's estimate, unless a filter skipped the benchmark in this run.
    fn median(&self, work: &str, side: &str, subject: &str) -> Option<f64> {
        let path = self.folder.join(work).join(side).join(subject).join("new/estimates.json");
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
        comparisons.sort_by_key(|comparison| comparison.work);
        for same_work in comparisons.chunk_by(|a, b| a.work == b.work) {
            println!("\n{} (ns for each element)", same_work[0].work);
            for comparison @ Comparison { subject, names, nanoseconds, .. } in same_work {
                let [first, second] =
                    [0, 1].map(|side| format!("{:>14} {:>12.2}", names[side], nanoseconds[side]));
                println!("  {subject:<28}{first}{second}  {:>8.2}x", comparison.ratio());
            }
            if same_work.len() > 1 {
                println!(
                    "  geometric mean {:.2}x",
                    geometric_mean(same_work.iter().map(|it| it.ratio()))
                );
            }
        }
        println!("\n{}", self.notes.join("\n"));
    }
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}
