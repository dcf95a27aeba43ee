//! Turns .NET stack frames back into files and lines.
//!
//! A frame from a release build has only a method's token and an IL offset. ilsym converts the
//! build's PDB once into a small sorted cache, and searches that cache for each frame.
//!
//! # Convert a PDB
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # std::fs::copy("tests/fixtures/csharp-release/Shop.pdb", folder.path().join("Shop.pdb"))?;
//! # std::env::set_current_dir(&folder)?;
//! let pdb = std::fs::read("Shop.pdb")?;
//! let cache = ilsym::convert(&pdb)?.into_bytes();
//! std::fs::write("Shop.ilsym", cache)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Look up a frame in a cache
//!
//! ```
//! # let path = "tests/fixtures/format-1/every-section.ilsym";
//! let cache = ilsym::CacheFile::open(path)?;
//! // The frame is `Shop.dll:token 0x6000036+0x10`.
//! let location = cache.lookup(0x6000036, 0x10).expect("the method has a line there");
//! assert_eq!((location.path(), location.line()), ("/src/Shop.cs", 29));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Symbolicate a log
//!
//! ```
//! use ilsym::{Config, Source, StreamOptions, Symbolicator};
//!
//! # let (publish_folder, log) = ("tests/fixtures/csharp-release", std::fs::read_to_string("tests/fixtures/crash.log")?);
//! let mut config = Config::default();
//! config.sources.push(Source::Path(publish_folder.into()));
//! let symbolicator = Symbolicator::new(config);
//! let result = symbolicator.symbolicate_text(&log, &StreamOptions::default())?;
//! assert!(result.text.contains("at Shop.Stock.Check(Int32 count) in /src/Shop.cs:line 29"));
//! assert_eq!(result.frames[0].line, Some(29));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Make one [`Symbolicator`] and share it among threads. It also resolves Sentry events, streams and
//! single frames. The modules below have the rest: [`store`] and [`files`] put a build's PDBs into a
//! store, and [`pdb`] reads PDBs and assemblies.
//!
//! # Features
//!
//! A program that only uses the library turns the default features off, and so compiles neither
//! clap nor tokio: `ilsym = { path = "../ilsym", default-features = false }`.
//!
//! | Feature | What it adds |
//! | --- | --- |
//! | `cli` | The `ilsym` command |
//! | `http` | Symbol servers, and stores on web servers |
//! | `buckets` | The same in S3, Azure Blob Storage and Google Cloud Storage |

/// The `ilsym` command. It is no part of the API, and may change.
#[cfg(feature = "cli")]
#[doc(hidden)]
#[path = "../cli/mod.rs"]
pub mod cli;

pub use ilsym_cache::{Cache, CacheFile, Location, Miss, Span};
pub use ilsym_convert::{Conversion, convert, convert_with};
pub use ilsym_symbolicate::{
    Config, DebugId, DebugImage, Event, EventError, EventOptions, EventSummary, FittingReleases,
    Frame, FrameStatus, ImageStatus, Input, Limits, Output, PdbChecksum, Problem, Reason, Remedy,
    Request, Resolved, Server, Source, SourceError, SourceText, Status, Store, StreamError,
    StreamOptions, StreamSummary, Supplied, SymbolSupplier, Symbolicated, Symbolicator, Symbols,
    TraceSummary, Unavailable, Unresolved, UnresolvedFrames, WarningHandler,
};
pub use {
    ilsym_cache as cache, ilsym_convert as convert, ilsym_files as files, ilsym_inspect as inspect,
    ilsym_pdb as pdb, ilsym_store as store,
};
