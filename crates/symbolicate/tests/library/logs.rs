//! The filter: only locations change, whatever surrounds them.

use ilsym_testkit::{Pdb, fixture_text, utf16};
use serde_json::{Value, json};

use crate::support::{assert_rewrites, filter, with_pdb};

/// The runtime's output without the PDB and with it, both in one disguise.
#[track_caller]
fn assert_holds_in_disguise(disguise: impl Fn(&str) -> Vec<u8>) {
    let [without, with] = ["without", "with"]
        .map(|pdb| disguise(&fixture_text(&format!("csharp-release/{pdb}-pdb.log"))));
    let written = filter(without);
    assert_eq!(written.text, String::from_utf8_lossy(&with));
    assert_eq!(written.bytes, with);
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
    let pdb = Pdb::one_point("C:\\src\\\"new\".cs", 3);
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
        assert_eq!(with_pdb("My Shop.pdb", &pdb, wrap(&frame)).text, wrap(&resolved));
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
