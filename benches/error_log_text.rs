//! Writes error logs: from the traces that the fixtures' apps printed, or from all of a build's methods.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::fmt::Write;

use ilsym_cache::Cache;
use ilsym_cache::internal::plain_parameters;
use ilsym_testkit::{fixture_bytes, fixture_gzip, without_lines};
use serde_json::json;

const METHOD_TOKEN: u32 = 0x0600_0000;
const HEADING: &str = "System.InvalidOperationException: no";

/// The traces that an app of `fixtures/inference` printed, with the runtime's own lines.
fn recorded(app: &str) -> Vec<String> {
    let text = fixture_gzip(&format!("inference/{app}/cold.txt.gz"));
    let without_title = |case: &str| Some(case.split_once('\n')?.1.trim_end().to_owned());
    text.split("### ").filter_map(without_title).collect()
}

/// An app's traces as they are printed without PDBs and without offsets.
pub fn bare_traces(app: &str) -> Vec<String> {
    recorded(app).iter().map(|trace| without_lines(trace).trim_end().to_owned()).collect()
}

/// An app's traces as they are printed with offsets. The framework's frames get made-up tokens.
pub fn traces_with_offsets(app: &str) -> Vec<String> {
    // For each `PATH:line N`, the names of the methods there, and what replaces the location.
    let mut by_location: HashMap<String, Vec<(String, String)>> = HashMap::new();
    for module in ["App", "Library"] {
        let file =
            |extension| fixture_bytes(&format!("inference/{app}/build/{module}.{extension}"));
        let bytes = crate::subject::convert_with_names(&file("pdb"), &file("dll"));
        let cache = Cache::parse(&bytes).unwrap();
        for point in cache.points() {
            let location = format!("{}:line {}", point.location.path(), point.location.line());
            for row in [Some(point.method), cache.kickoff_of(point.method)].into_iter().flatten() {
                let name = cache.names().unwrap().method(row).unwrap().name();
                let offset = offset_text(&format!("{module}.dll"), row, point.il_offset);
                by_location.entry(location.clone()).or_default().push((name.to_owned(), offset));
            }
        }
    }
    let with_offset = |line: &str| {
        let Some((frame, location)) = line.rsplit_once(") in ") else {
            let framework = offset_text("System.Private.CoreLib.dll", line.len() as u32, 0x2a);
            return if line.starts_with("   at ") {
                format!("{line} in {framework}")
            } else {
                line.to_owned()
            };
        };
        let is_named =
            |name: &str| ['(', '['].iter().any(|next| frame.contains(&format!(".{name}{next}")));
        let mut methods = by_location.get(location).into_iter().flatten();
        methods
            .rfind(|(name, _)| is_named(name))
            .map_or(line.to_owned(), |(_, offset)| format!("{frame}) in {offset}"))
    };
    let rewrite = |trace: &String| trace.lines().map(with_offset).collect::<Vec<_>>().join("\n");
    recorded(app).iter().map(rewrite).collect()
}

fn offset_text(module: &str, row: u32, il_offset: u32) -> String {
    format!("{module}:token {:#x}+{il_offset:#x}", METHOD_TOKEN + row)
}

/// Traces of eight frames, in which each method that has a line appears once, in random order.
pub fn traces_of_all_methods(caches: &[Cache<'_>]) -> Vec<String> {
    let mut frames: Vec<String> = Vec::new();
    for cache in caches {
        frames.extend((1..=cache.method_count()).filter_map(|row| frame_in(cache, row)));
    }
    fastrand::Rng::with_seed(9).shuffle(&mut frames);
    let trace = |frames: &[String]| format!("{HEADING}\n{}", frames.join("\n"));
    frames.chunks(8).map(trace).collect()
}

/// Traces of eight frames that are drawn at random from these traces. So frames repeat, but traces do not.
pub fn recombined(traces: &[String], count: usize) -> Vec<String> {
    let lines = traces.iter().flat_map(|trace| trace.lines());
    let frames = Vec::from_iter(BTreeSet::from_iter(lines.filter(|line| line.contains(":token "))));
    let mut rng = fastrand::Rng::with_seed(11);
    let mut draw = || frames[rng.usize(..frames.len())];
    (0..count).map(|_| format!("{HEADING}\n{}", [(); 8].map(|()| draw()).join("\n"))).collect()
}

fn frame_in(cache: &Cache<'_>, row: u32) -> Option<String> {
    let point = cache.method_points(row).last()?;
    let (names, row) = (cache.names()?, cache.kickoff_of(row).unwrap_or(row));
    let method = names.method(row)?;
    // A frame prints a type without its namespace and its generic arguments.
    let parameter = |(ty, name): &(Cow<'_, str>, &str)| {
        format!("{} {name}", ty.rsplit(['.', '+']).next().unwrap_or(ty))
    };
    let parameters: Vec<String> = plain_parameters(&method).iter().map(parameter).collect();
    Some(format!(
        "   at {}({}) in {}",
        method.to_string().replace('+', "."),
        parameters.join(", "),
        offset_text(names.module().name, row, point.il_offset),
    ))
}

#[derive(Clone, Copy)]
pub enum Layout {
    Text,
    /// As `Text`, and each exception's message ends in another number.
    TextWithIds,
    JsonLines,
    JsonLinesWithIds,
}

/// Draws from the traces at random, until the log has this many bytes.
pub fn repeating(traces: &[String], layout: Layout, bytes: usize) -> String {
    let (mut log, mut rng) = (String::new(), fastrand::Rng::with_seed(10));
    while log.len() < bytes {
        let trace = &traces[rng.usize(..traces.len())];
        add_record(&mut log, trace, layout, &mut rng);
    }
    log
}

/// An app's ordinary log, in which one line in a hundred is a frame.
pub fn sparse(traces: &[String], bytes: usize) -> String {
    let (mut log, mut rng) = (String::new(), fastrand::Rng::with_seed(10));
    while log.len() < bytes {
        let trace = &traces[rng.usize(..traces.len())];
        add_record(&mut log, trace, Layout::Text, &mut rng);
        for _ in 0..99 * trace.matches("   at ").count() {
            writeln!(log, "{}", crate::logs::request_line(&mut rng)).unwrap();
        }
    }
    log
}

pub fn without_offsets(log: &str) -> String {
    let without_offset = |line: &str| match line.rsplit_once(") in ") {
        Some((frame, _)) => format!("{frame})\n"),
        None => format!("{line}\n"),
    };
    log.lines().map(without_offset).collect()
}

pub fn each_once(traces: &[String]) -> String {
    let (mut log, mut rng) = (String::new(), fastrand::Rng::with_seed(10));
    traces.iter().for_each(|trace| add_record(&mut log, trace, Layout::Text, &mut rng));
    log
}

fn add_record(log: &mut String, trace: &str, layout: Layout, rng: &mut fastrand::Rng) {
    let time =
        format!("2026-03-04T09:{:02}:{:02}.{:03}Z", rng.u32(..60), rng.u32(..60), rng.u32(..1000));
    let message = format!("Request {:016x} failed", rng.u64(..));
    let trace = match layout {
        Layout::Text | Layout::JsonLines => trace.to_owned(),
        Layout::TextWithIds | Layout::JsonLinesWithIds => {
            trace.replacen('\n', &format!(" Order {}.\n", rng.u32(..)), 1)
        }
    };
    match layout {
        Layout::Text | Layout::TextWithIds => writeln!(log, "{time} [ERR] {message}\n{trace}"),
        Layout::JsonLines | Layout::JsonLinesWithIds => {
            writeln!(log, "{}", json!({"@t": time, "@m": message, "@l": "Error", "@x": trace}))
        }
    }
    .unwrap();
}
