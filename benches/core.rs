//! The three main figures: conversion speed, lookup speed and cache size.

use std::hint::black_box;

use ilsym_cache::Cache;
use ilsym_pdb::{Limits, MethodRow, PortablePdb};
use symbolic_ppdb::PortablePdbCache;

use crate::report::{OURS, PEER, Report, Side, geometric_mean};
use crate::subject::{
    QUERIES, Query, Subject, convert_ours, convert_with_names, convert_with_peer,
};

/// The secondary benchmarks run on only this many subjects, the largest.
pub const LARGEST: usize = 4;

#[inline(never)]
pub fn our_loop(cache: &Cache<'_>, queries: &[Query]) {
    for &(method, offset) in queries {
        black_box(cache.lookup(method, offset).map(|at| (at.line(), at.path())));
    }
}

#[inline(never)]
pub fn peer_loop(cache: &PortablePdbCache<'_>, queries: &[Query]) {
    for &(method, offset) in queries {
        black_box(cache.lookup(method, offset).map(|at| (at.line, at.file_name)));
    }
}

/// Compares a conversion of ours with the peer's conversion of the same PDB.
pub fn convert(
    report: &mut Report,
    group: &'static str,
    subject: &Subject,
    convert: impl Fn(&[u8]) -> Vec<u8>,
) {
    let ours = Side::new(OURS, || convert(black_box(&subject.pdb)));
    let peer =
        Side::new(PEER, || convert_with_peer(black_box(&subject.pdb), subject.peer_bytes.len()));
    report.compare(group, &subject.name, subject.our_cache().points().count(), [ours, peer]);
}

pub fn lookup(report: &mut Report, group: &'static str, subject: &Subject, queries: &[Query]) {
    let (our_cache, peer_cache) = (subject.our_cache(), subject.peer_cache());
    let ours = Side::new(OURS, || our_loop(&our_cache, queries));
    let peer = Side::new(PEER, || peer_loop(&peer_cache, queries));
    report.compare(group, &subject.name, queries.len(), [ours, peer]);
}

/// Looks up lines in the PDB itself, with ilsym's parser, as a symbolicator without a cache would.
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

fn cache_against_pdb(report: &mut Report, subject: &Subject) {
    let (cache, pdb, queries) =
        (subject.our_cache(), PortablePdb::parse(&subject.pdb).unwrap(), subject.hits(QUERIES));
    let from_cache = Side::new("cache", || our_loop(&cache, &queries));
    let from_pdb = Side::new("pdb", || decode_loop(&pdb, &queries));
    report.compare("direct", &subject.name, QUERIES, [from_cache, from_pdb]);
    let times = |group: &str| {
        let mut results = report.comparisons.iter();
        Some(
            results
                .find(|result| result.group == group && result.subject == subject.name)?
                .nanoseconds,
        )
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
    for subject @ Subject { name, our_bytes: ours, peer_bytes: peers, .. } in subjects {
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
            convert(report, "convert-with-names", subject, |pdb| convert_with_names(pdb, assembly));
        }
        convert(report, "convert", subject, convert_ours);
        lookup(report, "lookup", subject, &subject.hits(QUERIES));
    }
    for subject in subjects.iter().take(LARGEST) {
        lookup(report, "miss", subject, &subject.misses());
        cache_against_pdb(report, subject);
    }
    sizes(report, subjects);
}
