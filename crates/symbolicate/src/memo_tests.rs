//! The memos must not change what is written. Their size is private, so these tests are in the crate.

use std::sync::LazyLock;

use ilsym_testkit::{fixture, fixture_gzip, fixture_text, seeded, without_lines};
use ilsym_trace::MemoSize;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{Config, Output, Source, StreamOptions, StreamSummary, Symbolicator};

static SYMBOLICATOR: LazyLock<Symbolicator> = LazyLock::new(|| {
    let folders = ["csharp-release", "inference/shop/build"];
    let sources = folders.map(|folder| Source::Path(fixture(folder).into())).into();
    Symbolicator::new(Config { sources, ..Config::default() })
});

/// Traces with offsets, with lines, and with neither.
static TRACES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let with_lines = fixture_gzip("inference/shop/cold.txt.gz");
    let with_lines = with_lines.split("### ").skip(1).step_by(7).map(str::to_owned);
    let log = fixture_text("csharp-release/without-pdb.log");
    let lines: Vec<&str> = log.split_inclusive('\n').collect();
    let with_offsets = lines.chunks(9).map(<[&str]>::concat);
    with_lines
        .flat_map(|trace| [without_lines(&trace), trace])
        .chain(with_offsets.cycle().take(120))
        .collect()
});

/// Text that changes how a frame, or the frames beside it, are read.
const INSERTIONS: [&str; 20] = [
    "\n",
    "\n3\n",
    "\"",
    "'",
    ",",
    "\\n",
    "&lt;",
    "<br>",
    "<b>",
    "</b>",
    "<![CDATA[",
    "\x1b[0m",
    "---",
    "...",
    "7",
    " ",
    "x",
    "Exception: ",
    "(",
    "\r",
];

#[derive(Debug, Clone)]
struct Record {
    trace: Index,
    /// A position in the trace, whether to move on to the end of that line, and what to insert there.
    damage: Option<(Index, bool, &'static str)>,
    /// A message for the exception, in place of its own.
    message: Option<&'static str>,
    layout: Layout,
}

#[derive(Debug, Clone, Copy)]
enum Layout {
    Text,
    Crlf,
    Json,
    Indented,
    Prefixed,
}

impl Record {
    fn text(&self, traces: &[&String]) -> String {
        let mut trace = traces[self.trace.index(traces.len())].clone();
        if let Some((message, start)) = self.message.zip(trace.find("Exception: ")) {
            let end = trace[start..].find('\n').map_or(trace.len(), |length| start + length);
            trace.replace_range(start..end, &format!("Exception: {message}"));
        }
        if let Some((index, ends_line, insertion)) = self.damage {
            let is_place = |&(_, c): &(usize, char)| !ends_line || c == '\n';
            let places: Vec<(usize, char)> = trace.char_indices().filter(is_place).collect();
            trace.insert_str(index.get(&places).0, insertion);
        }
        let with_prefix =
            |prefix: &str| trace.lines().map(|line| format!("{prefix}{line}\n")).collect();
        match self.layout {
            Layout::Text => trace,
            Layout::Crlf => trace.replace('\n', "\r\n"),
            Layout::Json => format!("{}\n", serde_json::json!({"exception": trace})),
            Layout::Indented => with_prefix("      "),
            Layout::Prefixed => with_prefix("web-1  | "),
        }
    }
}

fn records() -> impl Strategy<Value = Vec<Record>> {
    use Layout::*;
    let damage =
        prop::option::weighted(0.3, (any::<Index>(), any::<bool>(), select(&INSERTIONS[..])));
    let messages = &["no", "Value cannot be null. (Parameter 'order')", "The cart is empty."][..];
    let layouts = &[Text, Text, Text, Crlf, Json, Indented, Prefixed][..];
    let record = (any::<Index>(), damage, prop::option::of(select(messages)), select(layouts));
    let record = record.prop_map(|(trace, damage, message, layout)| Record {
        trace,
        damage,
        message,
        layout,
    });
    prop::collection::vec(record, 1..24)
}

fn symbolicate(log: &str, options: &StreamOptions, memo_size: MemoSize) -> (String, StreamSummary) {
    let (mut out, options) = (Vec::new(), StreamOptions { memo_size, ..options.clone() });
    let summary = SYMBOLICATOR.symbolicate_stream(log.as_bytes(), &mut out, &options).unwrap();
    (String::from_utf8(out).unwrap(), summary)
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn a_log_gives_the_same_output_with_memos_of_any_size(
        traces in prop::collection::vec(any::<Index>(), 1..4),
        records in records(),
        infer: bool,
        output in select(&[Output::Same, Output::FrameList][..]),
    ) {
        let traces: Vec<&String> = traces.iter().map(|index| index.get(&TRACES)).collect();
        let log: String = records.iter().map(|record| record.text(&traces)).collect();
        let options = StreamOptions { infer, output, ..StreamOptions::default() };
        let expected = symbolicate(&log, &options, MemoSize(0));
        for size in [MemoSize(8 << 10), MemoSize::default()] {
            prop_assert_eq!(&symbolicate(&log, &options, size), &expected, "{}", log);
        }
    }
}

#[test]
fn the_traces_of_the_property_get_lines_of_both_kinds() {
    let options = StreamOptions { infer: true, ..StreamOptions::default() };
    let (_, summary) = symbolicate(&TRACES.concat(), &options, MemoSize::default());
    assert!(summary.traces.resolved > 100 && summary.traces.inferred > 100, "{summary:?}");
}
