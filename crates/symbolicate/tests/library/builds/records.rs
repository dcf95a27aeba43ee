//! Records that name their own release.

use std::io::Read;

use ilsym_symbolicate::{StreamOptions, Symbolicator};
use ilsym_testkit::{Version, trace_of};
use serde_json::{Value, json};

use super::{APP, PACKAGE, PLAIN_APP, Site, no_release, release};

const OLD: Version = PLAIN_APP[0];
const NEW: Version = PLAIN_APP[1];

fn from_records(mut options: StreamOptions) -> StreamOptions {
    options.release_from = Some("service.version".to_owned());
    options
}

/// Both builds log the same text.
fn trace() -> String {
    trace_of(&[OLD])
}

fn records() -> Vec<Value> {
    vec![
        json!({"service.version": "1", "error": trace()}),
        json!({"error": trace(), "service": {"name": "app", "version": "2"}}),
        json!({"error": {"stack": trace()}, "tags": [{"a": []}, {}], "service.version": 1}),
        json!({"service": {"version": "2"}, "frames": [{"text": OLD.frame()}]}),
        json!({"error": trace(), "client": {"service.version": "1"}, "service.versions": "1"}),
        json!({"error": trace(), "service.version": null, "service": "1"}),
    ]
}

#[test]
fn the_member_is_found_in_every_layout_and_however_the_input_is_divided() {
    let site = Site::with_two_releases(PLAIN_APP);
    let each = |layout: fn(&Value) -> String| records().iter().map(layout).collect::<String>();
    let logs = [
        each(|record| format!("{record}\n")),
        each(|record| format!("{record}\r\n")),
        each(|record| format!("{record:#}\n")),
        each(|record| format!("2026-01-02T03:04:05Z stderr F {record}\n")),
        each(|record| format!("{}\n", json!({"log": format!("{record}\n"), "stream": "stderr"}))),
        each(|record| format!("{{\"service.version\":\"1\",\"cut\":\"sho\n{record}\n")),
        json!(records()).to_string(),
        format!("{:#}", json!({"total": 6, "hits": records()})),
    ];
    let options = from_records(no_release());
    let symbolicator = Symbolicator::new(site.config(&[]));
    for log in logs {
        let lines = [OLD.line(), NEW.line(), OLD.line(), NEW.line(), 0, 0];
        site.frames(&[], &options, &log).have_lines(&lines);
        let whole = symbolicator.symbolicate_text(&log, &options).unwrap().text;
        assert_eq!(whole.lines().count(), log.lines().count());
        for cut in (0..log.len()).step_by(13) {
            let (start, rest) = log.as_bytes().split_at(cut);
            let mut output = Vec::new();
            symbolicator.symbolicate_stream(start.chain(rest), &mut output, &options).unwrap();
            assert_eq!(String::from_utf8(output).unwrap(), whole, "{cut}");
        }
    }
}

#[test]
fn logfmt_names_a_release_before_or_after_the_trace_but_not_in_a_message() {
    let error = json!(trace());
    let log = format!(
        "level=error service.version=1 error={error}
error={error} service.version=\"2\"
msg=\"set service.version=1 now\" myservice.version=1 error={error}\n"
    );
    let frames = Site::with_two_releases(PLAIN_APP).frames(&[], &from_records(no_release()), &log);
    frames.have_lines(&[OLD.line(), NEW.line(), 0]);
}

#[test]
fn only_a_record_without_the_member_falls_back_on_the_named_release() {
    let site = Site::with_two_releases(PLAIN_APP);
    let record =
        |version: Value| format!("{}\n", json!({"e": trace(), "service.version": version}));
    let log = [record(json!("1")), record(json!(null)), trace(), record(json!("3"))].concat();
    let frames = site.frames(&["1"], &from_records(release("2")), &log);
    let frames = frames.have_lines(&[OLD.line(), NEW.line(), NEW.line(), 0]);
    frames.because("no_symbols", "the release \"3\", which is not in the store");
}

#[test]
fn a_build_id_outranks_the_record() {
    let site = Site::with_two_releases(APP);
    let builds = [PACKAGE[1], APP[1]];
    let record = |version| json!({"service.version": version, "e": trace_of(&builds)}).to_string();
    site.frames(&[], &from_records(no_release()), &record("unknown")).are_of(&builds);
    site.frames(&[], &from_records(no_release()), &record("1")).have_lines(&[0, 0]);
}

#[test]
fn an_inner_record_names_the_release_of_its_own_text_only() {
    let site = Site::with_two_releases(PLAIN_APP);
    let inner = json!({"service.version": "2", "e": trace()});
    let body = json!({"service.version": "2"}).to_string();
    let check = |log: String, builds: &[Version]| {
        site.frames(&[], &from_records(release("1")), &log).are_of(builds);
    };
    check(json!({"body": body, "e": trace()}).to_string(), &[OLD]);
    for inner in [json!([inner]), json!(inner.to_string())] {
        check(
            format!(r#"{{"service.version":"1","a":{inner},"e":{}}}"#, json!(trace())),
            &[NEW, OLD],
        );
        check(
            format!(r#"{{"a":{inner},"e":{},"service.version":"1"}}"#, json!(trace())),
            &[NEW, OLD],
        );
    }
    check(json!({"service.version": "2", "events": [{"e": trace()}]}).to_string(), &[NEW]);
    for cut in ["", "["] {
        check(format!("{{\"service.version\":\"1\",\"cut\":{cut}\n{inner}\n"), &[NEW]);
    }
}

#[test]
fn traces_without_the_field_are_counted() {
    let site = Site::with_two_releases(PLAIN_APP);
    let symbolicator = Symbolicator::new(site.config(&[]));
    let log: String = records().iter().map(|record| format!("{record}\n")).collect();
    let options = from_records(release("1"));
    let summary = symbolicator.symbolicate_stream(log.as_bytes(), Vec::new(), &options).unwrap();
    assert_eq!(summary.traces.without_release_field, 2);
}
