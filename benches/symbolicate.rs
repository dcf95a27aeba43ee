//! Events of a committed fixture, beside plain JSON handling.

use std::path::Path;

use ilsym_symbolicate::{Config, EventOptions, Source, Symbolicator};
use serde_json::Value;

use crate::core::OURS;
use crate::report::Report;

pub const BUILD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/csharp-release");

pub fn symbolicator() -> Symbolicator {
    let mut config = Config::default();
    config.sources.push(Source::Path(BUILD.into()));
    Symbolicator::new(config)
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(BUILD).join(name)).unwrap()
}

pub fn run(report: &mut Report) {
    if report.wants("events") {
        events(report);
    }
}

/// The fixture's event, cut down to 30 frames that all resolve.
pub fn thirty_frames(with_functions: bool) -> String {
    let mut event: Value = serde_json::from_str(
        &symbolicator()
            .symbolicate_event(&fixture("event.json"), &EventOptions::default())
            .unwrap()
            .json,
    )
    .unwrap();
    let frames = event["exception"]["values"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|value| value["stacktrace"]["frames"].as_array().unwrap());
    let as_sent = |frame: &Value| {
        let members = frame.as_object().unwrap().clone().into_iter().take(4);
        members.filter(|(key, _)| with_functions || key != "function").collect::<Value>()
    };
    let frames: Value =
        frames.filter(|frame| frame["status"] == "symbolicated").take(30).map(as_sent).collect();
    event = serde_json::from_str(&fixture("event.json")).unwrap();
    event["exception"]["values"].as_array_mut().unwrap().truncate(1);
    event["exception"]["values"][0]["stacktrace"]["frames"] = frames;
    event.to_string()
}

fn events(report: &mut Report) {
    let symbolicator = symbolicator();
    for (name, with_functions, context_lines) in
        [("lines", true, None), ("needing-names", false, None), ("with-source", true, Some(5))]
    {
        let event = thirty_frames(with_functions);
        let mut options = EventOptions::default();
        options.context_lines = context_lines;
        assert_eq!(symbolicator.symbolicate_event(&event, &options).unwrap().resolved, 30);
        report.compare(
            "events",
            name,
            1,
            [
                (OURS, &mut |b| {
                    b.iter(|| symbolicator.symbolicate_event(&event, &options).unwrap())
                }),
                ("serde_json", &mut |b| {
                    b.iter(|| {
                        serde_json::to_string(&serde_json::from_str::<Value>(&event).unwrap())
                            .unwrap()
                    })
                }),
            ],
        );
    }
}
