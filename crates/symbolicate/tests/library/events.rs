//! Sentry events.

use ilsym_symbolicate::{Config, EventOptions, StreamOptions, Symbolicator};
use ilsym_testkit::{
    GUID, ID, assert_has, event_with, fixture, fixture_bytes, fixture_text, frame_and_image,
    shop_image, shop_pdb,
};
use serde_json::{Value, json};

use crate::support::{Written, run, symbolicate, with_pdb};

fn with_shop(input: impl AsRef<[u8]>) -> Written {
    with_pdb("Shop.pdb", &shop_pdb(), input)
}

#[test]
fn frames_get_the_file_line_and_column_that_the_runtime_reports() {
    for build in ["csharp-debug", "csharp-release"] {
        let event =
            symbolicate(fixture(build), fixture_bytes(&format!("{build}/event.json"))).json();
        let frames = event["exception"]["values"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|value| value["stacktrace"]["frames"].as_array().unwrap());
        let number = |value: &Value| value.as_u64().unwrap_or(0);
        let describe = |frame: &Value| {
            format!(
                "{}\t{}\t{}\n",
                frame["abs_path"].as_str().unwrap_or(""),
                number(&frame["lineno"]),
                number(&frame["colno"])
            )
        };
        assert_eq!(
            frames.clone().map(describe).collect::<String>(),
            fixture_text(&format!("{build}/frames.tsv"))
        );

        let (thrower, source) = (frames.clone().next_back().unwrap(), fixture_text("src/Shop.cs"));
        let lines: Vec<&str> = source.lines().collect();
        assert_eq!(
            [&thrower["pre_context"], &thrower["context_line"], &thrower["post_context"]],
            [&json!(lines[23..28]), &json!(lines[28]), &json!(lines[29..34])]
        );
        let expected = [
            "Shop.cs",
            "csharp",
            "Shop.Stock.Check(int count)",
            "https://example.com/shop/raw/4f2a/Shop.cs",
            "symbolicated",
        ];
        assert_eq!(
            ["filename", "lang", "function", "source_link", "status"].map(|key| &thrower[key]),
            expected
        );
        assert_eq!(
            [0, 1].map(|index| &event["debug_meta"]["images"][index]["debug_status"]),
            ["found", "missing"]
        );
    }
}

#[test]
fn every_other_byte_stays_as_it_came() {
    let event = |frame: &str, image: &str| {
        format!(
            r#"{{"z":1.10, "big":123456789012345678901234567890,"e":1E+2,"s":"\u00e9\ud800","z":-0,"stacktrace":{{"frames":[
  {{ "lineno" : {frame} }} ]}},"debug_meta":{{"images":[{{"type":"elf","debug_id":"{ID}"}},{{"debug_id":"{ID}","type":"portable-pe"{image}}}]}}}}"#
        )
    };
    let sent =
        r#""function" : "mine", "addr_mode" : "rel:1", "function_id" : 1, "instruction_addr" : 0"#;
    let added = r#""abs_path" : "/src/Cart.cs", "filename" : "Cart.cs", "colno" : 9, "lang" : "csharp", "status" : "symbolicated""#;
    assert_eq!(
        with_shop(event(&format!("7, {sent}"), "")).text,
        event(&format!("12, {sent}, {added}"), r#","debug_status":"found""#)
    );
}

#[test]
fn every_spelling_of_a_frame_and_an_id_resolves_wherever_frames_are() {
    let compact = ID.replace('-', "");
    for debug_id in [
        ID,
        &ID.to_uppercase(),
        &compact,
        &format!("{}-94939291", &compact[..32]),
        &format!("{{{GUID}}}-94939291"),
    ] {
        let frames = json!([
            {"addr_mode": "rel:0", "function_id": "0x06000001", "instruction_addr": "0x1C"},
            {"addr_mode": format!("rel:{ID}"), "function_id": 100663297, "instruction_addr": "28"},
            {"addr_mode": "rel:0", "function_id": "1", "instruction_addr": 28},
        ]);
        let owner = json!({"stacktrace": {"frames": frames}});
        let image =
            json!({"type": "pe_dotnet", "debug_id": debug_id, "debug_file": "/obj/Shop.pdb"});
        let event = json!({"debug_meta": {"images": [image]}, "exception": {"values": [owner, null]}, "threads": [owner], "stacktrace": owner["stacktrace"]});
        let written = with_shop(event.to_string());
        let events = written.summary.events;
        assert_eq!((events.resolved, events.frames, events.read), (9, 9, 1));
        assert_eq!(written.text.matches(r#""lineno":12"#).count(), 9);
    }
}

#[test]
fn a_miss_has_a_status_and_a_reason_and_erases_nothing() {
    let cases = [
        (json!({"instruction_addr": "0x0"}), "unknown_image", "no addr_mode"),
        (json!({"addr_mode": "rel:9"}), "unknown_image", "debug_meta.images"),
        (json!({"addr_mode": "rel:1"}), "unknown_image", "not a .NET assembly"),
        (
            json!({"addr_mode": "rel:2", "function_id": 1, "instruction_addr": 0}),
            "missing",
            "its PDB was not found",
        ),
        (json!({"addr_mode": "rel:0", "instruction_addr": 0}), "missing_symbol", "function_id"),
        (json!({"addr_mode": "rel:0", "function_id": 1}), "missing_symbol", "IL offset"),
        (
            json!({"addr_mode": "rel:0", "function_id": 1, "instruction_addr": -1}),
            "missing_symbol",
            "IL offset",
        ),
        (
            json!({"addr_mode": "rel:0", "function_id": 1, "instruction_addr": "0x100000000"}),
            "missing_symbol",
            "IL offset",
        ),
        (
            json!({"addr_mode": "rel:0", "function_id": "0x0a000001", "instruction_addr": 0}),
            "missing_symbol",
            "token",
        ),
    ];
    let images = json!([shop_image(), {"type": "macho"}, {"type": "pe_dotnet", "debug_id": "1".repeat(40)}, shop_image()]);
    for (mut frame, status, reason) in cases {
        (frame["lineno"], frame["abs_path"]) = (7.into(), "sent.cs".into());
        let event = with_shop(
            json!({"stacktrace": {"frames": [frame]}, "debug_meta": {"images": images}})
                .to_string(),
        )
        .json();
        let mut answer = frame_and_image(&event).0;
        let members = answer.as_object_mut().unwrap();
        assert_eq!(members.shift_remove("status").unwrap(), status);
        assert_has(members.shift_remove("status_reason").unwrap().as_str().unwrap(), reason);
        assert_eq!(answer, frame);
        assert_eq!(
            (&event["debug_meta"]["images"][1], &event["debug_meta"]["images"][3]["debug_status"]),
            (&images[1], &json!("unused"))
        );
    }
}

#[test]
fn a_later_run_replaces_a_miss_but_never_a_success() {
    let resolved = with_shop(event_with(shop_image()));
    let missed = run(Config::default(), &StreamOptions::default(), event_with(shop_image()));
    assert_eq!(with_shop(missed.text).json(), resolved.json());
    assert_eq!(
        run(Config::default(), &StreamOptions::default(), &resolved.text).text,
        resolved.text
    );
}

#[test]
fn an_event_resolves_below_a_sentence_and_keeps_bytes_that_are_not_utf8() {
    let event = event_with(shop_image());
    let plain = with_shop(&event).has(r#""lineno":12"#).text;
    for body in [event.clone(), event.replacen('{', "{\n", 1)] {
        let plain = with_shop(&body).text;
        let written = with_shop(format!("Here is the crash, as you asked:\n{body}"));
        assert_eq!(written.text, format!("Here is the crash, as you asked:\n{plain}"));
    }
    let shift_jis = b"\x95\x5c\x8e\xa6\x95\x5c";
    for stray in [&b"\xff"[..], b"Zo\xeb et Ren\xe9e", b"\xcf\xf0\xe8\xe2\xe5\xf2", shift_jis] {
        let with_member =
            |json: &str| [b"{\"a\":\"", stray, b"\",", &json.as_bytes()[1..]].concat();
        assert_eq!(with_shop(with_member(&event)).bytes, with_member(&plain));
    }
}

#[test]
fn callers_can_change_the_limits() {
    let mut config = Config::default();
    config.limits.json_depth = 2;
    let symbolicator = Symbolicator::new(config);
    let is_read = |json| symbolicator.symbolicate_event(json, &EventOptions::default()).is_ok();
    assert_eq!([r#"{"a":["[[["]}"#, r#"{"a":[[]]}"#].map(is_read), [true, false]);
}
