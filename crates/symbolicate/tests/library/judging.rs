//! What the frames of one trace say about each other.

use ilsym_symbolicate::StreamOptions;
use ilsym_testkit::{fixture, fixture_text};
use serde_json::json;

use crate::support::{Written, assert_rewrites, filter, symbolicate, with_source};

fn with_depot(log: impl AsRef<[u8]>) -> Written {
    symbolicate(fixture("logs/builds/plain"), log)
}

#[test]
fn an_async_stub_gets_no_line_however_its_trace_is_laid_out() {
    let layouts: [fn(Vec<&str>) -> String; 4] = [
        |frames| frames.join("\n"),
        |frames| frames.join(" "),
        |frames| format!("{:#}", json!(frames)),
        |frames| frames.iter().map(|frame| format!("{}\n", json!({"log": frame}))).collect(),
    ];
    let [log, expected] = ["in", "out"]
        .map(|side| fixture_text(&format!("logs/plain/newest-first-async-stack.{side}")));
    for layout in layouts {
        let written = with_depot(layout(log.lines().collect()));
        assert_eq!(written.text, layout(expected.lines().collect()));
        let written = with_depot(layout(log.lines().rev().collect()));
        assert_eq!(written.text, layout(expected.lines().rev().collect()));
    }
}

#[test]
fn a_trace_of_false_zeros_is_left_alone_with_the_reason() {
    let log = fixture_text("logs/plain/blazor-unthrown-stack.in");
    assert_eq!(with_depot(&log).gives_reason("every offset in its trace is 0").text, log);
    // `new StackTrace()` has no frame of its own.
    let log = "   at Depot.Program.Count(String name, Int32 count) in Depot.dll:token 0x6000006+0x0
   at Depot.Program.Load(Int32 count) in Depot.dll:token 0x6000007+0x0
   at Depot.Program.Main(String[] args) in Depot.dll:token 0x6000009+0x0\n";
    assert_eq!(with_depot(log).gives_reason("every offset in its trace is 0").text, log);
}

#[test]
fn a_true_zero_resolves() {
    let zero =
        "   at Shop.Cart.Add(Int32 count) in «Shop.dll:token 0x6000037+0x0→/src/Shop.cs:line 38»\n";
    let other = "   at Shop.Stock.Check(Int32 count) in «Shop.dll:token 0x6000036+0x10→/src/Shop.cs:line 29»\n";
    assert_rewrites(zero);
    assert_rewrites(&format!("{other}{zero}"));
    assert_rewrites(&format!("System.Exception: recursion\n{}", zero.repeat(5)));
}

/// The log's frames, each wrapped as a terminal of this width does it.
fn wrapped(log: &str, width: usize) -> String {
    let rows = |line: &str| {
        let chars: Vec<char> = line.chars().collect();
        let rows: Vec<String> = chars.chunks(width).map(String::from_iter).collect();
        rows.join("\n") + "\n"
    };
    log.lines().map(rows).collect()
}

#[test]
fn a_wrapped_frame_gets_its_own_line_or_none_at_every_width() {
    let symbolicator = with_source(fixture("csharp-release"), |_| ());
    let log = fixture_text("csharp-release/without-pdb.log");
    let expected = fixture_text("csharp-release/with-pdb.log");
    let mut resolved = 0;
    for width in 20..200 {
        let mut output = Vec::new();
        let input = wrapped(&log, width);
        let summary = symbolicator.symbolicate_stream(
            input.as_bytes(),
            &mut output,
            &StreamOptions::default(),
        );
        resolved += summary.unwrap().traces.resolved;
        // Joined again, each line is either the log's or the runtime's.
        let output = String::from_utf8(output).unwrap().replace('\n', "");
        let mut rest = output.as_str();
        for (left, right) in log.lines().zip(expected.lines()) {
            let after = rest.strip_prefix(right).or_else(|| rest.strip_prefix(left));
            rest = after.unwrap_or_else(|| panic!("width {width}: {right}\nbut: {rest:.200}"));
        }
    }
    assert!(resolved > 5000, "{resolved}");
}

#[test]
fn a_frame_from_another_build_discredits_its_module_in_that_trace_only() {
    let written = assert_rewrites(
        "System.Exception: first
   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x10
   at Shop.Cart.Remove(Int32 count) in Shop.dll:token 0x6000037+0x0
System.Exception: second
   at Shop.Stock.Check(Int32 count) in «Shop.dll:token 0x6000036+0x10→/src/Shop.cs:line 29»
",
    )
    .gives_reason("these symbols are from another build");
    let groups = written.summary.traces.unresolved.iter();
    assert!(groups.map(|group| (group.module.as_str(), group.count)).eq([("Shop.dll", 2)]));
}

#[test]
fn a_mangled_name_discredits_nothing() {
    for name in [
        "Shop.Cart.***(Int32 count)",
        "Shop.Ca...Add(Int32 count)",
        "Shop.Cart.Add(Int32 [redacted])",
    ] {
        let written = filter(format!(
            "System.Exception: x
   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x10
   at {name} in Shop.dll:token 0x6000037+0x0\n"
        ));
        written.has("Check(Int32 count) in /src/Shop.cs:line 29");
    }
}
