//! Tests of this crate through its API, in one binary so that they link once.

mod input;
mod text;

use ilsym_symbolicate::{Config, Source, Symbolicator};

fn fixture(path: &str) -> String {
    format!("{}/../../tests/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn fixture_text(path: &str) -> String {
    std::fs::read_to_string(fixture(path)).unwrap()
}

/// A symbolicator whose only source is this file or folder.
fn with_source(
    path: impl Into<std::path::PathBuf>,
    adjust: impl FnOnce(&mut Config),
) -> Symbolicator {
    let mut config = Config::default();
    config.sources.push(Source::Path(path.into()));
    adjust(&mut config);
    Symbolicator::new(config)
}
