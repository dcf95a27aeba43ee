//! Frames without offsets. Their true lines are those that the runtime printed with the PDB.

mod builds;
mod forms;
mod real_traces;

use serde_json::Value;

use crate::support::{Ran, Sandbox, fixture};

fn infer(symbols: &str, more: &[&str], log: &str) -> Ran {
    let args = [&["symbolicate", "--infer", "--symbols", symbols], more].concat();
    Sandbox::new().pipe(&args, log).ok()
}

fn infer_in_debug_build(log: &str) -> String {
    infer(&fixture("infer-debug"), &[], log).out
}

/// A frame that the runtime gave a line, with what was inferred for it.
#[derive(Debug)]
struct Checked {
    frame: String,
    /// The line above it.
    above: String,
    line: u64,
    candidates: Vec<u64>,
}

impl Checked {
    fn is_missed(&self) -> bool {
        !self.candidates.contains(&self.line)
    }
}

/// A line as .NET prints it without a PDB, or old Mono does, and the line that it lost.
fn strip(line: &str) -> (String, Option<u64>) {
    let number = line.trim_end().rsplit([' ', ':']).next().and_then(|it| it.parse().ok());
    let number = number.filter(|&number| number > 0);
    match (line.split_once(" [0x"), line.split_once(") in ")) {
        (Some((frame, _)), _) => (format!("{frame} [0x00000] in <filename unknown>:0"), number),
        (_, Some((frame, _))) if line.contains("   at ") => (format!("{frame})"), number),
        _ => (line.to_owned(), None),
    }
}

fn without_lines(log: &str) -> String {
    log.lines().map(|line| strip(line).0 + "\n").collect()
}

fn check(symbols: &str, with_lines: &str) -> Vec<Checked> {
    let answers = infer(symbols, &["--json"], &without_lines(with_lines)).json_lines();
    let lines: Vec<(String, Option<u64>)> = with_lines.lines().map(strip).collect();
    let checked = |(index, (frame, line)): (usize, &(String, Option<u64>))| {
        let found =
            answers.binary_search_by_key(&Some(index as u64 + 1), |it| it["input_line"].as_u64());
        let candidates = found.ok().and_then(|found| answers[found]["candidates"].as_array());
        Some(Checked {
            line: (*line)?,
            frame: frame.clone(),
            above: lines[index.saturating_sub(1)].0.clone(),
            candidates: candidates.into_iter().flatten().filter_map(Value::as_u64).collect(),
        })
    };
    lines.iter().enumerate().filter_map(checked).collect()
}
