//! What the runtimes printed, with the lines taken out.

use std::io::Read;

use ilsym_symbolicate::Output;
use ilsym_testkit::{fixture, fixture_text, kit, strip_line, without_lines};
use serde_json::Value;

use super::infer;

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

fn check(symbols: &str, with_lines: &str) -> Vec<Checked> {
    let answers = infer(symbols, Output::FrameList, &without_lines(with_lines)).json_lines();
    let lines: Vec<(String, Option<u64>)> = with_lines.lines().map(strip_line).collect();
    let checked = |(index, (frame, line)): (usize, &(String, Option<u64>))| {
        let found = answers
            .binary_search_by_key(&Some(index as u64 + 1), |answer| answer["input_line"].as_u64());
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

fn check_fixture(build: &str, log: &str) -> Vec<Checked> {
    let checked = check(&fixture(build), &fixture_text(&format!("{build}/{log}")));
    assert!(checked.len() > 20, "{build}");
    checked
}

fn missed(checked: Vec<Checked>) -> Vec<String> {
    let mut missed: Vec<String> = checked
        .into_iter()
        .filter(Checked::is_missed)
        .map(|frame| frame.frame.trim().to_owned())
        .collect();
    missed.dedup();
    missed
}

#[test]
fn a_debug_build_gets_one_line_wherever_its_source_says_so() {
    let source = fixture_text("src/Infer.cs");
    let source: Vec<&str> = source.lines().collect();
    for frame in check_fixture("infer-debug", "with-pdb.log") {
        assert!(!frame.is_missed(), "{frame:?}");
        assert!(
            frame.candidates.len() == 1 || source[frame.line as usize - 1].ends_with("// some"),
            "{frame:?}"
        );
    }
}

#[test]
fn the_runtimes_line_is_offered_in_visual_basic_and_on_mono() {
    for build in ["basic-debug", "basic-release", "mono-release"] {
        assert_eq!(missed(check_fixture(build, "with-pdb.log")), [""; 0], "{build}");
    }
}

#[test]
fn a_release_build_gets_the_line_that_the_debug_build_prints() {
    let in_debug = check_fixture("infer-debug", "with-pdb.log");
    for log in ["with-pdb.log", "optimised.log"] {
        for frame in check_fixture("infer-release", log).iter().filter(|frame| frame.is_missed()) {
            let is_offered = |other: &Checked| {
                other.frame == frame.frame && frame.candidates.contains(&other.line)
            };
            assert!(in_debug.iter().any(is_offered), "{frame:?}");
        }
    }
}

#[test]
fn old_monos_zeros_are_inferred() {
    // Mono reports a `throw` at its method's end, so only its calls can be compared.
    let mut checked = check_fixture("infer-mono", "with-pdb.log");
    checked.retain(|frame| {
        frame.above.contains(" at ") || frame.above.starts_with("--- End of stack")
    });
    assert!(checked.iter().filter(|frame| frame.candidates.len() == 1).count() > 35);
    assert_eq!(missed(checked), [""; 0]);
}

#[test]
fn lines_in_several_files_are_refused() {
    let missed = missed(check_fixture("csharp-release", "with-pdb.log"));
    assert_eq!(missed, ["at Shop.Cart.Generated(Int32 count)"]);
    let log = "   at Shop.Cart.Generated(Int32 count)\n";
    infer(&fixture("csharp-release"), Output::Same, log).gives_reason("in several files");
}

#[test]
fn a_windows_pdb_serves_too() {
    let log = "   at Edges.Plain()\n";
    let answer = infer(&fixture("windows"), Output::FrameList, log).json();
    assert_eq!(answer["path"], r"C:\src\Edges.cs");
    assert!(answer["candidates"].as_array().unwrap().contains(&22.into()));
}

fn real_traces(library: &str, mode: &str) -> Vec<Checked> {
    let symbols = match library {
        "humanizer" => "autorest-csharp/Humanizer.dll",
        "fable" => "fable/bin/fable-cli",
        other => other,
    };
    let file = std::fs::File::open(kit::material(&format!("cases/traces/{library}-{mode}.txt.gz")));
    let mut log = String::new();
    flate2::read::GzDecoder::new(file.unwrap()).read_to_string(&mut log).unwrap();
    check(&format!("{}/{symbols}", std::env::var("ILSYM_KIT_CORPUS").unwrap()), &log)
}

/// Prints the table of docs/testing.md, with `--nocapture`.
///
/// These libraries have no Debug builds. In a Release build the runtime may name a statement before
/// the true one, so a line is certainly missing only if nothing at or after the runtime's is offered.
#[test]
#[ignore = "needs the reference kit"]
fn with_kit_real_libraries_are_above_the_floors() {
    let runs = [
        ("fable", "unoptimised", 77.1, 1.0),
        ("humanizer", "unoptimised", 79.6, 2.5),
        ("sarif", "unoptimised", 70.2, 2.5),
        ("humanizer", "optimised", 67.2, 7.0),
        ("sarif", "optimised", 64.8, 10.0),
    ];
    for (library, mode, least_exact, most_missed) in runs {
        let frames = real_traces(library, mode);
        let share = |holds: &dyn Fn(&Checked) -> bool| {
            100.0 * frames.iter().filter(|frame| holds(frame)).count() as f64 / frames.len() as f64
        };
        let exact = share(&|frame| frame.candidates.len() == 1);
        let missed = share(&Checked::is_missed);
        let left_out = share(&|frame| frame.candidates.iter().all(|&line| line < frame.line));
        let count = frames.len();
        println!("| {library}, {mode} | {count} | {exact:.1}% | {missed:.1}% | {left_out:.1}% |");
        assert!(exact >= least_exact && missed <= most_missed && left_out <= 1.0);
    }
}
