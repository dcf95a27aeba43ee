//! Converting a Windows PDB, compared with an equivalent Portable PDB and with reading it in dnlib.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use ilsym_pdb::{DocumentRow, Limits, MethodRow, SequencePoint};
use ilsym_testkit::{Pdb, Point};
use ilsym_winpdb::WindowsPdb;

use crate::child;
use crate::report::{OURS, Report, Side};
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
    let of_portable = Side::new("portable", || convert_ours(black_box(&portable)));
    let of_windows = Side::new("windows", || convert_ours(black_box(&windows)));
    report.compare("windows-pdb", "against-portable", points, [of_portable, of_windows]);
    if let Some(kit) = std::env::var_os("DOTNET_KIT") {
        // The kit's `tables` command reads every sequence point with dnlib, and prints none. The
        // time that it takes on a tiny file is subtracted, as the cost of starting.
        let time_of = |pdb: &Path| {
            let start = Instant::now();
            assert!(Command::new(&kit).arg("tables").arg(pdb).output().unwrap().status.success());
            start.elapsed()
        };
        let reading =
            |_| time_of(&path).saturating_sub(time_of(SMALL.as_ref())).max(Duration::from_nanos(1));
        let ours = Side::new(OURS, || convert_ours(&std::fs::read(&path).unwrap()));
        let total = |count| (0..count).map(reading).sum();
        let dnlib = Side("dnlib", Box::new(|bencher| bencher.iter_custom(total)));
        report.compare("windows-pdb", "against-dnlib", points, [ours, dnlib]);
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
        span: point.span.map(|span| {
            [span.start_line, span.start_column.into(), span.end_line, span.end_column.into()]
        }),
    };
    let mut decoder = windows.point_decoder();
    for row in (1..=windows.method_count()).map(MethodRow) {
        let mut points: Vec<Point> = decoder.points_of(row).unwrap().iter().map(point).collect();
        points.dedup_by_key(|point| point.offset);
        portable.method(&points);
    }
    portable.build()
}
