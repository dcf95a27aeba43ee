//! The command line. These comments are the help text.

use std::net::SocketAddr;
use std::num::{NonZeroU16, NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, StringValueParser, TypedValueParser};
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};

use crate::cli::windows::check_quotes;

/// Turns .NET stack frames back into files and lines, from their PDBs.
#[derive(Parser)]
#[command(name = "ilsym", bin_name = "ilsym", version, max_term_width = 100)]
#[command(after_help = "\
Examples:
  ilsym crash.log
  ilsym crash.log publish
  ilsym convert publish --store symbols --release 1.4.2
  ilsym crash.log --store symbols --release 1.4.2

Without a command, ilsym symbolicates the files or the piped input. It then looks for symbols in \
the `.ilsym` stores of nearby projects, beside the log, and in the current folder.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

/// Ends the program with status 2, as clap's own checks do.
pub(crate) fn wrong_usage(subcommand: &str, message: &str) -> ! {
    let mut command = Cli::command();
    command.build();
    let mut subcommand = command.find_subcommand(subcommand).cloned().unwrap_or(command);
    subcommand.error(clap::error::ErrorKind::InvalidValue, message).exit()
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Convert a PDB or an assembly into a cache, or whole builds into a store
    Convert(Convert),
    /// Look up the file and line of a method and an IL offset
    Lookup(Lookup),
    /// Add files and lines to a log or to Sentry events
    Symbolicate(Symbolicate),
    /// Symbolicate over HTTP, with a page to paste traces into
    Serve(Serve),
    /// Show what a PDB, an assembly or a cache holds
    Inspect(Inspect),
    /// Check that files are sound and belong together
    Check(Check),
    /// List, print or extract embedded sources, and list Source Link URLs
    Sources(Sources),
    /// List, check and prune a store
    #[command(after_help = "\
Examples:
  ilsym store list --store symbols
  ilsym store remove 1.4.2 --store symbols
  ilsym store prune --older-than 90d --store symbols")]
    Store {
        #[command(subcommand)]
        command: StoreCommand,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    #[command(hide = true)]
    MsbuildPublish,
    #[command(hide = true)]
    MsbuildStamp,
}

impl Command {
    /// The arguments in which wildcards are expanded on Windows.
    pub(crate) fn paths_mut(&mut self) -> Option<&mut Vec<PathBuf>> {
        match self {
            Self::Convert(args) => Some(&mut args.inputs),
            Self::Symbolicate(args) => Some(&mut args.files),
            Self::Check(args) => Some(&mut args.files),
            _ => None,
        }
    }
}

fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(check_quotes)
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym convert publish --store symbols --release 1.4.2
  ilsym convert publish --store s3://symbols/shop --release 1.4.2
  ilsym convert publish/Shop.dll -o Shop.ilsym")]
pub(crate) struct Convert {
    /// A PDB or an assembly; with --store also folders, packages and single-file bundles
    #[arg(value_name = "INPUT", required = true, value_parser = path())]
    pub(crate) inputs: Vec<PathBuf>,
    /// The cache to write [default: beside the input, ending in .ilsym]
    #[arg(short, long, value_name = "FILE", conflicts_with = "store", value_parser = path())]
    pub(crate) output: Option<PathBuf>,
    /// Put a cache for every PDB found into this store: a folder, or an s3://, az:// or gs:// URL
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub(crate) store: Option<PathBuf>,
    /// Record the modules under this name, so that a log's frames can be matched to their builds
    #[arg(long, value_name = "NAME", requires = "store", value_parser = clap::builder::NonEmptyStringValueParser::new().try_map(release_name))]
    pub(crate) release: Option<String>,
    /// Keep source code in the cache, from the PDB or from a source bundle
    #[arg(long)]
    pub(crate) sources: bool,
    /// Keep where each method calls and throws, so that `symbolicate --infer` needs no assembly
    #[arg(long)]
    pub(crate) call_sites: bool,
    /// Fail on a warning, a skipped file, or a release that has another build of a module
    #[arg(long)]
    pub(crate) strict: bool,
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", requires = "store")]
    pub(crate) jobs: Option<NonZeroUsize>,
    /// Print the report as JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym lookup publish/Shop.dll 0x6000036+0x10

Without METHOD, each line of standard input is a query and gets one answer. Numbers are decimal, \
or hex after 0x. A miss prints ??:0.")]
pub(crate) struct Lookup {
    /// A cache, a PDB or an assembly
    #[arg(value_parser = path())]
    pub(crate) file: PathBuf,
    /// A row or a 0x06 token, or both numbers as in 0x6000012+0x1c
    pub(crate) method: Option<String>,
    /// The IL offset
    #[arg(allow_negative_numbers = true)]
    pub(crate) offset: Option<String>,
    /// Print the function too, on the same line; this needs the assembly or a cache made with it
    #[arg(short, long)]
    pub(crate) functions: bool,
    /// Print each answer as a line of JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym symbolicate crash.log --symbols publish
  ilsym symbolicate crash.log --store symbols --release 1.4.2
  ilsym symbolicate event.json --store symbols --format text
  tail -f app.log | ilsym symbolicate --store symbols --release 1.4.2

The network is used only when a server is named. Credentials for private servers come from \
.netrc, ILSYM_SYMBOLS_TOKEN and ILSYM_STORE_TOKEN.")]
pub(crate) struct Symbolicate {
    /// Logs, events, JSON Lines of events, or envelopes, plain or compressed [default: standard input]
    #[arg(value_name = "FILE", value_parser = path())]
    pub(crate) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) locations: Locations,
    /// The release that wrote the log, as given to `convert --release`; traces with build ids need none
    #[arg(long, value_name = "NAME")]
    pub(crate) release: Option<String>,
    /// Take each record's release from this JSON or logfmt field, such as service.version
    #[arg(long, value_name = "KEY", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub(crate) release_from: Option<String>,
    /// Try every release in the store, and resolve a frame if all that fit its trace agree
    #[arg(long, conflicts_with = "release")]
    pub(crate) any_release: bool,
    /// Infer the lines of a log's frames that have no IL offset, from the methods' code
    #[arg(long)]
    pub(crate) infer: bool,
    /// What the input is
    #[arg(long, value_name = "KIND", default_value = "auto")]
    pub(crate) input: InputKind,
    /// How to print events
    #[arg(long, default_value = "json")]
    pub(crate) format: EventFormat,
    /// Print a line of JSON for each frame of a log, in place of the log
    #[arg(long, conflicts_with = "format")]
    pub(crate) json: bool,
    /// With --json, number each set of releases that fit a trace, and list its names only once
    #[arg(long, requires = "json")]
    pub(crate) releases_once: bool,
    /// Show this many lines of embedded source around each frame [default: none in logs, 5 in events]
    #[arg(long, value_name = "N")]
    pub(crate) context: Option<u32>,
    /// Fail if a frame of a module that has symbols stays unresolved, or some input is left unread
    #[arg(long)]
    pub(crate) strict: bool,
    /// Whether it was run as `ilsym FILE`.
    #[arg(skip)]
    pub(crate) is_short_form: bool,
}

impl Symbolicate {
    pub(crate) fn chooses_release(&self) -> bool {
        self.release.is_some() || self.release_from.is_some() || self.any_release
    }
}

/// Where to look for symbols.
#[derive(Args)]
pub(crate) struct Locations {
    /// A file, folder, package, symbol server, `nuget`, `microsoft` or _NT_SYMBOL_PATH value; may be repeated
    #[arg(short, long, value_name = "PATH_OR_URL", value_parser = StringValueParser::new().try_map(check_quotes))]
    pub(crate) symbols: Vec<String>,
    /// The folder or bucket that is searched first, and where new caches are saved [default: the user's cache folder]
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub(crate) store: Option<PathBuf>,
    /// A store in a bucket or on a web server, only read, and asked before any --symbols
    #[arg(long, value_name = "URL")]
    pub(crate) remote_store: Option<String>,
    /// Write no embedded source code to the store; context is still shown from the PDBs in --symbols
    #[arg(long)]
    pub(crate) no_sources: bool,
    /// The most that one download, or all those of one event, may take
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    pub(crate) timeout: u64,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym serve --store symbols
  ilsym serve --store s3://symbols/shop --listen 0.0.0.0:8080

If ILSYM_SERVE_TOKEN is set, every route but the page and /healthz needs it as a bearer token.")]
pub(crate) struct Serve {
    /// The address and port; any but loopback needs ILSYM_SERVE_TOKEN or --allow-anonymous
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = address)]
    pub(crate) listen: SocketAddr,
    #[command(flatten)]
    pub(crate) locations: Locations,
    /// Serve other machines without a token, although they can then read paths and source code
    #[arg(long)]
    pub(crate) allow_anonymous: bool,
    /// The largest body, as it is sent and as it inflates
    #[arg(long, value_name = "BYTES", default_value = "16777216")]
    pub(crate) max_body: NonZeroUsize,
    /// The most requests that are worked on at once; more get a 503
    #[arg(long, value_name = "N", default_value = "512")]
    pub(crate) max_requests: NonZeroU16,
    /// A client's time limit for each step: sending the headers, sending the body, reading the answer
    #[arg(long, value_name = "SECONDS", default_value = "20")]
    pub(crate) client_timeout: NonZeroU16,
    /// The longest that the work for one request may take [default: 10 more than --timeout]
    #[arg(long, value_name = "SECONDS")]
    pub(crate) work_timeout: Option<NonZeroU16>,
    /// About how much memory the open caches may take
    #[arg(long, value_name = "BYTES", default_value = "536870912")]
    pub(crate) cache_memory: NonZeroU64,
}

fn release_name(name: String) -> std::io::Result<String> {
    ilsym_store::internal::check_release_name(&name).map(|()| name)
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let numeric = text.strip_prefix("localhost:").map(|port| format!("127.0.0.1:{port}"));
    let address = numeric.as_deref().unwrap_or(text).parse();
    address.map_err(|_| "expected an IP address and a port, such as 127.0.0.1:8080")
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum InputKind {
    Auto,
    Event,
    Text,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum EventFormat {
    Json,
    Text,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym inspect publish/Shop.dll
  ilsym inspect publish/Shop.pdb --documents --json")]
pub(crate) struct Inspect {
    /// A PDB, an assembly or a cache
    #[arg(value_parser = path())]
    pub(crate) file: PathBuf,
    /// List the source files and their hashes
    #[arg(long)]
    pub(crate) documents: bool,
    /// List the method names
    #[arg(long)]
    pub(crate) methods: bool,
    /// List the sequence points
    #[arg(long)]
    pub(crate) points: bool,
    /// List the async and iterator methods
    #[arg(long)]
    pub(crate) state_machines: bool,
    /// List the local scopes, variables and constants
    #[arg(long)]
    pub(crate) scopes: bool,
    /// List the import scopes and their imports
    #[arg(long)]
    pub(crate) imports: bool,
    /// List the custom debug information, decoded
    #[arg(long)]
    pub(crate) custom: bool,
    /// List the assemblies that the compilation referred to
    #[arg(long)]
    pub(crate) references: bool,
    /// List everything
    #[arg(long)]
    pub(crate) all: bool,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym check publish")]
pub(crate) struct Check {
    /// PDBs, assemblies and caches, or folders, packages and single-file bundles of them
    #[arg(value_name = "FILE", required = true, value_parser = path())]
    pub(crate) files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  ilsym sources publish/Shop.pdb
  ilsym sources publish/Shop.pdb --print Shop.cs")]
pub(crate) struct Sources {
    /// A PDB, an assembly or a cache
    #[arg(value_parser = path())]
    pub(crate) file: PathBuf,
    /// Print one embedded file, given by its path, the end of its path, or its row
    #[arg(long, value_name = "DOCUMENT", conflicts_with_all = ["extract", "json"])]
    pub(crate) print: Option<String>,
    /// Write every embedded file under this folder
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub(crate) extract: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Subcommand)]
pub(crate) enum StoreCommand {
    /// List the releases with their dates and sizes, and the caches that hold source code
    List {
        /// List this release's modules instead
        release: Option<String>,
        #[command(flatten)]
        flags: StoreFlags,
    },
    /// Verify every cache, release and build id
    Check {
        #[command(flatten)]
        flags: StoreFlags,
    },
    /// Remove a release; its caches stay until they are pruned
    Remove {
        /// The release
        release: String,
        #[command(flatten)]
        flags: StoreFlags,
    },
    /// Remove the old caches that no release names
    Prune {
        /// Spare what was converted more recently, such as 90d; the units are s, m, h and d
        #[arg(long, value_name = "AGE", value_parser = age)]
        older_than: Duration,
        /// Only list what would be removed
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        flags: StoreFlags,
    },
}

#[derive(Args)]
pub(crate) struct StoreFlags {
    /// The store, a folder or a bucket [default: the user's cache folder]
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub(crate) store: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

fn age(text: &str) -> Result<Duration, &'static str> {
    humantime::parse_duration(text).map_err(|_| "expected a number and s, m, h or d, such as 90d")
}
