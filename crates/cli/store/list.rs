//! `ilsym store list [RELEASE]`

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::SystemTime;

use crate::files::printable;
use crate::store::{ListedCache, ListedRelease, Listing, ReleaseModule, Store};
use serde::Serialize;
use serde_json::{Value, json};

use crate::cli::output::{self, Outcome, counted, shown, size};
use crate::cli::progress;

pub(super) fn run(store: &Store, release: Option<&str>, as_json: bool) -> anyhow::Result<Outcome> {
    let listing = match release {
        Some(name) => store.list_release(name)?.ok_or_else(|| unknown_release(store, name))?,
        None => store.list(progress::bar("listing"))?,
    };
    listing.unreadable.iter().for_each(output::warning);
    let mut out = output::stdout();
    let printed = match release {
        _ if as_json => print_json(&listing, &mut out),
        Some(_) => print_modules(&listing, &mut out),
        None => print_store(store, &listing, &mut out),
    };
    Outcome::Success.after(printed.and_then(|()| out.flush()))
}

/// Formats a time in UTC, to the second.
fn date(time: SystemTime) -> String {
    /// The end of the year 9999, which is the last time that `humantime` can format.
    const LATEST: std::time::Duration = std::time::Duration::from_secs(253_402_300_799);
    let time = time.clamp(SystemTime::UNIX_EPOCH, SystemTime::UNIX_EPOCH + LATEST);
    humantime::format_rfc3339_seconds(time).to_string()
}

/// A release's caches, each once however many modules name it.
fn caches_of<'l>(listing: &'l Listing, listed: &ListedRelease) -> Vec<&'l ListedCache> {
    let caches = listed.release.modules.iter().filter_map(|module| listing.cache_of(module));
    let by_id: BTreeMap<_, _> = caches.map(|cache| (cache.debug_id, cache)).collect();
    by_id.into_values().collect()
}

fn total_bytes<'l>(caches: impl IntoIterator<Item = &'l ListedCache>) -> u64 {
    caches.into_iter().map(|cache| cache.bytes).sum()
}

fn print_release(
    listing: &Listing,
    listed: &ListedRelease,
    out: &mut impl Write,
) -> io::Result<()> {
    let caches = caches_of(listing, listed);
    let with_sources = caches.iter().filter(|cache| cache.has_sources).count();
    let modules = counted(listed.release.modules.len(), "module");
    let bytes = size(total_bytes(caches));
    let (recorded, name) = (date(listed.recorded), printable(&listed.name));
    write!(out, "{recorded}  {modules:>12}  {bytes:>9}  {name}")?;
    if with_sources > 0 {
        write!(out, "  ({with_sources} with source code)")?;
    }
    writeln!(out)
}

fn print_store(store: &Store, listing: &Listing, out: &mut impl Write) -> io::Result<()> {
    listing.releases.iter().try_for_each(|listed| print_release(listing, listed, out))?;
    let with_sources: Vec<&ListedCache> =
        listing.caches.iter().filter(|cache| cache.has_sources).collect();
    for cache in &with_sources {
        let module = cache.module.as_deref().map(|name| format!(" ({})", printable(name)));
        writeln!(out, "source code in {}{}", shown(&cache.path), module.unwrap_or_default())?;
    }
    writeln!(
        out,
        "{}: {}, {}, {}; {} with source code",
        shown(store.root()),
        counted(listing.releases.len(), "release"),
        counted(listing.caches.len(), "cache"),
        size(total_bytes(&listing.caches)),
        with_sources.len(),
    )
}

fn print_modules(listing: &Listing, out: &mut impl Write) -> io::Result<()> {
    for listed in &listing.releases {
        print_release(listing, listed, out)?;
        for module in &listed.release.modules {
            let cache = listing.cache_of(module);
            let bytes = cache.map_or("no cache".to_owned(), |cache| size(cache.bytes));
            let mark =
                if cache.is_some_and(|cache| cache.has_sources) { "  (source code)" } else { "" };
            writeln!(out, "  {}  {bytes:>9}  {}{mark}", module.debug_id, printable(&module.name))?;
        }
    }
    Ok(())
}

/// Writes one element at a time, since a whole store's tree of values would be large.
fn print_json(listing: &Listing, out: &mut impl Write) -> io::Result<()> {
    let module = |module: &ReleaseModule| {
        let cache = listing.cache_of(module);
        json!({
            "name": module.name,
            "debug_id": module.debug_id.to_string(),
            "bytes": cache.map(|cache| cache.bytes),
            "has_sources": cache.is_some_and(|cache| cache.has_sources),
        })
    };
    let release = |listed: &ListedRelease| {
        json!({
            "name": listed.name,
            "recorded": date(listed.recorded),
            "bytes": total_bytes(caches_of(listing, listed)),
            "modules": listed.release.modules.iter().map(module).collect::<Value>(),
        })
    };
    let cache = |cache: &ListedCache| {
        json!({
            "path": cache.path.to_string_lossy(),
            "debug_id": cache.debug_id.to_string(),
            "module": cache.module,
            "bytes": cache.bytes,
            "has_sources": cache.has_sources,
        })
    };
    write!(out, r#"{{"releases":"#)?;
    write_array(out, listing.releases.iter().map(release))?;
    write!(out, r#","caches":"#)?;
    write_array(out, listing.caches.iter().map(cache))?;
    write!(out, r#","unreadable":"#)?;
    output::write_json(out, &output::failures_json(&listing.unreadable))?;
    writeln!(out, "}}")
}

/// Writes one item at a time, since a whole store's JSON would take much memory.
fn write_array(
    out: &mut impl Write,
    items: impl Iterator<Item = impl Serialize>,
) -> io::Result<()> {
    write!(out, "[")?;
    for (index, item) in items.enumerate() {
        write!(out, "{}", if index > 0 { "," } else { "" })?;
        output::write_json(out, &item)?;
    }
    write!(out, "]")
}

pub(super) fn unknown_release(store: &Store, name: &str) -> anyhow::Error {
    anyhow::anyhow!("release {name:?}: {}", store.unknown_release(name))
}
