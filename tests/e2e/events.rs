//! Sentry events through `ilsym symbolicate`.

use ilsym_testkit::{MODULE, Pdb, Point, SOURCE_LINK, deflate};
use serde_json::{Value, json};

use crate::support::{
    GUID, ID, Ran, Sandbox, event_with, fixture, fixture_text, frame_and_image, shop_image,
    shop_pdb, utf16,
};

fn with_pdb(pdb: &Pdb) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", pdb.build());
    sandbox
}

fn symbolicate(input: impl AsRef<[u8]>) -> Ran {
    with_pdb(&shop_pdb()).pipe(&["symbolicate", "--symbols", "Shop.pdb"], input)
}

#[test]
fn frames_get_the_file_line_and_column_that_the_runtime_reports() {
    for build in ["csharp-debug", "csharp-release"] {
        let event = Sandbox::new()
            .run(&[
                "symbolicate",
                &fixture(&format!("{build}/event.json")),
                "--symbols",
                &fixture(build),
            ])
            .ok()
            .json();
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
        symbolicate(event(&format!("7, {sent}"), "")).ok().out,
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
        assert_eq!(
            symbolicate(event.to_string())
                .ok()
                .says("resolved 9 of 9 frames in 1 event")
                .out
                .matches(r#""lineno":12"#)
                .count(),
            9
        );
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
            "no usable PDB",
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
        let event = symbolicate(
            json!({"stacktrace": {"frames": [frame]}, "debug_meta": {"images": images}})
                .to_string(),
        )
        .ok()
        .json();
        let mut answer = frame_and_image(&event).0;
        let members = answer.as_object_mut().unwrap();
        assert_eq!(members.shift_remove("status").unwrap(), status);
        crate::support::assert_has(
            members.shift_remove("status_reason").unwrap().as_str().unwrap(),
            reason,
        );
        assert_eq!(answer, frame);
        assert_eq!(
            (&event["debug_meta"]["images"][1], &event["debug_meta"]["images"][3]["debug_status"]),
            (&images[1], &json!("unused"))
        );
    }
}

#[test]
fn a_later_run_replaces_a_miss_but_never_a_success() {
    let resolved = symbolicate(event_with(shop_image())).ok();
    let missed = Sandbox::new().pipe(&["symbolicate"], event_with(shop_image())).ok();
    assert_eq!(symbolicate(missed.out).ok().json(), resolved.json());
    assert_eq!(Sandbox::new().pipe(&["symbolicate"], &resolved.out).ok().out, resolved.out);
}

#[test]
fn pretty_events_in_every_encoding_give_the_same_answer() {
    let pretty = serde_json::to_string_pretty(
        &serde_json::from_str::<Value>(&event_with(shop_image())).unwrap(),
    )
    .unwrap();
    let plain = symbolicate(&pretty).ok().prints("\n        \"lineno\": 12,\n");
    let windows = pretty.replace('\n', "\r\n");
    let inputs = [
        format!("\u{feff}{pretty}").into_bytes(),
        format!("\n\n{pretty}\n").into_bytes(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&pretty, u16::to_be_bytes),
    ];
    for input in inputs {
        assert_eq!(symbolicate(input).ok().json(), plain.json());
    }
    assert_eq!(symbolicate(format!("{pretty}\n{pretty}")).ok().out, format!("{0}\n{0}", plain.out));
    symbolicate(&pretty[..pretty.len() - 20]).fails_with("no event in it could be read");
}

#[test]
fn a_pasted_event_is_found_and_one_that_cannot_be_read_says_why() {
    let event = event_with(shop_image());
    let pretty = event.replacen('{', "{\n", 1);
    symbolicate(format!("// exported\n```json\n{pretty}```\n")).ok().prints(r#""lineno":12"#);
    symbolicate(format!("[{event}]")).ok().says("a whole JSON object that is in no other");
}

#[test]
fn an_event_resolves_below_a_sentence_and_keeps_bytes_that_are_not_utf8() {
    let event = event_with(shop_image());
    let plain = symbolicate(&event).ok().prints(r#""lineno":12"#).out;
    for body in [event.clone(), event.replacen('{', "{\n", 1)] {
        let plain = symbolicate(&body).ok().out;
        let ran = symbolicate(format!("Here is the crash, as you asked:\n{body}")).ok();
        assert_eq!(ran.out, format!("Here is the crash, as you asked:\n{plain}"));
    }
    let shift_jis = b"\x95\x5c\x8e\xa6\x95\x5c";
    for stray in [&b"\xff"[..], b"Zo\xeb et Ren\xe9e", b"\xcf\xf0\xe8\xe2\xe5\xf2", shift_jis] {
        let with_member =
            |json: &str| [b"{\"a\":\"", stray, b"\",", &json.as_bytes()[1..]].concat();
        assert_eq!(symbolicate(with_member(&event)).ok().bytes, with_member(&plain));
    }
}

#[test]
fn json_lines_are_answered_one_by_one_and_a_bad_line_does_not_end_them() {
    let event = event_with(shop_image());
    let lines =
        [&event, r#"{"debug_meta":{"images":["#, "nonsense", r#"{"event_id":"1"}"#, "", &event];
    for forced in ["auto", "event"] {
        let answers = with_pdb(&shop_pdb())
            .converse(&["symbolicate", "--symbols", "Shop.pdb", "--input", forced], &lines);
        assert_eq!(answers[1..5], lines[1..5]);
        assert!(answers[0].contains(r#""lineno":12"#) && answers[5] == answers[0]);
    }
    symbolicate(lines.join("\n")).ok().says("line 3: this is not a JSON event");
    with_pdb(&shop_pdb())
        .pipe(&["symbolicate", "--symbols", "Shop.pdb", "--strict"], lines.join("\n"))
        .exits(1);
    assert_eq!(
        with_pdb(&shop_pdb())
            .pipe(&["symbolicate", "--symbols", "Shop.pdb", "--input", "text"], &event)
            .ok()
            .out,
        event
    );
}

#[test]
fn an_envelope_gets_its_lengths_corrected_and_its_other_items_untouched() {
    let envelope = |event: &str| {
        let (event, decoy) =
            (event.trim_end(), [b"\xff\n", event_with(shop_image()).as_bytes()].concat());
        let head = format!(
            "{{\"event_id\":\"9e\",\"sent_at\":\"now\"}}\n{{\"type\":\"attachment\",\"length\":{}}}\n",
            decoy.len()
        );
        let tail = format!(
            "\n{{\"length\": {}, \"type\":\"event\"}}\n{event}\n{{\"type\":\"session\"}}\n{{\"debug_meta\":{{}}}}",
            event.len()
        );
        [head.as_bytes(), &decoy, tail.as_bytes()].concat()
    };
    let (sent, resolved) =
        (event_with(shop_image()), symbolicate(event_with(shop_image())).ok().out);
    assert_eq!(symbolicate(envelope(&sent)).ok().bytes, envelope(&resolved));
    assert_eq!(
        symbolicate(format!("{{}}\n{{\"type\":\"event\"}}\n{sent}")).ok().out,
        format!("{{}}\n{{\"type\":\"event\"}}\n{resolved}")
    );
    let cut = format!("{{}}\n{{\"type\":\"event\",\"length\":9999}}\n{sent}");
    assert_eq!(symbolicate(&cut).fails_with("cut short").out, cut);
}

#[test]
fn context_honours_the_sources_byte_order_mark_and_links_are_only_web_urls() {
    let mut pdb = Pdb::with_document("/src/Cart.cs");
    pdb.method(&[Point::spanning(0, [2, 0, 2, 0xffff])]);
    let source = utf16("one\r\nzwölf\r\nthree", u16::to_le_bytes);
    pdb.embed(1, source.len() as i32, &deflate(&source));
    pdb.custom(MODULE, SOURCE_LINK, br#"{"documents":{"/*":"javascript:alert(1)//*"}}"#);
    let run = |flags: &[&str]| {
        frame_and_image(
            &with_pdb(&pdb)
                .pipe(
                    &[&["symbolicate", "-s", "Shop.pdb"], flags].concat(),
                    event_with(shop_image()),
                )
                .ok()
                .json(),
        )
        .0
    };
    let frame = run(&[]);
    assert_eq!(
        json!([frame["pre_context"], frame["context_line"], frame["post_context"]]),
        json!([["one"], "zwölf", ["three"]])
    );
    assert_eq!((frame.get("source_link"), frame.get("colno")), (None, None));
    assert_eq!(run(&["--no-sources"]), frame);
}

#[test]
fn text_format_is_a_stack_trace_and_is_coloured_only_on_request() {
    let sandbox = Sandbox::new();
    let args = [
        "symbolicate",
        &fixture("csharp-release/event.json"),
        "-s",
        &fixture("csharp-release"),
        "--format",
        "text",
        "--context",
        "0",
    ];
    let expected = "System.InvalidOperationException: out of stock\n   at Shop.Stock.Check(int count) in /src/Shop.cs:line 29\n     >    29 |             throw new";
    let ran = sandbox.run(&args).ok().prints("(missing: no usable PDB");
    assert!(ran.out.starts_with(expected) && !ran.out.contains('\x1b'), "{}", ran.out);
    Ran::of(sandbox.command(&args).env("CLICOLOR_FORCE", "1"), b"")
        .ok()
        .prints("\x1b[36m/src/Shop.cs:line 29\x1b[0m");
}
