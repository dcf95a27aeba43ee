//! Release builds of applications. A frame's true line is the one that the Debug build prints for it.

use std::collections::HashMap;

use ilsym_symbolicate::Output;
use ilsym_testkit::{fixture, fixture_gzip, fixture_text, strip_line, without_lines};
use serde_json::Value;

use super::infer;

/// A frame's scenario, its method, and how often that method has come before in the scenario.
type FrameKey = (String, String, usize);

/// Each frame's key, with the number of its line in the log and its line in the source.
fn frames(log: &str) -> Vec<(FrameKey, u64, Option<u64>)> {
    let mut seen: HashMap<String, usize> = HashMap::new();
    let mut scenario = "";
    let mut frames = Vec::new();
    for (number, line) in (1..).zip(log.lines()) {
        if let Some(name) = line.strip_prefix("### ") {
            (scenario, seen) = (name, HashMap::new());
        } else if line.starts_with("   at ") && !line.contains("Harness.cs") {
            let (method, source_line) = strip_line(line);
            let before = *seen.entry(method.clone()).and_modify(|count| *count += 1).or_default();
            let source_line = source_line.filter(|_| line.contains(":line "));
            frames.push(((scenario.to_owned(), method, before), number, source_line));
        }
    }
    frames
}

struct Scored {
    key: FrameKey,
    line: u64,
    candidates: Vec<u64>,
}

fn score(build: &str, debug: &str, release: &str) -> Vec<Scored> {
    let true_lines = frames(debug).into_iter().filter_map(|(key, _, line)| Some((key, line?)));
    let true_lines: HashMap<FrameKey, u64> = true_lines.collect();
    let answers = infer(&fixture(build), Output::FrameList, &without_lines(release)).json_lines();
    let scored = |(key, number, _): (FrameKey, u64, Option<u64>)| {
        let answer = answers.iter().find(|answer| answer["input_line"] == number);
        let candidates = answer.and_then(|answer| answer["candidates"].as_array());
        let candidates = candidates.into_iter().flatten().filter_map(Value::as_u64).collect();
        Some(Scored { line: *true_lines.get(&key)?, key, candidates })
    };
    frames(release).into_iter().filter_map(scored).collect()
}

fn percent(frames: &[&Scored], holds: impl Fn(&Scored) -> bool) -> f64 {
    100.0 * frames.iter().filter(|frame| holds(frame)).count() as f64 / frames.len() as f64
}

/// Prints the table of docs/inference.md, with `--nocapture`.
#[test]
fn applications_are_above_the_floors() {
    let runs = [
        ("clinic", "cold", 88.0, 77.0, 1.0),
        ("clinic", "optimised", 86.0, 70.0, 1.0),
        ("shop", "cold", 80.0, 76.0, 0.0),
        ("shop", "optimised", 79.0, 73.0, 0.0),
        ("editor", "cold", 85.0, 74.0, 0.0),
        ("editor", "optimised", 79.0, 73.0, 0.0),
    ];
    for (app, run, least_of_all, least_of_top, most_left_out) in runs {
        let log = |name: &str| fixture_gzip(&format!("inference/{app}/{name}.txt.gz"));
        let scored = score(&format!("inference/{app}/build"), &log("debug"), &log(run));
        let all: Vec<&Scored> = scored.iter().collect();
        let top: Vec<&Scored> =
            scored.chunk_by(|a, b| a.key.0 == b.key.0).map(|frames| &frames[0]).collect();
        let has_one_line = |frame: &Scored| frame.candidates == [frame.line];
        let (of_all, of_top) = (percent(&all, has_one_line), percent(&top, has_one_line));
        let left_out = percent(&all, |frame| !frame.candidates.contains(&frame.line));
        println!("| {app}, {run} | {} | {of_all:.0}% | {of_top:.0}% | {left_out:.1}% |", all.len());
        assert!(
            of_all >= least_of_all && of_top >= least_of_top && left_out <= most_left_out,
            "{app}, {run}"
        );
    }
}

#[test]
fn each_kind_of_evidence_gives_one_true_line() {
    let log = |name: &str| fixture_gzip(&format!("inference/causes/{name}.txt.gz"));
    let scored = score("inference/causes/build", &log("debug"), &log("cold"));
    assert!(scored.len() > 50);
    let mut several = Vec::new();
    for Scored { key, line, candidates } in &scored {
        assert!(candidates.contains(line), "{key:?}: {candidates:?} lacks {line}");
        several.extend((candidates.len() > 1).then_some(key.0.as_str()));
    }
    // In these, nothing in the trace tells two lines apart.
    assert_eq!(
        several,
        [
            "delegate-of-a-called-method",
            "field-task",
            "given-iterator",
            "handed-on-task",
            "null-after-await",
            "null-injected",
            "variable-key",
            "variable-message"
        ]
    );
}

#[test]
fn runtime_async_frames_get_the_runtimes_lines() {
    for case in ["blocked-task", "resumed-await", "stored-task"] {
        let printed = fixture_text(&format!("inference/runtime-async/{case}.txt"));
        let inferred =
            infer(&fixture("inference/runtime-async"), Output::Same, &without_lines(&printed));
        assert_eq!(inferred.text.replace(" (inferred)", ""), printed);
    }
}
