//! What Sentry's .NET SDK sends, and the other shapes in which people hold its events.

use ilsym_symbolicate::{Output, Store, StreamOptions};
use ilsym_testkit::{TempFolder, fixture, fixture_bytes, fixture_text};
use serde_json::{Value, json};

use crate::support::{Written, config, run, symbolicate};

fn with_common(input: impl AsRef<[u8]>) -> Written {
    symbolicate(fixture("events/common"), input)
}

/// How many of the events' frames resolved, and of how many.
fn resolved_of(written: &Written) -> (u64, u64) {
    (written.summary.events.resolved, written.summary.events.frames)
}

/// Each item's type and payload, cut by its stated length as Sentry cuts it.
fn items(envelope: &[u8]) -> Vec<(Value, &[u8])> {
    let line_end = |text: &[u8]| text.iter().position(|&byte| byte == b'\n').unwrap();
    let mut rest = &envelope[line_end(envelope) + 1..];
    let mut items = Vec::new();
    while !rest.is_empty() {
        let mut header: Value = serde_json::from_slice(&rest[..line_end(rest)]).unwrap();
        let (payload, after) =
            rest[line_end(rest) + 1..].split_at(header["length"].as_u64().unwrap() as usize);
        items.push((header["type"].take(), payload));
        rest = after.strip_prefix(b"\n").unwrap_or(after);
    }
    items
}

fn event_in(envelope: &[u8]) -> Value {
    let items = items(envelope);
    serde_json::from_slice(items.iter().find(|(kind, _)| kind == "event").unwrap().1).unwrap()
}

fn frames(event: &Value) -> Vec<&Value> {
    let exceptions = event["exception"]["values"].as_array().unwrap().iter();
    exceptions
        .flat_map(|exception| exception["stacktrace"]["frames"].as_array().into_iter().flatten())
        .collect()
}

fn file_name(frame: &Value) -> Option<&str> {
    frame["filename"].as_str().map(ilsym_pdb::file_name)
}

#[test]
fn envelopes_sent_without_pdbs_get_the_lines_and_columns_of_those_sent_with_them() {
    for name in [
        "aggregate.envelope",
        "async.envelope",
        "attachments.envelope",
        "plain.envelope",
        "plain.envelope.gz",
    ] {
        let plain_name = name.trim_end_matches(".gz");
        let output = symbolicate(
            fixture("events/sdk/build"),
            fixture_bytes(&format!("events/sdk/without-pdb/{name}")),
        )
        .bytes;
        let (ours, theirs) = (
            event_in(&output),
            event_in(&fixture_bytes(&format!("events/sdk/with-pdb/{plain_name}"))),
        );
        let places = |event: &Value| -> Vec<Value> {
            frames(event)
                .iter()
                .map(|frame| json!([file_name(frame), frame["lineno"], frame["colno"]]))
                .collect()
        };
        assert_eq!(places(&ours), places(&theirs), "{name}");
        assert!(frames(&theirs).iter().filter(|frame| frame["colno"].is_u64()).count() >= 3);

        let sent = fixture_bytes(&format!("events/sdk/without-pdb/{plain_name}"));
        let others = |envelope| {
            items(envelope).into_iter().filter(|(kind, _)| kind != "event").collect::<Vec<_>>()
        };
        assert_eq!(others(&output), others(&sent));
    }
}

#[test]
fn the_length_follows_whatever_the_envelopes_header_holds() {
    let envelope = fixture_text("events/envelope-unknown-header.envelope");
    let (own_header, event_item) = envelope.split_once('\n').unwrap();
    let decoy = r#"{"debug_meta":{}}"#;
    let attachment = format!("{}\n{decoy}\n", json!({"type": "attachment", "length": decoy.len()}));
    for header in [own_header, r#"{"gateway":1}"#, r#"{"event_id":7,"trace":"x"}"#, "{}"] {
        for before in ["", &attachment] {
            let written = with_common(format!("{header}\n{before}{event_item}"));
            assert_eq!(frames(&event_in(&written.bytes))[0]["status"], "symbolicated", "{header}");
            assert_eq!(written.summary.events.read, 1);
        }
    }
}

#[test]
fn a_wrong_checksum_gets_the_same_answer_from_an_empty_store_and_a_warm_one() {
    let folder = TempFolder::new();
    let run = |name: &str| {
        let mut config = config(fixture("events/common/Lib.pdb"));
        config.store = Some(Store::new(folder.path("store")));
        run(config, &StreamOptions::default(), fixture_bytes(&format!("events/{name}")))
    };
    let cold = run("checksum-on-store-hit.json").has(r#""debug_status":"malformed""#).text;
    assert_eq!(resolved_of(&run("common/event.json")), (1, 1));
    assert_eq!(run("checksum-on-store-hit.json").text, cold);
}

#[test]
fn an_exported_events_own_status_follows_ours_unless_sentry_resolved_the_frame() {
    let export = fixture_text("events/sentry-ui-export.json");
    let statuses = |event: &str| {
        let event = with_common(event).json();
        let frame = frames(&event)[0];
        json!([frame["status"], frame["data"]["symbolicator_status"]])
    };
    assert_eq!(statuses(&export), json!(["symbolicated", "symbolicated"]));
    let no_such_method = export.replace(r#""0x1""#, r#""0x999""#);
    assert_eq!(statuses(&no_such_method), json!(["missing_symbol", "missing_symbol"]));
    let resolved_there =
        no_such_method.replace(r#"r_status": "missing"#, r#"r_status": "symbolicated"#);
    assert_eq!(statuses(&resolved_there), json!([null, "symbolicated"]));
}

#[test]
fn frames_of_other_platforms_are_left_alone_and_not_counted() {
    let sent: Value = serde_json::from_slice(&fixture_bytes("events/foreign-frames.json")).unwrap();
    let written = with_common(fixture_bytes("events/foreign-frames.json"));
    assert_eq!(
        (
            resolved_of(&written),
            written.summary.events.unresolved_with_symbols,
            written.summary.unread
        ),
        ((1, 1), 0, 0)
    );
    assert_eq!(frames(&written.json())[..2], frames(&sent)[..2]);

    let java = json!({"platform": "java", "stacktrace": {"frames": [{"function": "run"}]}, "debug_meta": {}});
    let written = with_common(java.to_string());
    assert_eq!((resolved_of(&written), written.json()), ((0, 0), java));
}

#[test]
fn exceptions_print_as_a_tree() {
    let mut options = StreamOptions::default();
    options.output = Output::Readable;
    let titles = |event: String| {
        let text = run(config(fixture("events/common")), &options, event).text;
        text.lines().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(
        titles(fixture_text("events/aggregate-siblings.json")),
        "System.AggregateException\n    Inner exception 1 of 2: SecondException\n    Inner exception 2 of 2: FirstException"
    );
    let link = |id: u32, parent: Option<u32>| json!({"type": id, "mechanism": {"exception_id": id, "parent_id": parent}});
    // 6 and 7 hold each other, and the parent of 8 was left out.
    let links = [(8, 99), (7, 6), (6, 7), (5, 1), (4, 2), (3, 2), (2, 1), (1, 0)];
    let values: Value = links
        .into_iter()
        .map(|(id, parent)| link(id, Some(parent)))
        .chain([link(0, None)])
        .collect();
    let event = json!({"exception": {"values": values}, "debug_meta": {}});
    let expected = [
        "0",
        "Caused by 1",
        "    Inner exception 1 of 2: 2",
        "        Inner exception 1 of 2: 3",
        "        Inner exception 2 of 2: 4",
        "    Inner exception 2 of 2: 5",
        "8",
        "6",
        "Caused by 7",
    ];
    assert_eq!(titles(event.to_string()), expected.join("\n"));
}
