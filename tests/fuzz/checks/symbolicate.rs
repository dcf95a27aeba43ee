//! The checks of `ilsym-symbolicate`.

use std::sync::LazyLock;

use ilsym_symbolicate::{Config, EventOptions, Input, Output, Source, StreamOptions, Symbolicator};
use ilsym_testkit::fixture;

static SYMBOLICATOR: LazyLock<Symbolicator> = LazyLock::new(|| {
    let mut config = Config::default();
    config.sources = [
        "csharp-release",
        "basic-release",
        "infer-release",
        "logs/builds/odd",
        "logs/builds/mono-zoo",
    ]
    .map(|build| Source::Path(fixture(build).into()))
    .into();
    Symbolicator::new(config)
});

fn stream(
    bytes: &[u8],
    input: Input,
    output: Output,
    context_lines: Option<u32>,
) -> (Vec<u8>, u64) {
    let (mut options, mut written) = (StreamOptions::default(), Vec::new());
    (options.input, options.output, options.context_lines) = (input, output, context_lines);
    let summary = SYMBOLICATOR.symbolicate_stream(bytes, &mut written, &options).unwrap();
    (written, summary.traces.resolved + summary.traces.inferred)
}

fn is_json(bytes: &[u8]) -> bool {
    serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_ok()
}

/// An event stays JSON, and a second pass resolves the same frames.
pub fn events(bytes: &[u8]) {
    let symbolicate = |json: &str| SYMBOLICATOR.symbolicate_event(json, &EventOptions::default());
    if let Ok(Ok(event)) = str::from_utf8(bytes).map(symbolicate) {
        assert!(is_json(event.json.as_bytes()));
        assert_eq!(symbolicate(&event.json).unwrap().resolved, event.resolved);
    }
    stream(bytes, Input::Detect, Output::Same, None);
    stream(bytes, Input::Events, Output::Readable, Some(1));
}

/// Text in which nothing resolves is unchanged, and a JSON line stays JSON.
pub fn traces(bytes: &[u8]) {
    let (written, resolved) = stream(bytes, Input::Text, Output::Same, None);
    assert!(resolved > 0 || written == bytes);
    assert!(!is_json(bytes) || is_json(&written));
    stream(bytes, Input::Detect, Output::Same, Some(1));
    let mut inferring = StreamOptions::default();
    inferring.input = Input::Text;
    inferring.infer = true;
    let mut written = Vec::new();
    let traces = SYMBOLICATOR.symbolicate_stream(bytes, &mut written, &inferring).unwrap().traces;
    assert!(traces.resolved + traces.inferred > 0 || written == bytes);
    assert!(!is_json(bytes) || is_json(&written));
    assert!(
        stream(bytes, Input::Text, Output::FrameList, None)
            .0
            .split_inclusive(|&byte| byte == b'\n')
            .all(is_json)
    );
}
