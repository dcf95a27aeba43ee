//! Logs through `ilsym symbolicate`: its flags, its hints and its exit code.

use std::io::{BufRead, BufReader, Write};

use ilsym_testkit::{fixture, fixture_bytes, fixture_text, gzip, utf16, zstandard};
use serde_json::{Value, json};

use crate::support::{Sandbox, spawn};

#[test]
fn it_answers_each_line_as_it_arrives() {
    let lines =
        ["x", "   at Shop.Cart.Add(Int32 count) in Shop.dll:token 0x6000037+0x0", "{", "CLR20r3"];
    let answers =
        Sandbox::new().converse(&["symbolicate", "-s", &fixture("csharp-release")], &lines);
    assert_eq!(
        answers,
        ["x", "   at Shop.Cart.Add(Int32 count) in /src/Shop.cs:line 38", "{", "CLR20r3"]
    );
}

#[test]
fn strict_fails_only_for_modules_that_have_symbols() {
    let (sandbox, args) =
        (Sandbox::new(), ["symbolicate", "-s", &fixture("basic-release"), "--strict"]);
    sandbox
        .pipe(&args, fixture_text("basic-release/without-pdb.log"))
        .ok()
        .says("resolved 22 of 23 frames\n  1 frame of .NET itself");
    sandbox
        .pipe(&args, "   at A.B() in Ledger.dll:token 0x6000005+0x0")
        .fails_with("Ledger.dll: 1 frame");
}

#[test]
fn json_lists_the_frames_with_their_statuses() {
    let log = "boom\n   at Shop.Cart.Add(Int32 count) in Shop.dll:token 0x6000037+0x0\n\n   at A.B() in Other.dll:token 0x6000001+0x2";
    let frames = Sandbox::new()
        .pipe(
            &["symbolicate", "-s", &fixture("csharp-release"), "--json"],
            utf16(log, u16::to_le_bytes),
        )
        .ok()
        .json_lines();
    let pick = |frame: &Value| {
        json!([frame["input_line"], frame["module"], frame["status"], frame["line"]])
    };
    assert_eq!(
        frames.iter().map(pick).collect::<Value>(),
        json!([[2, "Shop.dll", "resolved", 38], [4, "Other.dll", "no_symbols", null]])
    );
}

#[test]
fn context_shows_embedded_source_under_a_frame_but_never_inside_json() {
    let (sandbox, args) =
        (Sandbox::new(), ["symbolicate", "-s", &fixture("csharp-release"), "--context", "1"]);
    let frame = "   at Shop.Cart.Add(Int32 count) in Shop.dll:token 0x6000037+0x0";
    let expected = "/src/Shop.cs:line 38\n          37 |         {\n     >    38 |             return Stock.Check(count) + 1;\n          39 |         }\nnext";
    sandbox.pipe(&args, format!("{frame}\nnext")).ok().prints(expected);
    assert_eq!(
        sandbox.pipe(&args, json!({"e": frame}).to_string()).ok().json()["e"],
        "   at Shop.Cart.Add(Int32 count) in /src/Shop.cs:line 38"
    );
}

#[test]
fn only_a_trace_without_any_offsets_gets_the_hint() {
    let bare = "System.Exception: boom\r\n   bei Shop.Cart.Add(Int32 count)\r\n";
    let cases = [
        (bare.to_owned(), true),
        (json!({"e": bare}).to_string(), true),
        (format!("{bare}{}", fixture_text("crash.log")), false),
        (format!("{bare}   at A.B() in /a.cs:line 3\n"), false),
        ("started (pid 3)\n\tat a.B.c(B.java:3)\n".to_owned(), false),
    ];
    for (log, is_hinted) in cases {
        assert_eq!(
            Sandbox::new()
                .filter(&log)
                .err
                .contains("Switch.System.Diagnostics.StackTrace.ShowILOffsets"),
            is_hinted,
            "{log}"
        );
    }
}

#[test]
fn strict_fails_for_input_that_is_passed_on_unread() {
    let log = json!([{"debug_meta": {"images": []}}]).to_string();
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.pipe(&["symbolicate"], &log).ok().out, log);
    assert_eq!(sandbox.pipe(&["symbolicate", "--strict"], &log).exits(1).out, log);
}

#[test]
fn a_file_that_is_no_log_is_refused_and_the_next_one_is_still_read() {
    let (pdb, log) = (fixture("csharp-release/Shop.pdb"), fixture("crash.log"));
    let ran = Sandbox::new()
        .run(&["symbolicate", &pdb, &log, "--symbols", &pdb])
        .fails_with(
            "Shop.pdb: this is a Portable PDB, not a log or an event; give it with --symbols",
        )
        .says("resolved 6 of 6");
    assert!(ran.out.starts_with("System.InvalidOperationException"));
}

#[test]
fn a_trace_is_written_when_the_input_pauses() {
    let sandbox = Sandbox::new();
    let build = fixture("logs/builds/plain");
    let mut child = spawn(&mut sandbox.command(&["symbolicate", "-s", &build]));
    let mut input = child.stdin.take().unwrap();
    input.write_all(fixture_text("logs/plain/newest-first-async-stack.in").as_bytes()).unwrap();
    let expected = fixture_text("logs/plain/newest-first-async-stack.out");
    let answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (line, answer) in expected.lines().zip(answers) {
        assert_eq!(answer.unwrap(), line);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn compressed_logs_come_out_as_plain_text_even_if_several_were_joined() {
    let log = fixture_bytes("csharp-release/without-pdb.log");
    let expected = fixture_text("csharp-release/with-pdb.log");
    for (compress, name) in [(gzip as fn(&[u8]) -> Vec<u8>, "gzip"), (zstandard, "Zstandard")] {
        let compressed = compress(&log);
        assert_eq!(Sandbox::new().filter(&compressed).out, expected);
        assert_eq!(Sandbox::new().filter(compressed.repeat(2)).out, expected.repeat(2));
        Sandbox::new()
            .pipe(&["symbolicate"], &compressed[..compressed.len() / 2])
            .fails_with(&format!("its {name} data is damaged or cut short"));
    }
}

#[test]
fn an_earlier_trace_does_not_make_an_async_stack_look_reversed() {
    const MAIN: &str = "   at Shop.Program.Main(String[] args) in Shop.dll:token 0x6000049+0x111";
    const BODY: &str = "   at Shop.Cart.Where() in Shop.dll:token 0x600003c+0x61\n";
    const START: &str = "   at System.Runtime.CompilerServices.AsyncMethodBuilderCore.Start[TStateMachine]\
        (TStateMachine& stateMachine) in System.Private.CoreLib.dll:token 0x6006233+0x28\n";
    const STUB: &str = "   at Shop.Cart.Where() in Shop.dll:token 0x600003c+0x14\n";
    let wrapped_start = [&START[..72], &START[72..144], &START[144..]].join("\n");
    for log in [
        format!("System.Exception: x\n{MAIN}\nINFO next\n{BODY}{START}{STUB}"),
        format!("<div>System.Exception: x<br>\n{MAIN}</div>\n{BODY}{wrapped_start}{STUB}{MAIN}\n"),
    ] {
        Sandbox::new().filter(log).prints("Where() in /src/Shop.cs:line 71\n").prints(STUB);
    }
}
