//! `Symbolicator::symbolicate_text`

use ilsym_symbolicate::{Output, Status, StreamOptions, Unresolved};
use ilsym_testkit::{fixture, fixture_text};

use crate::support::with_source;

#[test]
fn the_text_is_the_runtimes_and_each_frame_has_the_line_that_it_prints() {
    let symbolicator = with_source(fixture("csharp-release"), |_| ());
    let (log, truth) = (
        fixture_text("csharp-release/without-pdb.log"),
        fixture_text("csharp-release/with-pdb.log"),
    );
    let result = symbolicator.symbolicate_text(&log, &StreamOptions::default()).unwrap();
    assert_eq!(result.text, truth);
    assert_eq!(result.frames.len(), log.matches(":token ").count());
    for frame in &result.frames {
        let printed = truth.lines().nth(frame.input_line as usize - 1).unwrap();
        match frame.path.as_ref().zip(frame.line) {
            Some((path, line)) => assert!(printed.ends_with(&format!(" in {path}:line {line}"))),
            None => assert!(printed.contains(":token ") && frame.reason.is_some(), "{printed}"),
        }
    }
}

#[test]
fn each_frame_has_a_typed_status_and_serialises_as_the_list_of_frames_does() {
    let log = "System.InvalidOperationException: out of stock\n\
               \x20  at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x10\n\
               \x20  at Shop.Cart.Add(Int32 count)\n\
               \x20  at Other.Run() in Other.dll:token 0x6000001+0x2\n";
    let symbolicator = with_source(fixture("csharp-release"), |_| ());
    let mut options = StreamOptions::default();
    options.infer = true;
    let frames = symbolicator.symbolicate_text(log, &options).unwrap().frames;
    let facts = frames.iter().map(|frame| (frame.status, frame.token, frame.line));
    let expected = [
        (Status::Resolved, Some(0x600_0036), Some(29)),
        (Status::Inferred, None, Some(38)),
        (Status::Unresolved(Unresolved::NoSymbols), Some(0x600_0001), None),
    ];
    assert_eq!(facts.collect::<Vec<_>>(), expected);
    assert_eq!(frames[0].function.as_deref(), Some("Shop.Stock.Check(int count)"));

    options.output = Output::FrameList;
    let list = symbolicator.symbolicate_text(log, &options).unwrap().text;
    let serialised = frames.iter().map(|frame| serde_json::to_string(frame).unwrap());
    assert_eq!(serialised.collect::<Vec<_>>(), list.lines().collect::<Vec<_>>());
}
