//! What the runtimes printed, with the lines taken out.

use std::io::Read;

use super::{Checked, check, infer};
use crate::support::{fixture, fixture_text, kit};

fn check_fixture(build: &str, log: &str) -> Vec<Checked> {
    let checked = check(&fixture(build), &fixture_text(&format!("{build}/{log}")));
    assert!(checked.len() > 20, "{build}");
    checked
}

fn missed(checked: Vec<Checked>) -> Vec<String> {
    let mut missed: Vec<String> = checked
        .into_iter()
        .filter(Checked::is_missed)
        .map(|it| it.frame.trim().to_owned())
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
fn the_runtimes_line_is_offered_in_release_builds_and_in_visual_basic() {
    for build in ["infer-release", "basic-debug", "basic-release", "mono-release"] {
        assert_eq!(missed(check_fixture(build, "with-pdb.log")), [""; 0], "{build}");
    }
}

#[test]
fn inlining_loses_no_line_that_the_source_marks() {
    let source = fixture_text("src/Infer.cs");
    let source: Vec<&str> = source.lines().collect();
    let is_marked = |line: &u64| {
        ["// one", "// some"].iter().any(|it| source[*line as usize - 1].ends_with(it))
    };
    // Optimised code may report a fault on the statement next to it.
    for frame in check_fixture("infer-release", "optimised.log").iter().filter(|it| it.is_missed())
    {
        assert!(frame.above.contains("Exception"), "{frame:?}");
        assert!(
            frame.candidates.iter().any(|it| is_marked(it) && it.abs_diff(frame.line) == 1),
            "{frame:?}"
        );
    }
}

#[test]
fn old_monos_zeros_are_inferred() {
    // Mono reports a `throw` at its method's end, so only its calls can be compared.
    let mut checked = check_fixture("infer-mono", "with-pdb.log");
    checked.retain(|it| it.above.contains(" at ") || it.above.starts_with("--- End of stack"));
    assert!(checked.iter().filter(|it| it.candidates.len() == 1).count() > 35);
    assert_eq!(missed(checked), [""; 0]);
}

#[test]
fn lines_in_several_files_are_refused() {
    let missed = missed(check_fixture("csharp-release", "with-pdb.log"));
    assert_eq!(missed, ["at Shop.Cart.Generated(Int32 count)"]);
    let log = "   at Shop.Cart.Generated(Int32 count)\n";
    infer(&fixture("csharp-release"), &[], log).says("in several files");
}

#[test]
fn a_windows_pdb_serves_too() {
    let log = "   at Edges.Plain()\n";
    let answer = infer(&fixture("windows"), &["--json"], log).json();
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

/// The method's frames in the unoptimised run never have this line, and do have one that is offered.
fn is_imprecise(missed: &Checked, unoptimised: &[Checked]) -> bool {
    let lines = || unoptimised.iter().filter(|it| it.frame == missed.frame).map(|it| it.line);
    lines().all(|line| line != missed.line) && lines().any(|line| missed.candidates.contains(&line))
}

/// Prints the table of docs/inference.md, with `--nocapture`.
#[test]
#[ignore = "needs the reference kit"]
fn with_kit_real_libraries_are_above_the_floors() {
    for library in ["fable", "humanizer", "sarif"] {
        let unoptimised = real_traces(library, "unoptimised");
        let optimised = (library != "fable").then(|| real_traces(library, "optimised"));
        let runs = [
            ("unoptimised", Some(&unoptimised), 70.0, 1.0),
            ("optimised", optimised.as_ref(), 60.0, 2.0),
        ];
        for (mode, frames, least_exact, most_missed) in runs {
            let Some(frames) = frames else { continue };
            let share = |holds: &dyn Fn(&Checked) -> bool| {
                100.0 * frames.iter().filter(|it| holds(it)).count() as f64 / frames.len() as f64
            };
            let answered = share(&|it| !it.candidates.is_empty());
            let exact = share(&|it| it.candidates.len() == 1);
            let imprecise = share(&|it| it.is_missed() && is_imprecise(it, &unoptimised));
            let missed = share(&|it| it.is_missed() && !is_imprecise(it, &unoptimised));
            let mean = frames.iter().map(|it| it.candidates.len()).sum::<usize>() as f64
                / frames.len() as f64;
            println!(
                "| {library}, {mode} | {} | {answered:.1}% | {exact:.1}% | {missed:.2}% | {imprecise:.1}% | {mean:.1} |",
                frames.len()
            );
            assert!(answered >= 95.0 && exact >= least_exact && missed <= most_missed);
        }
    }
}
