//! Threads, and stores of many caches.

use std::num::NonZeroUsize;
use std::path::Path;

use criterion::{BatchSize, Bencher};
use ilsym_files::Inventory;
use ilsym_pdb::{DebugId, PortablePdb};
use ilsym_symbolicate::{IngestOptions, Store};
use ilsym_testkit::Pdb;

use crate::core::our_loop;
use crate::report::Report;
use crate::subject::{Subject, convert_ours};

pub fn run(report: &mut Report, subjects: &[Subject]) {
    if report.wants("threads") {
        lookups_from_two_threads(report, &subjects[0]);
        folder_conversion(report, subjects);
    }
    if report.wants("store-size") {
        store_size(report);
    }
}

fn lookups_from_two_threads(report: &mut Report, subject: &Subject) {
    let (cache, queries) = (subject.our_cache(), subject.hits(1 << 21));
    let (first, second) = queries.split_at(queries.len() / 2);
    let in_two = || {
        std::thread::scope(|scope| {
            scope.spawn(|| our_loop(&cache, first));
            our_loop(&cache, second);
        });
    };
    report.compare(
        "threads",
        "asking",
        queries.len(),
        [("two", &mut |b| b.iter(in_two)), ("one", &mut |b| b.iter(|| our_loop(&cache, &queries)))],
    );
}

/// Copies of the subjects, each under an id of its own, scanned and converted into an empty store.
fn folder_conversion(report: &mut Report, subjects: &[Subject]) {
    const FILES: usize = 200;
    let input = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(4);
    for (index, subject) in subjects.iter().cycle().take(FILES).enumerate() {
        let (mut pdb, id) =
            (subject.pdb.clone(), PortablePdb::parse(&subject.pdb).unwrap().id().to_bytes());
        let at = pdb.windows(id.len()).position(|window| window == id).unwrap();
        rng.fill(&mut pdb[at..at + id.len()]);
        std::fs::write(input.path().join(format!("{index}.pdb")), pdb).unwrap();
    }
    let convert_with = |threads: usize, b: &mut Bencher<'_>| {
        let mut options = IngestOptions::default();
        options.scan.threads = NonZeroUsize::new(threads);
        let ingest = |store: &mut tempfile::TempDir| {
            let results = Store::new(store.path()).ingest(
                &Inventory::scan(&[input.path()], &options.scan, |_| ()),
                &options,
                || (),
            );
            assert_eq!(results.into_iter().flatten().count(), FILES);
        };
        b.iter_batched_ref(|| tempfile::tempdir().unwrap(), ingest, BatchSize::PerIteration);
    };
    report.compare(
        "threads",
        "folder",
        FILES,
        [("two", &mut |b| convert_with(2, b)), ("one", &mut |b| convert_with(1, b))],
    );
}

/// Writes under the documented key directly, since syncing each of so many files takes minutes.
pub fn fill(root: &Path, count: usize) -> Vec<DebugId> {
    let (mut pdb, mut rng) = (Pdb::one_point("/src/Cart.cs", 12), fastrand::Rng::with_seed(5));
    let add = |_| {
        rng.fill(&mut pdb.id);
        let digits = DebugId::from_bytes(pdb.id).guid.to_compact();
        std::fs::create_dir_all(root.join(&digits[..2])).unwrap();
        std::fs::write(
            root.join(&digits[..2]).join(format!("{digits}.ilsym")),
            convert_ours(&pdb.build()),
        )
        .unwrap();
        DebugId::from_bytes(pdb.id)
    };
    (0..count).map(add).collect()
}

/// The same ten ids are asked of both stores, and each is opened and verified afresh.
fn store_size(report: &mut Report) {
    let [large, small] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let ids = fill(small.path(), 10);
    assert_eq!(fill(large.path(), 100_000)[..10], ids);
    let ask = |store: &Store| {
        ids.iter()
            .map(|&id| store.get(id).unwrap().unwrap().lookup(1, 0).unwrap().line())
            .sum::<u32>()
    };
    let [large, small] = [&large, &small].map(|folder| Store::new(folder.path()));
    report.compare(
        "store-size",
        "get",
        ids.len(),
        [("100000", &mut |b| b.iter(|| ask(&large))), ("10", &mut |b| b.iter(|| ask(&small)))],
    );
}
