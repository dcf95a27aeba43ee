//! Sentry events through `ilsym symbolicate`.

use ilsym_testkit::{
    MODULE, Pdb, Point, SOURCE_LINK, deflate, event_with, fixture, fixture_text, frame_and_image,
    shop_image, shop_pdb, utf16,
};
use serde_json::{Value, json};

use crate::support::{Ran, Sandbox};

fn with_pdb(pdb: &Pdb) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Shop.pdb", pdb.build());
    sandbox
}

fn symbolicate(input: impl AsRef<[u8]>) -> Ran {
    with_pdb(&shop_pdb()).pipe(&["symbolicate", "--symbols", "Shop.pdb"], input)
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
    let ran = sandbox.run(&args).ok().prints("(missing: its PDB was not found");
    assert!(ran.out.starts_with(expected) && !ran.out.contains('\x1b'), "{}", ran.out);
    Ran::of(sandbox.command(&args).env("CLICOLOR_FORCE", "1"), b"")
        .ok()
        .prints("\x1b[36m/src/Shop.cs:line 29\x1b[0m");
}

#[test]
fn the_rest_apis_shape_gets_a_hint_and_is_passed_on() {
    let pretty = fixture_text("events/sentry-rest-api.json");
    let event: Value = serde_json::from_str(&pretty).unwrap();
    let list = json!([event]);
    let args = ["symbolicate", "--symbols", &fixture("events/common")];
    for text in [pretty, format!("{event}\n"), format!("{list}\n"), format!("{list:#}\n")] {
        assert_eq!(
            Sandbox::new().pipe(&args, &text).ok().says("no method ids").says("JSON link").out,
            text
        );
    }
}
