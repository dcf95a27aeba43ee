//! Symbolicating through the API, and checking what comes out.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use ilsym_symbolicate::{
    Config, DebugId, Source, Store, StreamOptions, StreamSummary, Symbolicator,
};
use ilsym_testkit::{
    ID, Pdb, TempFolder, assert_has, event_with, fixture, fixture_text, frame_and_image,
};
use serde_json::Value;

/// A symbolicator whose only source is this file or folder.
pub(crate) fn with_source(
    path: impl Into<PathBuf>,
    adjust: impl FnOnce(&mut Config),
) -> Symbolicator {
    let mut config = config(path);
    adjust(&mut config);
    Symbolicator::new(config)
}

pub(crate) fn id() -> DebugId {
    ID.parse().unwrap()
}

/// What a stream became.
pub(crate) struct Written {
    pub(crate) bytes: Vec<u8>,
    pub(crate) text: String,
    pub(crate) summary: StreamSummary,
    pub(crate) warnings: String,
}

impl Written {
    #[track_caller]
    pub(crate) fn has(self, part: &str) -> Self {
        assert_has(&self.text, part);
        self
    }

    #[track_caller]
    pub(crate) fn warns(self, part: &str) -> Self {
        assert_has(&self.warnings, part);
        self
    }

    /// Checks why some frames of a log stayed as they were.
    #[track_caller]
    pub(crate) fn gives_reason(self, part: &str) -> Self {
        let groups = &self.summary.traces.unresolved;
        assert!(groups.iter().any(|group| group.reason.contains(part)), "{groups:?}");
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap()
    }

    pub(crate) fn json_lines(&self) -> Vec<Value> {
        self.text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// Symbolicates input that must be readable. The store is an empty one, unless `config` has one.
pub(crate) fn run(mut config: Config, options: &StreamOptions, input: impl AsRef<[u8]>) -> Written {
    let folder = TempFolder::new();
    config.store.get_or_insert_with(|| Store::new(folder.path("store")));
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let heard = warnings.clone();
    config.on_warning =
        Some(Arc::new(move |warning| heard.lock().unwrap().push(warning.to_owned())));
    let mut bytes = Vec::new();
    let summary =
        Symbolicator::new(config).symbolicate_stream(input.as_ref(), &mut bytes, options).unwrap();
    let warnings = warnings.lock().unwrap().join("\n");
    assert_eq!(summary.events.unreadable, 0, "{warnings}");
    Written { text: String::from_utf8_lossy(&bytes).into_owned(), bytes, summary, warnings }
}

/// Settings whose only source is this file or folder.
pub(crate) fn config(path: impl Into<PathBuf>) -> Config {
    let mut config = Config::default();
    config.sources.push(Source::Path(path.into()));
    config
}

pub(crate) fn symbolicate(symbols: impl Into<PathBuf>, input: impl AsRef<[u8]>) -> Written {
    run(config(symbols), &StreamOptions::default(), input)
}

/// Symbolicates with one PDB, in a file of this name.
pub(crate) fn with_pdb(name: &str, pdb: &Pdb, input: impl AsRef<[u8]>) -> Written {
    let folder = TempFolder::new();
    symbolicate(folder.write(name, pdb.build()), input)
}

/// The frame and the image of an event with this image, once symbolicated.
pub(crate) fn ask(config: Config, image: Value) -> (Value, Value) {
    frame_and_image(&run(config, &StreamOptions::default(), event_with(image)).json())
}

/// Filters text with the optimised C# build. Its lines are those in points.tsv.
pub(crate) fn filter(log: impl AsRef<[u8]>) -> Written {
    symbolicate(fixture("csharp-release"), log)
}

/// A column of a row of image.tsv, without hyphens.
fn image_field(row: &str, column: usize) -> String {
    let image = fixture_text("csharp-release/image.tsv");
    image
        .lines()
        .find(|line| line.starts_with(row))
        .unwrap()
        .split('\t')
        .nth(column)
        .unwrap()
        .replace('-', "")
}

/// Each `«before→after»` in the template is what the filter should change. `MVID`, `GUID` and
/// `STAMP` stand for the build's.
#[track_caller]
pub(crate) fn assert_rewrites(template: &str) -> Written {
    let template = template
        .replace("MVID", &image_field("mvid", 1))
        .replace("GUID", &image_field("codeview", 2));
    let template = template.replace("STAMP", &image_field("code-id", 1)[..8].to_lowercase());
    let side = |side: usize| -> String {
        template
            .split(['«', '»'])
            .enumerate()
            .map(
                |(index, part)| {
                    if index % 2 == 0 { part } else { part.split('→').nth(side).unwrap() }
                },
            )
            .collect()
    };
    let written = filter(side(0));
    assert_eq!(written.text, side(1), "{:?}", written.summary.traces.unresolved);
    written
}
