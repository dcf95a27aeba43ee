//! The inputs that several benchmarks share.

use std::path::Path;

use ilsym_symbolicate::{Config, EventOptions, Source, Symbolicator};
use serde_json::{Value, json};

/// The folder of a small C# build, with a log and an event from it.
pub const BUILD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/csharp-release");

pub fn symbolicator() -> Symbolicator {
    let mut config = Config::default();
    config.sources.push(Source::Path(BUILD.into()));
    Symbolicator::new(config)
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(BUILD).join(name)).unwrap()
}

/// The fixture's event, cut down to 30 frames that all resolve.
pub fn thirty_frames(with_functions: bool) -> String {
    let original = fixture("event.json");
    let resolved = symbolicator().symbolicate_event(&original, &EventOptions::default()).unwrap();
    let resolved: Value = serde_json::from_str(&resolved.json).unwrap();
    let exceptions = resolved["exception"]["values"].as_array().unwrap().iter();
    let frames = exceptions.flat_map(|value| value["stacktrace"]["frames"].as_array().unwrap());
    // The SDK sent a frame's first four members, and ilsym added the rest.
    let as_sent = |frame: &Value| {
        let members = frame.as_object().unwrap().clone().into_iter().take(4);
        members.filter(|(key, _)| with_functions || key != "function").collect::<Value>()
    };
    let frames: Value =
        frames.filter(|frame| frame["status"] == "symbolicated").take(30).map(as_sent).collect();
    let mut event: Value = serde_json::from_str(&original).unwrap();
    event["exception"]["values"].as_array_mut().unwrap().truncate(1);
    event["exception"]["values"][0]["stacktrace"]["frames"] = frames;
    event.to_string()
}

/// An event with these debug images, and one frame in the first method of each.
pub fn event_with_images(images: Vec<Value>) -> String {
    let frame = |index| json!({"addr_mode": format!("rel:{index}"), "function_id": 1, "instruction_addr": 0});
    let frames: Value = (0..images.len()).map(frame).collect();
    json!({"stacktrace": {"frames": frames}, "debug_meta": {"images": images}}).to_string()
}
