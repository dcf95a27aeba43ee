//! How opening, memory use, lookups in long methods and batched lookups scale with a cache's size.

use std::fs::File;
use std::hint::black_box;
use std::path::Path;

use ilsym_cache::CacheFile;
use ilsym_testkit::{Pdb, Point, realistic};
use symbolic_ppdb::PortablePdbCache;

use crate::child;
use crate::core::{LARGEST, convert, lookup, our_loop, peer_loop};
use crate::report::{OURS, PEER, Report, Side};
use crate::subject::{QUERIES, Query, Subject, convert_ours};

/// With this many queries, the memory that they touch does not fit in the processor's caches.
const COLD_QUERIES: usize = 1 << 20;

pub fn run(report: &mut Report, subjects: &[Subject]) {
    if report.wants("long-method") {
        let mut pdb = Pdb::with_document("/src/Generated.cs");
        pdb.method(&(0..100_000).map(|index| Point::at(index * 7, index + 1)).collect::<Vec<_>>());
        let subject = Subject::new("100k", pdb.build());
        lookup(report, "long-method", &subject, &subject.hits(QUERIES));
    }
    if report.wants("memory") {
        subjects.iter().take(LARGEST).for_each(|subject| memory(report, subject));
    }
    if !["open", "memory", "scale", "batch"].iter().any(|group| report.wants(group)) {
        return;
    }
    for (name, points) in [("10k", 10_000), ("1M", 1_000_000), ("10M", 10_000_000)] {
        let subject = Subject::new(name, realistic(points, 500, 2).build());
        open(report, &subject);
        if points >= 1_000_000 {
            let queries = subject.hits(COLD_QUERIES);
            memory(report, &subject);
            convert(report, "scale-building", &subject, convert_ours);
            lookup(report, "scale-asking", &subject, &queries);
            batch(report, &subject, &queries);
        }
    }
}

fn open(report: &mut Report, subject: &Subject) {
    let folder = tempfile::tempdir().unwrap();
    let [ours, peers] =
        [("ours", &subject.our_bytes), ("peers", &subject.peer_bytes)].map(|(name, bytes)| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            folder.path().join(name)
        });
    let (method, offset) = subject.hits(1)[0];
    let open_peers = |path: &Path| {
        // SAFETY: the file is this benchmark's own, and nothing changes it.
        let map = unsafe { memmap2::Mmap::map(&File::open(path).unwrap()) }.unwrap();
        PortablePdbCache::parse(&map).unwrap().lookup(method, offset).unwrap().line
    };
    let open_ours = || CacheFile::open(&ours).unwrap().lookup(method, offset).unwrap().line();
    let sides = [Side::new(OURS, open_ours), Side::new(PEER, || open_peers(&peers))];
    report.compare("open", &subject.name, 1, sides);
}

fn memory(report: &mut Report, subject: &Subject) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &subject.pdb).unwrap();
    let above_idle = |job: &str| child::spawn(job, file.path()).map(|[idle, peak]| peak - idle);
    if report.wants("memory")
        && let [Some(ours), Some(peers)] = ["ours", "peers"].map(above_idle)
    {
        let (target, points) =
            (subject.pdb.len() + 2 * subject.our_bytes.len(), subject.our_cache().points().count());
        report.note(format!(
            "memory for {}: {ours} bytes ({:.1} a point), {:.2} of input + 2 × output; the peer's {peers}",
            subject.name,
            ours as f64 / points as f64,
            ours as f64 / target as f64
        ));
    }
}

fn batch(report: &mut Report, subject: &Subject, queries: &[Query]) {
    let (ours, peers) = (subject.our_cache(), subject.peer_cache());
    let batch =
        || ours.lookup_many(queries, |at| _ = black_box(at.map(|at| (at.line(), at.path()))));
    let against_peer = [Side::new("batch", batch), Side::new(PEER, || peer_loop(&peers, queries))];
    report.compare("batch-against-peer", &subject.name, queries.len(), against_peer);
    let against_loop = [Side::new("batch", batch), Side::new("loop", || our_loop(&ours, queries))];
    report.compare("batch-against-loop", &subject.name, queries.len(), against_loop);
}
