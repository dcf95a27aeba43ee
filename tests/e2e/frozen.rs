//! Files that format 1 wrote. Every later version must read them whole, so never regenerate them.

use ilsym_cache::{Cache, CacheFile, Miss};
use ilsym_pdb::{DebugId, Guid};
use ilsym_symbolicate::Store;

use crate::support::{GUID, ID, Sandbox, fixture, fixture_bytes, fixture_text};

fn open(name: &str) -> CacheFile {
    let file = CacheFile::open(fixture(&format!("format-1/{name}"))).unwrap();
    file.cache().verify().unwrap();
    file
}

/// The expected rows are Microsoft's reader's, for the build that the cache was made from.
#[track_caller]
fn assert_is_whole(cache: &Cache<'_>) {
    let expected = fixture_text("format-1/expected.tsv");
    let rows = |kind: &str| {
        expected
            .lines()
            .filter_map(|line| line.strip_prefix(kind)?.strip_prefix('\t'))
            .collect::<Vec<_>>()
    };
    let points = cache.points().map(|point| {
        assert_eq!(cache.lookup(point.method, point.il_offset), Some(point.location));
        let (s, path) = (point.location.span(), point.location.path());
        format!(
            "{}\t{}\t{}\t{}\t{}\t{}\t{path}",
            point.method, point.il_offset, s.line, s.column, s.end_line, s.end_column
        )
    });
    assert_eq!(points.collect::<Vec<_>>(), rows("point"));

    let names = cache.names().unwrap();
    let methods = (1..=names.method_count()).map(|row| (row, names.method(row).unwrap()));
    assert_eq!(
        methods
            .map(|(row, method)| format!("{row}\t{}\t{}", method.declaring_type(), method.name()))
            .collect::<Vec<_>>(),
        rows("method")
    );
    let pairs = (1..=cache.method_count())
        .filter_map(|row| Some(format!("{row}\t{}", cache.kickoff_of(row)?)));
    assert_eq!(pairs.collect::<Vec<_>>(), rows("state-machine"));
    assert_eq!([Guid::from_bytes(names.module().mvid).to_string()], rows("mvid")[..]);
    assert_eq!([DebugId::from_bytes(cache.pdb_id()).to_string()], rows("id")[..]);

    let check = names.method(54).unwrap();
    assert_eq!(
        (check.format_function(), check.format_parameters()),
        ("Shop.Stock.Check(int count)".into(), vec![("System.Int32".into(), "count")])
    );
    assert!(cache.source_link_rules().eq([("/src/*", "https://example.com/shop/raw/4f2a/*")]));
    assert!(cache.documents().all(|document| document.language().name() == "csharp"));
}

#[test]
fn a_cache_with_every_section_reads_whole() {
    let file = open("every-section.ilsym");
    let tags: Vec<String> = file
        .cache()
        .sections()
        .filter(|(_, content)| !content.is_empty())
        .map(|(tag, _)| tag.escape_ascii().to_string())
        .collect();
    assert_eq!(
        tags,
        ["PNTS", "FENC", "METH", "WIDE", "DOCS", "PATH", "LINK", "NAME", "SRCS", "STAT"]
    );
    assert_is_whole(file.cache());
    // Extraction checks each file against the compiler's hash.
    Sandbox::new()
        .run(&["sources", &fixture("format-1/every-section.ilsym"), "--extract", "out"])
        .ok()
        .prints("3 of 4");
}

/// Method 1 has line n + 1 at offset 100 n, for n below 400. Method 2 is damaged from offset 8.
#[test]
fn long_methods_large_offsets_and_damage_read_whole() {
    let file = open("extremes.ilsym");
    assert!((0..400).all(|n| file.lookup(1, n * 100 + 99).unwrap().line() == n + 1));
    assert_eq!(
        [7, 8].map(|offset| file.cache().try_lookup(2, offset).map(|at| at.line())),
        [Ok(5), Err(Miss::Damaged)]
    );
}

#[test]
fn a_store_with_a_release_reads_whole() {
    let store = fixture("format-1/store");
    let ran = Sandbox::new()
        .run(&[
            "symbolicate",
            &fixture("format-1/without-pdb.log"),
            "--store",
            &store,
            "--release",
            "Shop 1.0",
        ])
        .ok();
    assert_eq!(ran.out, fixture_text("format-1/with-pdb.log"));

    let store = Store::new(store);
    let release = store.release("Shop 1.0").unwrap().unwrap();
    assert_is_whole(
        store.get_by_guid(release.modules.first().unwrap().debug_id.guid).unwrap().unwrap().cache(),
    );
    let line =
        |id: &str| store.get(id.parse().unwrap()).unwrap().unwrap().lookup(1, 0).unwrap().line();
    assert_eq!([ID, &format!("{GUID}-94939290")].map(line), [12, 99]);
    assert!(store.get_by_guid(GUID.parse().unwrap()).unwrap().is_none());
}

/// Adds a section by docs/format.md alone.
fn with_unknown_section(cache: &[u8]) -> Vec<u8> {
    let count = u32::from_le_bytes(cache[44..48].try_into().unwrap());
    let (body, directory) = cache.split_at(cache.len() - 20 * count as usize);
    let mut bytes = [
        body,
        b"later",
        directory,
        b"NEW!",
        &(body.len() as u64).to_le_bytes(),
        &5_u64.to_le_bytes(),
    ]
    .concat();
    let size = bytes.len() as u64;
    bytes[16..24].copy_from_slice(&size.to_le_bytes());
    bytes[44..48].copy_from_slice(&(count + 1).to_le_bytes());
    let checksum = crc32fast::hash(&bytes[16..]);
    bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

#[test]
fn a_reader_skips_an_unknown_section_and_a_merge_keeps_it() {
    let known = fixture_bytes("format-1/every-section.ilsym");
    let extended = with_unknown_section(&known);
    let cache = Cache::parse(&extended).unwrap();
    cache.verify().unwrap();
    assert_is_whole(&cache);

    let merged = Cache::parse(&known).unwrap().merged_with(&cache).unwrap().unwrap();
    let merged = Cache::parse(&merged).unwrap();
    assert_eq!(
        (merged.verify(), merged.sections().last()),
        (Ok(()), Some((*b"NEW!", &b"later"[..])))
    );
}
