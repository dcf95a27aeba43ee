//! Conversion, lookup and size: the three figures that the product stands on.

use std::hint::black_box;

use ilsym_cache::Cache;
use symbolic_ppdb::PortablePdbCache;

use crate::report::{Report, geometric_mean};
use crate::subject::{QUERIES, Query, Subject, convert_ours, convert_peers};

pub const OURS: &str = "ilsym";
pub const PEER: &str = "symbolic-ppdb";

#[inline(never)]
pub fn our_loop(cache: &Cache<'_>, queries: &[Query]) {
    for &(method, offset) in queries {
        black_box(cache.lookup(method, offset).map(|at| (at.line(), at.path())));
    }
}

#[inline(never)]
pub fn peers_loop(cache: &PortablePdbCache<'_>, queries: &[Query]) {
    for &(method, offset) in queries {
        black_box(cache.lookup(method, offset).map(|at| (at.line, at.file_name)));
    }
}

pub fn convert(report: &mut Report, work: &'static str, subject: &Subject) {
    report.compare(
        work,
        &subject.name,
        subject.our_cache().points().count(),
        [
            (OURS, &mut |b| b.iter(|| convert_ours(black_box(&subject.pdb)))),
            (PEER, &mut |b| b.iter(|| convert_peers(black_box(&subject.pdb), subject.peers.len()))),
        ],
    );
}

pub fn lookup(report: &mut Report, work: &'static str, subject: &Subject, queries: &[Query]) {
    let (ours, peers) = (subject.our_cache(), subject.peers_cache());
    report.compare(
        work,
        &subject.name,
        queries.len(),
        [
            (OURS, &mut |b| b.iter(|| our_loop(&ours, queries))),
            (PEER, &mut |b| b.iter(|| peers_loop(&peers, queries))),
        ],
    );
}

fn sizes(report: &mut Report, subjects: &[Subject]) {
    let ratio = |subject: &Subject| subject.ours.len() as f64 / subject.peers.len() as f64;
    for subject @ Subject { name, ours, peers, .. } in subjects {
        report.note(format!(
            "size of {name}: {} bytes against {}, {:.3}",
            ours.len(),
            peers.len(),
            ratio(subject)
        ));
    }
    let total = |size: fn(&Subject) -> usize| subjects.iter().map(size).sum::<usize>() as f64;
    let of_totals = total(|subject| subject.ours.len()) / total(|subject| subject.peers.len());
    report.note(format!(
        "size: geometric mean {:.3}, total {of_totals:.3}",
        geometric_mean(subjects.iter().map(ratio))
    ));
}

pub fn run(report: &mut Report, subjects: &[Subject]) {
    subjects.iter().for_each(|subject| convert(report, "convert", subject));
    subjects.iter().for_each(|subject| lookup(report, "lookup", subject, &subject.hits(QUERIES)));
    subjects.iter().for_each(|subject| lookup(report, "miss", subject, &subject.misses()));
    sizes(report, subjects);
}
