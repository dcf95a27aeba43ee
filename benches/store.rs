//! How lookups and conversion scale with threads, and how a store's speed depends on its size.

use std::num::NonZeroUsize;
use std::path::Path;

use ilsym_files::Inventory;
use ilsym_pdb::{DebugId, PortablePdb};
use ilsym_symbolicate::{IngestOptions, Store};
use ilsym_testkit::Pdb;
use tempfile::TempDir;

use crate::core::our_loop;
use crate::report::{Report, Side};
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
    let sides = [Side::new("two", in_two), Side::new("one", || our_loop(&cache, &queries))];
    report.compare("threads", "asking", queries.len(), sides);
}

/// Scans copies of the subjects, each with its own debug id, and converts them into an empty store.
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
    let input = input.path();
    let convert = |store: &TempDir, threads: usize| {
        let mut options = IngestOptions::default();
        options.scan.threads = NonZeroUsize::new(threads);
        let inventory = Inventory::scan(&[input], &options.scan, |_| ());
        let results = Store::new(store.path()).ingest(&inventory, &options, || ());
        assert_eq!(results.into_iter().flatten().count(), FILES);
    };
    let side = |name, threads| Side::in_empty_folder(name, move |store| convert(store, threads));
    report.compare("threads", "folder", FILES, [side("two", 2), side("one", 1)]);

    // With one converting thread, the threads that write the caches still use the other core.
    #[cfg(target_os = "linux")]
    {
        let side = |name, cores| {
            Side::in_empty_folder(name, move |store| on_cores(cores, || convert(store, cores)))
        };
        report.compare("threads", "folder-cores", FILES, [side("two", 2), side("one", 1)]);
    }
}

/// Runs `work`, and every thread that it starts, on only this many cores.
#[cfg(target_os = "linux")]
fn on_cores(count: usize, work: impl FnOnce()) {
    use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
    let this_thread = nix::unistd::Pid::from_raw(0);
    let (allowed, mut chosen) = (sched_getaffinity(this_thread).unwrap(), CpuSet::new());
    let cores = (0..CpuSet::count()).filter(|&core| allowed.is_set(core).unwrap());
    cores.take(count).for_each(|core| chosen.set(core).unwrap());
    sched_setaffinity(this_thread, &chosen).unwrap();
    work();
    sched_setaffinity(this_thread, &allowed).unwrap();
}

/// Fills a store by writing its files directly, because syncing each file would take minutes.
pub fn fill(root: &Path, count: usize) -> Vec<DebugId> {
    let (mut pdb, mut rng) = (Pdb::one_point("/src/Cart.cs", 12), fastrand::Rng::with_seed(5));
    let add = |_| {
        rng.fill(&mut pdb.id);
        let digits = DebugId::from_bytes(pdb.id).guid.to_compact();
        let folder = root.join(&digits[..2]);
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join(format!("{digits}.ilsym")), convert_ours(&pdb.build())).unwrap();
        DebugId::from_bytes(pdb.id)
    };
    (0..count).map(add).collect()
}

/// Looks up the same ten ids in a large and a small store, opening and verifying each cache anew.
fn store_size(report: &mut Report) {
    let [large, small] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let ids = fill(small.path(), 10);
    assert_eq!(fill(large.path(), 100_000)[..10], ids);
    let sum_lines = |store: &Store| {
        ids.iter()
            .map(|&id| store.get(id).unwrap().unwrap().lookup(1, 0).unwrap().line())
            .sum::<u32>()
    };
    let [large, small] = [&large, &small].map(|folder| Store::new(folder.path()));
    let sides = [Side::new("100000", || sum_lines(&large)), Side::new("10", || sum_lines(&small))];
    report.compare("store-size", "get", ids.len(), sides);
}
