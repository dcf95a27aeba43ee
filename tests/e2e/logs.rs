//! The filter: only locations change, whatever surrounds them.

use ilsym_testkit::Pdb;
use serde_json::{Value, json};

use crate::support::{Sandbox, fixture, fixture_text, utf16};
use crate::traces::{assert_rewrites, filter};

/// The runtime's output without the PDB and with it, both in one disguise.
#[track_caller]
fn assert_holds_in_disguise(disguise: impl Fn(&str) -> Vec<u8>) {
    let [without, with] = ["without", "with"]
        .map(|pdb| disguise(&fixture_text(&format!("csharp-release/{pdb}-pdb.log"))));
    let ran = filter(without);
    assert_eq!(ran.out, String::from_utf8_lossy(&with));
    assert_eq!(ran.bytes, with);
}

#[test]
fn line_endings_prefixes_and_invalid_bytes_pass_through() {
    assert_holds_in_disguise(|log| log.replace('\n', "\r\n").trim_end().into());
    assert_holds_in_disguise(|log| format!("\u{feff}{log}").into());
    assert_holds_in_disguise(|log| {
        log.lines()
            .flat_map(|line| {
                [b"\xff\0 [12:00 (main) \"x\x1b[31m ", line.as_bytes(), b" \xc3\n"].concat()
            })
            .collect()
    });
}

#[test]
fn utf16_comes_out_as_it_went_in() {
    assert_holds_in_disguise(|log| utf16(&log.replace('\n', "\r\n"), u16::to_le_bytes));
    assert_holds_in_disguise(|log| utf16(&format!("😀\n{log}"), u16::to_be_bytes));
    // An unpaired surrogate, and half of a unit.
    assert_holds_in_disguise(|log| {
        [&utf16(log, u16::to_le_bytes)[..], b"\x00\xd8\n\0\x00\xd8!"].concat()
    });
}

#[test]
fn traces_flattened_onto_one_line_resolve() {
    assert_holds_in_disguise(|log| log.replace("\n ", " ").into());
    for separator in [" ", "\r", " | ", "#012", "\\n", "\\r\\n"] {
        assert_holds_in_disguise(|log| log.replace('\n', separator).into());
    }
}

#[test]
fn traces_in_json_resolve_however_they_are_escaped() {
    let line = |log: &str| {
        json!({"level": "error", "tags": ["a", "b"], "exception": log, "n": 1}).to_string()
    };
    // System.Text.Json escapes what matters in HTML.
    let strictly = |json: String| {
        json.replace('+', "\\u002B")
            .replace('<', "\\u003C")
            .replace('>', "\\u003E")
            .replace('`', "\\u0060")
            .replace('ö', "\\u00F6")
    };
    assert_holds_in_disguise(|log| line(log).into());
    assert_holds_in_disguise(|log| {
        strictly(line(&format!("😀 {log}"))).replace('😀', "\\uD83D\\uDE00").into()
    });
    assert_holds_in_disguise(|log| {
        format!("12:00 INFO {}\n", json!({"log": strictly(line(log))})).into()
    });
    assert_holds_in_disguise(|log| {
        log.lines().map(|text| line(text) + "\n").collect::<String>().into()
    });
    assert_holds_in_disguise(|log| {
        serde_json::to_vec_pretty(&json!({"lines": log.lines().collect::<Vec<_>>()})).unwrap()
    });
}

#[test]
fn a_path_is_escaped_once_for_each_json_string_around_it_and_not_in_prose() {
    let sandbox = Sandbox::new();
    sandbox.write("My Shop.pdb", Pdb::one_point("C:\\src\\\"new\".cs", 3).build());
    let [frame, resolved] = ["My Shop.dll:token 0x6000001+0x0", "C:\\src\\\"new\".cs:line 3"]
        .map(|location| format!("   at A.B() in {location}"));
    let wrappers: [fn(&str) -> String; 5] = [
        |text| json!({"e": text}).to_string(),
        |text| json!({"log": json!({"e": text}).to_string()}).to_string(),
        |text| format!("level=error trace={}", Value::from(text)),
        |text| format!("he said, \"{text}\" and left"),
        |text| format!("2026,\"{}\"", text.replace('"', "\"\"")),
    ];
    for wrap in wrappers {
        assert_eq!(
            sandbox.pipe(&["symbolicate", "-s", "My Shop.pdb"], wrap(&frame)).ok().out,
            wrap(&resolved)
        );
    }
}

#[test]
fn a_json_line_that_only_mentions_debug_meta_is_a_log_line() {
    assert_rewrites(
        "{\"key\":\"debug_meta\",\"e\":\"at Shop.Cart.Add(Int32 count) in «Shop.dll:token 0x6000037+0x0→/src/Shop.cs:line 38»\"}\n",
    );
}

#[test]
fn a_json_line_with_an_event_id_is_a_log_line() {
    let line = "{\"event_id\":\"9ec79c33ec9942ab8353589fcb2e04dc\",\"e\":\"at Shop.Cart.Add(Int32 count) in «Shop.dll:token 0x6000037+0x0→/src/Shop.cs:line 38»\"}\n";
    assert_rewrites(line);
    assert_rewrites(&line.repeat(3));
}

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
        .says("resolved 22 of 23 frames\n  System.Private.CoreLib.dll: 1 frame: no symbols");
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
            filter(&log).err.contains("Switch.System.Diagnostics.StackTrace.ShowILOffsets"),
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
