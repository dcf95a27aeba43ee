//! Logs as other tools hand them over: the committed cases, code pages and limits.

use std::path::{Path, PathBuf};

use ilsym_symbolicate::{Config, StreamOptions, Symbolicator};
use ilsym_testkit::{Pdb, TempFolder, assert_has, fixture, gzip, log_cases, zstandard};
use serde_json::Value;

use crate::support::{Written, symbolicate, with_pdb, with_source};

fn build_of(input: &Path) -> PathBuf {
    Path::new(&fixture("logs/builds")).join(input.parent().unwrap().file_name().unwrap())
}

#[test]
fn every_case_comes_out_as_the_runtimes_own_trace_in_the_same_wrapping() {
    assert_eq!(log_cases().count(), 22);
    for input in log_cases() {
        let written = symbolicate(build_of(&input), std::fs::read(&input).unwrap());
        let expected = std::fs::read(input.with_extension("out")).unwrap();
        assert_eq!(written.text, String::from_utf8_lossy(&expected), "{input:?}");
        assert_eq!(written.bytes, expected, "{input:?}");
    }
}

/// Wherever the reads of a long log happen to end, a trace is judged whole.
#[test]
fn a_case_is_the_same_at_any_distance_from_the_end_of_a_read() {
    const READ: usize = 128 << 10;
    // Each line costs time, so those that are far from the case are long ones of spaces.
    let mut blank_lines = format!("{:1023}\n", "").repeat(READ >> 10).into_bytes();
    blank_lines[READ - 4096..].fill(b'\n');
    for input in log_cases() {
        let symbolicator = with_source(build_of(&input), |_| ());
        let log = std::fs::read(&input).unwrap();
        let expected = std::fs::read(input.with_extension("out")).unwrap();
        // Blank lines go after a table's heading, which must stay first.
        let has_heading = input.to_string_lossy().contains("csv");
        let heading =
            if has_heading { log.iter().position(|&byte| byte == b'\n').unwrap() + 1 } else { 0 };
        if log[..heading].windows(2).any(|pair| pair == b"0x") {
            continue;
        }
        for in_first_read in (1..log.len() - heading).step_by(23) {
            let padding = &blank_lines[heading + in_first_read..];
            let padded = |text: &[u8]| [&text[..heading], padding, &text[heading..]].concat();
            let mut output = Vec::new();
            let options = StreamOptions::default();
            symbolicator.symbolicate_stream(&padded(&log)[..], &mut output, &options).unwrap();
            let shown = String::from_utf8_lossy(&output[heading + padding.len()..]);
            assert!(output == padded(&expected), "{input:?}, cut at {in_first_read}:\n{shown}");
        }
    }
}

#[test]
fn a_log_inflates_only_to_the_limit() {
    let mut config = Config::default();
    config.limits.input_bytes = 1 << 20;
    let symbolicator = Symbolicator::new(config);
    for bomb in [gzip, zstandard].map(|compress| compress(&b"line\n".repeat(1 << 20))) {
        let mut output = Vec::new();
        let result =
            symbolicator.symbolicate_stream(&bomb[..], &mut output, &StreamOptions::default());
        assert_has(&result.unwrap_err().to_string(), "1048576");
        assert!(output.len() <= 1 << 20);
    }
}

const FRAME: &str = "   at A.B() in A.dll:token 0x6000001+0x0";

fn with_path(path: &str, log: impl AsRef<[u8]>) -> Written {
    with_pdb("A.pdb", &Pdb::one_point(path, 3), log)
}

#[test]
fn a_path_adds_no_line_column_or_terminal_code() {
    let out = with_path("/a\n\r\t\x1b[31m\u{9b}\u{2028}b.cs", format!("{FRAME}\n")).text;
    assert_has(&out, "b.cs:line 3");
    assert!(!out.trim_end().contains(|c: char| c.is_control() || c == '\u{2028}'), "{out:?}");
}

#[test]
fn a_plain_log_gets_no_escapes() {
    let path = "C:\\R&D, Zoë\\<new> \"it's\".cs";
    for line in ["FRAME", "12:00:01,123 [main] \"job\" FRAME", "it's 3 < 4, a > b & so: FRAME"] {
        let log = format!("System.Exception: a, b & <c>\n{line}\n{line}\n");
        let resolved = format!("   at A.B() in {path}:line 3");
        assert_eq!(
            with_path(path, log.replace("FRAME", FRAME)).text,
            log.replace("FRAME", &resolved)
        );
    }
}

#[test]
fn a_path_is_written_in_a_legacy_code_page_only_if_that_is_certain() {
    let log = |heading: &[u8], frame: &[u8]| [heading, b"\n", frame, b"\n"].concat();
    let western = b"System.Exception: l'\xe9tag\xe8re est vide";
    let written = with_path("/Zoë.cs", log(western, FRAME.as_bytes()));
    assert_eq!(written.bytes, log(western, b"   at A.B() in /Zo\xeb.cs:line 3"));
    assert_eq!(written.warnings, "");

    let cyrillic = b"System.Exception: \xcf\xee\xeb\xea\xe0 \xef\xf3\xf1\xf2\xe0";
    let written = with_path("/Zoë.cs", log(cyrillic, FRAME.as_bytes()));
    assert_eq!(written.bytes, log(cyrillic, "   at A.B() in /Zoë.cs:line 3".as_bytes()));
    written.warns("line 2: the log is not UTF-8 and its code page is not certain");
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth: usize| {
        (0..depth).fold(FRAME.to_owned(), |text, _| format!("[{}]", Value::from(text)))
    };
    with_path("/a.cs", nested(8)).has("/a.cs:line 3");
    let written = with_path("/a.cs", nested(9)).warns("more than 8 formats");
    assert_eq!(written.text, nested(9));
}

#[test]
fn a_wrapping_longer_than_what_is_held_back_is_still_written_validly() {
    let log = |frame: &str| format!("t,e\n1,\"{}\"\n", format!("{frame}\n").repeat(60_000));
    let written = with_path("/\"a\".cs", log(FRAME)).warns("its parts are resolved separately");
    assert!(written.text == log("   at A.B() in /\"\"a\"\".cs:line 3"), "{}", written.warnings);
}

#[test]
fn a_line_over_the_limit_is_read_in_parts_where_that_is_safe() {
    let folder = TempFolder::new();
    let pdb = folder.write("A.pdb", Pdb::one_point("C:\\R&D.cs", 3).build());
    let symbolicator = with_source(pdb, |config| config.limits.line_bytes = 1000);
    let symbolicate = |log: String| {
        let mut output = Vec::new();
        symbolicator
            .symbolicate_stream(log.as_bytes(), &mut output, &StreamOptions::default())
            .unwrap();
        String::from_utf8(output).unwrap()
    };
    let resolved = "   at A.B() in C:\\R&D.cs:line 3";
    let json =
        |frame: &str| Value::from(vec![serde_json::json!({"trace": frame}); 200]).to_string();
    let xml = |frame: &str| {
        format!("<log>{}</log>", format!("<e>{}</e>", frame.replace('&', "&amp;")).repeat(200))
    };
    assert_eq!(symbolicate(json(FRAME)), json(resolved));
    assert_eq!(symbolicate(xml(FRAME)), xml(resolved));
    assert_eq!(symbolicate(FRAME.repeat(200)), resolved.repeat(200));

    let one_string = Value::from(FRAME.repeat(200)).to_string();
    assert_eq!(symbolicate(one_string.clone()), one_string);
}
