//! Conversion, lookup and size: the three figures that the product stands on.

use std::hint::black_box;

use ilsym_cache::Cache;
use ilsym_pdb::{Limits, MethodRow, PortablePdb};
use symbolic_ppdb::PortablePdbCache;

use crate::report::{Report, geometric_mean};
use crate::subject::{QUERIES, Query, Subject, convert_ours, convert_peers, convert_with_names};

pub const OURS: &str = "ilsym";
pub const PEER: &str = "symbolic-ppdb";

/// The lesser benchmarks run on only this many of the subjects.
pub const LARGEST: usize = 4;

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

fn convert_pair(report: &mut Report, subject: &Subject, assembly: &[u8]) {
    report.compare(
        "convert-with-names",
        &subject.name,
        subject.our_cache().points().count(),
        [
            (OURS, &mut |b| b.iter(|| convert_with_names(black_box(&subject.pdb), assembly))),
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

/// Answers from the PDB itself, with our own parser, as a symbolicator without a cache would.
fn decode_loop(pdb: &PortablePdb<'_>, queries: &[Query]) {
    let (limits, mut path) = (Limits::default(), Vec::new());
    for &(method, offset) in queries {
        let points = pdb.sequence_points(MethodRow(method)).unwrap().flatten();
        let visible = points
            .take_while(|point| point.il_offset <= offset)
            .filter_map(|point| Some((point.document, point.span?)));
        let (document, span) = visible.last().unwrap();
        path.clear();
        pdb.document(document).unwrap().append_name(&mut path, &limits).unwrap();
        black_box((span.start_line, str::from_utf8(&path).unwrap()));
    }
}

fn direct(report: &mut Report, subject: &Subject) {
    let (cache, pdb, queries) =
        (subject.our_cache(), PortablePdb::parse(&subject.pdb).unwrap(), subject.hits(QUERIES));
    report.compare(
        "direct",
        &subject.name,
        QUERIES,
        [
            ("cache", &mut |b| b.iter(|| our_loop(&cache, &queries))),
            ("pdb", &mut |b| b.iter(|| decode_loop(&pdb, &queries))),
        ],
    );
    let times = |work: &str| {
        report
            .comparisons
            .iter()
            .find(|it| it.work == work && it.subject == subject.name)
            .map(|it| it.nanoseconds)
    };
    if let (Some([per_point, _]), Some([cached, decoded])) = (times("convert"), times("direct")) {
        let lookups = per_point * cache.points().count() as f64 / (decoded - cached);
        report.note(format!(
            "the cache of {} has paid for itself after {lookups:.0} lookups",
            subject.name
        ));
    }
}

fn sizes(report: &mut Report, subjects: &[Subject]) {
    let mut alone = Vec::new();
    let mut with_names = Vec::new();
    let mut per_method = Vec::new();
    for subject @ Subject { name, ours, peers, .. } in subjects {
        let cache = subject.our_cache();
        let mut note = format!(
            "size of {name}: {} methods, {} points, {} bytes against {}",
            cache.method_count(),
            cache.points().count(),
            ours.len(),
            peers.len()
        );
        alone.push(ours.len() as f64 / peers.len() as f64);
        if let Some(assembly) = &subject.assembly {
            let size = convert_with_names(&subject.pdb, assembly).len();
            let names = (size - ours.len()) as f64 / f64::from(cache.method_count());
            note += &format!("; with names {size}, which is {names:.1} a method");
            with_names.push(size as f64 / peers.len() as f64);
            per_method.push(names);
        }
        report.note(note);
    }
    let [alone, with_names, per_method] =
        [alone, with_names, per_method].map(|values| geometric_mean(values.into_iter()));
    report.note(format!(
        "size, geometric means: {alone:.2} of the peer's alone, {with_names:.2} with names, \
         {per_method:.1} bytes of names a method"
    ));
}

pub fn run(report: &mut Report, subjects: &[Subject]) {
    for subject in subjects {
        if let Some(assembly) = &subject.assembly {
            convert_pair(report, subject, assembly);
        }
        convert(report, "convert", subject);
        lookup(report, "lookup", subject, &subject.hits(QUERIES));
    }
    for subject in subjects.iter().take(LARGEST) {
        lookup(report, "miss", subject, &subject.misses());
        direct(report, subject);
    }
    sizes(report, subjects);
}
