//! Which build each frame is taken from.

mod following;
mod ids;
mod property;
mod records;
mod releases;
#[cfg(feature = "http")]
mod remote;

use ilsym_files::Inventory;
use ilsym_store::{IngestOptions, Release};
use ilsym_symbolicate::{Config, Frame, Source, Store, StreamOptions, Symbolicator};
use ilsym_testkit::{TempFolder, Version};

const APP: [Version; 2] = [Version::with_id("App", 1), Version::with_id("App", 2)];
const PLAIN_APP: [Version; 2] = [Version::without_id("App", 1), Version::without_id("App", 2)];
const PACKAGE: [Version; 2] = [Version::without_id("Kit", 3), Version::without_id("Kit", 4)];

/// Folders of builds, and the store `store`.
struct Site(TempFolder);

impl Site {
    fn new() -> Self {
        Self(TempFolder::new())
    }

    /// Releases `1` and `2`, each with its own build of the app and of the package.
    fn with_two_releases(app: [Version; 2]) -> Self {
        let site = Self::new();
        site.release("1", &[app[0], PACKAGE[0]]);
        site.release("2", &[app[1], PACKAGE[1]]);
        site
    }

    fn store(&self) -> Store {
        Store::new(self.0.path("store"))
    }

    fn write(&self, folder: &str, builds: &[Version]) {
        builds.iter().for_each(|build| build.write(&self.0, folder));
    }

    fn convert(&self, folder: &str, release: Option<&str>) {
        let options = IngestOptions::default();
        let inventory = Inventory::scan(&[self.0.path(folder)], &options.scan, |_| ());
        let results = self.store().ingest(&inventory, &options, || ());
        assert!(inventory.failed.is_empty() && results.iter().all(Result::is_ok), "{results:?}");
        if let Some(name) = release {
            self.store().extend_release(name, &Release::of_build(&inventory, &results)).unwrap();
        }
    }

    /// Publishes the builds into the folder of the release's name, and converts that.
    fn release(&self, name: &str, builds: &[Version]) {
        self.write(name, builds);
        self.convert(name, Some(name));
    }

    fn config(&self, symbols: &[&str]) -> Config {
        let mut config = Config::default();
        config.store = Some(self.store());
        config.sources.extend(symbols.iter().map(|path| Source::Path(self.0.path(path))));
        config
    }

    fn frames(&self, symbols: &[&str], options: &StreamOptions, log: &str) -> Frames {
        Frames::of(self.config(symbols), options, log)
    }
}

#[derive(Debug)]
struct Frames(Vec<Frame>);

impl Frames {
    fn of(config: Config, options: &StreamOptions, log: &str) -> Self {
        Self(Symbolicator::new(config).symbolicate_text(log, options).unwrap().frames)
    }

    /// Checks each frame's line. 0 stands for none.
    #[track_caller]
    fn have_lines(self, expected: &[u32]) -> Self {
        let lines: Vec<u32> = self.0.iter().map(|frame| frame.line.unwrap_or(0)).collect();
        assert_eq!(lines, expected, "{self:#?}");
        self
    }

    #[track_caller]
    fn are_of(self, builds: &[Version]) -> Self {
        self.have_lines(&Vec::from_iter(builds.iter().map(|build| build.line())))
    }

    /// Checks why the first frame without a line has none.
    #[track_caller]
    fn because(self, status: &str, reason: &str) {
        let frame = self.0.iter().find(|frame| frame.line.is_none()).unwrap();
        ilsym_testkit::assert_has(frame.reason.as_ref().unwrap(), reason);
        assert_eq!(frame.status.code(), status);
    }
}

fn no_release() -> StreamOptions {
    StreamOptions::default()
}

fn release(name: &str) -> StreamOptions {
    let mut options = StreamOptions::default();
    options.release = Some(name.to_owned());
    options
}

fn any_release() -> StreamOptions {
    let mut options = StreamOptions::default();
    options.any_release = true;
    options
}
