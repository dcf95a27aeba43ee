//! Converting a Windows PDB, beside a Portable PDB of the same points and beside dnlib.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use ilsym_pdb::{DocumentRow, Limits, MethodRow, SequencePoint};
use ilsym_testkit::{Pdb, Point};
use ilsym_winpdb::WindowsPdb;

use crate::child;
use crate::core::OURS;
use crate::report::Report;
use crate::subject::convert_ours;

const SMALL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/windows/Edges.pdb");

pub fn run(report: &mut Report) {
    if !report.wants("windows-pdb") {
        return;
    }
    let path = std::env::var_os("ILSYM_BENCH_WINDOWS_PDB").map_or(SMALL.into(), PathBuf::from);
    let windows = std::fs::read(&path).unwrap();
    let portable = as_portable(&windows);
    let conversion = ilsym_convert::convert(&windows).unwrap();
    let points = conversion.summary().points;
    report.compare(
        "windows-pdb",
        "against-portable",
        points,
        [
            ("portable", &mut |b| b.iter(|| convert_ours(black_box(&portable)))),
            ("windows", &mut |b| b.iter(|| convert_ours(black_box(&windows)))),
        ],
    );
    if let Some(kit) = std::env::var_os("DOTNET_KIT") {
        // `tables` reads every point too, and prints none. A tiny file gives the cost of starting.
        let time_of = |pdb: &Path| {
            let start = Instant::now();
            assert!(Command::new(&kit).arg("tables").arg(pdb).output().unwrap().status.success());
            start.elapsed()
        };
        let reading =
            |_| time_of(&path).saturating_sub(time_of(SMALL.as_ref())).max(Duration::from_nanos(1));
        report.compare(
            "windows-pdb",
            "against-dnlib",
            points,
            [
                (OURS, &mut |b| b.iter(|| convert_ours(&std::fs::read(&path).unwrap()))),
                ("dnlib", &mut |b| b.iter_custom(|count| (0..count).map(reading).sum())),
            ],
        );
    }
    if let Some([idle, peak]) = child::spawn("ours", &path) {
        let target = windows.len() + 2 * conversion.as_bytes().len();
        let used = peak - idle;
        report.note(format!(
            "memory for the Windows PDB: {used} bytes, {:.2} of input + 2 × output",
            used as f64 / target as f64
        ));
    }
}

fn as_portable(windows: &[u8]) -> Vec<u8> {
    let windows = WindowsPdb::parse(windows, &Limits::default()).unwrap();
    let mut portable = Pdb::default();
    for row in (1..=windows.document_count() as u32).map(DocumentRow) {
        portable.document(&String::from_utf8_lossy(windows.document(row).unwrap().name().unwrap()));
    }
    let point = |point: &SequencePoint| Point {
        offset: point.il_offset,
        document: point.document.0,
        span: point
            .span
            .map(|it| [it.start_line, it.start_column.into(), it.end_line, it.end_column.into()]),
    };
    let mut decoder = windows.point_decoder();
    for row in (1..=windows.method_count()).map(MethodRow) {
        let mut points: Vec<Point> = decoder.points_of(row).unwrap().iter().map(point).collect();
        points.dedup_by_key(|point| point.offset);
        portable.method(&points);
    }
    portable.build()
}
