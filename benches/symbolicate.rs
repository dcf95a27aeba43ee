//! Symbolicating an event, compared with only parsing and printing its JSON.

use ilsym_symbolicate::EventOptions;
use serde_json::Value;

use crate::fixture::{symbolicator, thirty_frames};
use crate::report::{OURS, Report, Side};

pub fn run(report: &mut Report) {
    if !report.wants("events") {
        return;
    }
    let symbolicator = symbolicator();
    for (name, with_functions, context_lines) in
        [("lines", true, None), ("needing-names", false, None), ("with-source", true, Some(5))]
    {
        let event = thirty_frames(with_functions);
        let mut options = EventOptions::default();
        options.context_lines = context_lines;
        let symbolicate = || symbolicator.symbolicate_event(&event, &options).unwrap();
        assert_eq!(symbolicate().resolved, 30);
        let plain_json = Side::new("serde_json", || {
            serde_json::to_string(&serde_json::from_str::<Value>(&event).unwrap()).unwrap()
        });
        report.compare("events", name, 1, [Side::new(OURS, symbolicate), plain_json]);
    }
}
