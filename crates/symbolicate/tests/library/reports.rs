//! What loggers, crash reporters and log services print. `reports/BUILD/NAME.out` has each case with
//! the runtime's own lines.

use std::path::Path;

use ilsym_symbolicate::{StreamOptions, TraceSummary, Unresolved};
use ilsym_testkit::{files_under, fixture, fixture_text};
use serde_json::{Value, json};

use crate::support::{Written, config, run};

fn symbolicate(build: &str, infers: bool, log: &str) -> Written {
    let mut options = StreamOptions::default();
    options.infer = infers;
    run(config(fixture(&format!("reports/builds/{build}"))), &options, log)
}

/// The lines that are offered for each frame that has any.
fn answers(text: &str) -> Vec<Vec<u32>> {
    let text = text.replace(".fs:", ".cs:").replace("\"line\":", ".cs:");
    let lines_of = |location: &str| {
        let list = location.trim_start_matches(['l', 'i', 'n', 'e', 's', ' ']);
        let end =
            list.find(|c: char| !c.is_ascii_digit() && !", -".contains(c)).unwrap_or(list.len());
        let span = |span: &str| {
            let (first, last) = span.split_once('-').unwrap_or((span, span));
            Some(first.trim().parse::<u32>().ok()?..=last.trim().parse().ok()?)
        };
        list[..end].split(',').filter_map(span).flatten().collect()
    };
    text.split(".cs:").skip(1).map(lines_of).collect()
}

/// The lines of each frame of the harbor's app, with `--infer`.
fn harbor(log: &str) -> Vec<Vec<u32>> {
    answers(&symbolicate("harbor", true, log).text)
}

#[test]
fn every_case_gets_the_runtimes_lines() {
    let cases = files_under(Path::new(&fixture("reports")));
    let cases: Vec<_> = cases
        .iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "in"))
        .collect();
    assert!(cases.len() > 30);
    for case in cases {
        let log = std::fs::read_to_string(case).unwrap();
        let build = case.parent().unwrap().file_name().unwrap().to_str().unwrap();
        let got = answers(&symbolicate(build, !log.contains("token 0x"), &log).text);
        let expected = answers(&std::fs::read_to_string(case.with_extension("out")).unwrap());
        if build == "quay" {
            let is_offered = |(got, expected): (&Vec<u32>, &Vec<u32>)| got.contains(&expected[0]);
            assert!(got.len() == expected.len() && got.iter().zip(&expected).all(is_offered));
        } else {
            assert_eq!(got, expected, "{}", case.display());
        }
    }
}

const HEADING: &str = "System.InvalidOperationException: no berth named berth4";
const FIND: &str = "   at Harbor.Registry`1.Find(String key, List`1 trail)";
const DEPTH: &str = "   at Harbor.Planner.Depth(String name, Boolean& deep)";

#[test]
fn the_type_is_found_in_a_field_or_after_a_label() {
    let (stack, name) = (format!("{FIND}\n{DEPTH}"), "System.InvalidOperationException");
    let inner = json!({"ClassName": "System.ArgumentException", "StackTraceString": null});
    for log in [
        json!({"StackTraceString": stack, "InnerException": inner, "ClassName": name}).to_string(),
        format!(
            "{:#}",
            json!({"error.type": name, "error.message": "no", "error.stack_trace": stack})
        ),
        format!("level=error type={name} stack={}", Value::from(stack.as_str())),
        format!("<Exception>\n<Type>{name}</Type>\n<StackTrace>{stack}</StackTrace>\n</Exception>"),
        format!("UnhandledException: {HEADING}\n{stack}"),
        format!("  {name} : no\n---- System.ArgumentException : why\n  Stack Trace:\n{stack}"),
    ] {
        assert_eq!(harbor(&log), [[22], [41]], "{log}");
    }
}

#[test]
fn records_of_several_lines_are_joined_unless_another_process_wrote_them() {
    let journal = |lines: &[(u32, &str)]| -> String {
        let record = |(pid, line): &(u32, &str)| {
            format!("__CURSOR=s=1a\n_PID={pid}\nMESSAGE={line}\nPRIORITY=6\n\n")
        };
        lines.iter().map(record).collect()
    };
    assert_eq!(
        harbor(&journal(&[(7, HEADING), (8, "started"), (7, FIND), (7, DEPTH)])),
        [[22], [41]]
    );
    let mixed = harbor(&journal(&[(7, HEADING), (7, FIND), (8, DEPTH)]));
    assert!(mixed[0] == [22] && mixed[1].len() > 1, "{mixed:?}");
}

#[test]
fn another_containers_lines_are_passed_over() {
    let log = format!(
        "web-1  | {HEADING}\nweb-10 | System.ArgumentException: x\nweb-1  | {FIND}\nweb-10 | ready\nweb-1  | {DEPTH}\n"
    );
    assert_eq!(harbor(&log), [[22], [41]]);
    let with_ids = format!("id-a {HEADING}\nid-b {FIND}\nid-c {DEPTH}\n");
    assert_eq!(harbor(&with_ids), [[22], [41]]);
}

#[test]
fn another_exceptions_type_never_hides_the_true_line() {
    const OTHER: &str = "System.ArgumentException: key too long";
    for log in [
        format!("web-2 | {OTHER}\nweb-1 | {FIND}\n"),
        format!("[pod/web-2/app] {OTHER}\n[pod/web-1/app] {FIND}\n"),
        format!("warn: Worker[0]\n      Retry after {OTHER}\nfail: Worker[0]\n      no\n{FIND}\n"),
        format!("10:09 {OTHER}\n10:07 {FIND}\n10:07 {HEADING}\n"),
        format!("Error|Retry after ArgumentException failed|no berth{FIND}\n"),
        format!("Error|Retry after System.ArgumentException failed|no berth{FIND}\n"),
        json!({"retryReasonType": "System.ArgumentException", "stack": FIND}).to_string(),
    ] {
        assert!(harbor(&log)[0].contains(&22), "{log}");
    }
}

#[test]
fn the_rows_of_cloudwatch_logs_insights_are_joined() {
    let row = |line: &str| {
        let field = |name: &str, value: &str| json!({"field": name, "value": value});
        json!([
            field("@timestamp", "2026-03-02 10:15"),
            field("@message", line),
            field("@ptr", "Cm")
        ])
    };
    let results = json!({"results": [row(HEADING), row(FIND), row(DEPTH)]});
    assert_eq!(harbor(&results.to_string()), [[22], [41]]);
    assert_eq!(harbor(&format!("{results:#}")), [[22], [41]]);
}

#[test]
fn the_members_of_application_insights_json_may_be_in_any_order() {
    let members = [
        r#""fileName":"""#,
        r#""level":0"#,
        r#""line":0"#,
        r#""method":"Harbor.Registry`1.Find""#,
        r#""assembly":"Harbor, Version=0.0.0.0, Culture=neutral, PublicKeyToken=null""#,
    ];
    for first in 0..members.len() {
        let frame = [&members[first..], &members[..first]].concat().join(",");
        let log =
            format!(r#"{{"type":"System.InvalidOperationException","parsedStack":[{{{frame}}}]}}"#);
        let frame = &symbolicate("harbor", true, &log).json()["parsedStack"][0];
        assert_eq!(json!([frame["line"], frame["level"]]), json!([22, 0]), "{log}");
        assert_eq!(frame.as_object().unwrap().len(), members.len() + 1, "{log}");
    }
}

#[test]
fn an_fsharp_name_with_spaces_is_read_without_its_indent() {
    let log = fixture_text("reports/fsharp-names/name-with-spaces.in");
    let lines = |log: &str| answers(&symbolicate("fsharp-names", true, log).text);
    assert_eq!(lines(&log.replace("   at ", "at ")), lines(&log));
}

#[test]
fn a_frame_is_read_before_any_closing_mark() {
    for end in ["`", "```", "{code}", "]", ")", "}", ";", "\"", "</pre>", " \\\\", " [/s/H.csproj]"]
    {
        assert_eq!(harbor(&format!("{HEADING}\n{FIND}\n{DEPTH}{end}\n")), [[22], [41]], "{end}");
    }
    assert_eq!(symbolicate("harbor", true, "Harbor.Planner.Both();\n").summary.traces.frames, 0);
}

#[test]
fn an_offset_that_was_visibly_cut_is_left_with_its_reason() {
    let frame = format!("{FIND} in Harbor.dll:token 0x600000d+0x3");
    let docker = |log: &str| json!({"log": log, "stream": "stdout"}).to_string() + "\n";
    let cut =
        ["...", "…", " [truncated]", "[TRUNCATED]", ">\n"].map(|mark| format!("{frame}{mark}"));
    let split =
        [docker(&frame) + &docker("a\n"), format!("2026-03-02T10:15:07Z stderr P {frame}\n")];
    for log in cut.into_iter().chain(split) {
        assert_eq!(symbolicate("harbor", false, &log).gives_reason("cut short").text, log);
    }
    let without_newlines = docker(&format!("{frame}a")) + &docker("done");
    symbolicate("harbor", false, &without_newlines).has("Harbor.cs:line 22");
}

#[test]
fn a_return_address_gives_both_lines_without_the_code() {
    let log = "  #00 (in Report.dll) Report.P.Add + 0x7 (token=0x6000003)
  #01 (in Report.dll) Report.P.Order + 0xd (token=0x6000004)\n";
    assert_eq!(answers(&symbolicate("crash-report", false, log).text), [[15], [22]]);
    assert_eq!(
        answers(&symbolicate("crash-report/Report.pdb", false, log).text),
        [vec![15], vec![22, 23]]
    );
}

#[test]
fn recursion_keeps_its_lines_in_a_thrown_trace_only() {
    let frame =
        "   at Stub.Orders.Handle(Int32 id, String user) in Stub.dll:token 0x6000002+0x24\n";
    let resolved = |log: String| symbolicate("stub", false, &log).summary.traces.resolved;
    assert_eq!(resolved(format!("{HEADING}\n{frame}{frame}")), 2);
    assert_eq!(
        resolved(format!("{HEADING}\n   at System.Environment.get_StackTrace()\n{frame}{frame}")),
        1
    );
}

#[test]
fn application_insights_json_gets_a_line_only_if_there_is_one() {
    let frame = |level: u32, method: &str| {
        let assembly = "Harbor, Version=0.0.0.0, Culture=neutral, PublicKeyToken=null";
        json!({"assembly": assembly, "method": method, "level": level, "line": 0, "fileName": ""})
    };
    // The frame of level 1 is missing, so nothing narrows the one after it.
    let stack = [frame(0, "Harbor.Registry`1.Find"), frame(2, "Harbor.Planner.Wrap")];
    let details = json!([{"parsedStack": stack, "type": "System.InvalidOperationException"}]);
    let plain = symbolicate("harbor", true, &format!("{details:#}")).json();
    let nested =
        symbolicate("harbor", true, &json!({"details": details.to_string()}).to_string()).json();
    assert_eq!(nested["details"].as_str().unwrap().parse::<Value>().unwrap(), plain);

    let [one, several] = [0, 1].map(|index| &plain[0]["parsedStack"][index]);
    assert_eq!(
        json!([one["fileName"], one["line"], one["inferred"]]),
        json!(["/src/Harbor.cs", 22, true])
    );
    assert_eq!(
        json!([several["fileName"], several["line"], several["inferred"]]),
        json!([null, 0, true])
    );
    assert!(several["inferredLines"].as_array().unwrap().contains(&85.into()));
}

#[test]
fn without_inference_each_form_gets_the_hint_and_only_the_runtimes_the_switch() {
    let summary = |case: &str| -> TraceSummary {
        symbolicate("harbor", false, &fixture_text(&format!("reports/{case}.in"))).summary.traces
    };
    for case in [
        "ferry/await",
        "ferry/nlog-at",
        "harbor/msbuild-semicolons",
        "fsharp-names/name-with-spaces",
    ] {
        assert!(summary(case).lacks_offsets && !summary(case).cannot_have_offsets, "{case}");
    }
    for case in [
        "ferry/appinsights",
        "ferry/demystifier-nested",
        "ferry/failfast",
        "ferry/overflow",
        "harbor/appinsights-text",
        "harbor/aspnetcore-developer-page",
        "harbor/event1026-framework",
    ] {
        assert!(summary(case).lacks_offsets && summary(case).cannot_have_offsets, "{case}");
    }
}

#[test]
fn what_looks_like_a_frame_and_is_not_read_is_counted() {
    for unread in [
        "   at Harbor.Planner.Depth(String na\nme, Boolean& deep)",
        "   at Harbor.Plan\nner.Depth(Int32 number)",
        "  <Stack Trace>  :0 @ void Harbor.Planner.Both()",
        "Program.Main => Program.Run => Planner.Depth",
    ] {
        let traces =
            symbolicate("harbor", true, &format!("{HEADING}\n{FIND}\n{unread}\n")).summary.traces;
        assert_eq!((traces.unrecognised, traces.first_unrecognised_line), (1, Some(3)), "{unread}");
        assert!(
            traces.unresolved.iter().all(|group| group.status == Unresolved::Mangled),
            "{unread}"
        );
    }
    let other_languages =
        "\tat com.shop.Cart.add(Cart.java:3)\n    at Cart.add (/app/cart.js:3:7)\n";
    assert_eq!(symbolicate("harbor", true, other_languages).summary.traces.unrecognised, 0);
}

#[test]
fn csharp_notation_is_read_for_every_kind_of_method() {
    let cases: [(&str, &[u32]); 6] = [
        (
            "System.ArithmeticException: cannot round
   at void Ferry.Fares.Round(double value, params int[] steps)
   at (int adults, int children) Ferry.Fares.Split((int count, string kind) party, int? age, in decimal total)
   at bool Ferry.Fares.TryPrice(string kind, ref decimal total, out int tax)",
            &[125, 116, 108],
        ),
        (
            "System.TimeoutException: shift is over
at IEnumerable<int> Ferry.Crew.Shifts(int limit)+MoveNext()
at void Ferry.Crew.Muster(int limit)+Call(string name)
at void Ferry.Crew.Muster(int limit)+(string name) => { } [0]
at void System.Collections.Generic.List<T>.ForEach(Action<T> action)
at void Ferry.Crew.Muster(int limit)",
            &[162, 153, 145, 142],
        ),
        (
            "System.FormatException: wrong fuel
   at void Ferry.Engine.set_Fuel(int value)
   at new Ferry.Engine(int cylinders)
   at void Ferry.Engine.Start()",
            &[228, 218, 206],
        ),
        (
            "System.IO.InvalidDataException: south is foggy
   at async Task Ferry.Fleet.SouthAsync(int ships)+(?) => { }
   at async Task Ferry.Fleet.SouthAsync(int ships)",
            &[259, 261],
        ),
        (
            "System.TimeoutException: no answer
   at void Ferry.Radio.Tune()+Listen()
   at void Ferry.Radio.Tune()",
            &[318, 311],
        ),
        (
            "System.UnauthorizedAccessException: gate is locked
   at void Ferry.Gate.Open(string side, long width) x 3
   at void Ferry.Gate.Start()",
            &[194, 172],
        ),
    ];
    for (log, lines) in cases {
        let expected: Vec<[u32; 1]> = lines.iter().map(|&line| [line]).collect();
        assert_eq!(answers(&symbolicate("ferry", true, log).text), expected, "{log}");
    }
}

#[test]
fn the_developer_page_is_read_as_html() {
    let item = |frame: &str| format!("<li class=\"frame\">\n    <h3>{frame}</h3>\n\n</li>\n");
    let page = format!(
        "<h2 class=\"stackerror\">NotSupportedException: rack is full</h2>\n<ul>\n{}{}</ul>\n",
        item("Ferry.Hold&lt;T&gt;&#x2B;Rack.Put(T item, byte[,] grid)"),
        item(
            "Ferry.Hold&lt;T&gt;.Load&lt;TKey&gt;(TKey key, List&lt;T&gt; items, Dictionary&lt;string, int[]&gt; weights)"
        ),
    );
    assert_eq!(answers(&symbolicate("ferry", true, &page).text), [[79], [69]]);
}

#[test]
fn overloads_without_parameters_are_told_apart_by_their_calls() {
    let frame = |name: &str| {
        format!(
            "   at Ferry.Gate.{name} (Ferry, Version=1.0.0.0, Culture=neutral, PublicKeyToken=null)\n"
        )
    };
    let frames = ["Open", "Open", "Open", "Start"].map(frame).concat();
    let lines = answers(
        &symbolicate("ferry", true, &format!("System.UnauthorizedAccessException:\n{frames}")).text,
    );
    assert_eq!(lines, [[194], [186], [179], [172]]);
}
