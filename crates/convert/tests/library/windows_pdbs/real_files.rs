//! Real files, against Microsoft's native reader and dnlib.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use ilsym_convert::internal::Pdb;
use ilsym_pdb::{DebugId, FileKind, HashAlgorithm, Limits};
use ilsym_testkit::{
    assert_lookups, assert_rows, files_under, fixture_bytes, fixture_text, hex, kit,
};

use crate::support::Converted;

/// Every point, in the rows of the reference.
fn points(pdb: &Pdb<'_>) -> String {
    let limits = Limits::default();
    let names: Vec<String> =
        pdb.documents().map(|(_, document)| document.name(&limits).unwrap()).collect();
    let mut rows = String::new();
    let outcome = pdb.for_each_point(&mut limits.budget(pdb.stored_size()), |method, point| {
        let point = point.unwrap();
        let place = point.span.map_or("hidden".to_owned(), |span| {
            let path = &names[point.document.0 as usize - 1];
            format!(
                "{}\t{}\t{}\t{}\t{path}",
                span.start_line, span.start_column, span.end_line, span.end_column
            )
        });
        rows += &format!("{method}\t{}\t{place}\n", point.il_offset);
        Ok::<_, ilsym_pdb::LimitExceeded>(())
    });
    outcome.unwrap();
    rows
}

fn parse(bytes: &[u8]) -> Pdb<'_> {
    Pdb::parse(bytes, &Limits::default()).unwrap()
}

/// Returns how many lookups it took.
fn compare(bytes: &[u8], reference: &str, file: &Path) -> usize {
    let ours: Vec<String> = points(&parse(bytes)).lines().map(str::to_owned).collect();
    assert_rows(&ours, reference, file);
    assert_conversion(bytes, reference, file)
}

fn assert_conversion(bytes: &[u8], reference: &str, file: &Path) -> usize {
    let converted = Converted::sound(bytes);
    let lookup = |method, offset| {
        let at = converted.file.lookup(method, offset)?;
        let span = at.span();
        Some(([span.line, span.column.into(), span.end_line, span.end_column.into()], at.path()))
    };
    assert_lookups(converted.file.cache().method_count(), lookup, reference, file)
}

fn pairs(pdb: &Pdb<'_>) -> BTreeSet<(u32, u32)> {
    pdb.state_machine_methods().iter().map(|pair| (pair.move_next.0, pair.kickoff.0)).collect()
}

#[test]
fn the_fixtures_read_as_microsofts_reader_read_them() {
    for name in ["Edges", "Basic"] {
        let reference = fixture_text(&format!("windows/{name}.points"));
        assert!(
            compare(&fixture_bytes(&format!("windows/{name}.pdb")), &reference, name.as_ref()) > 0
        );
    }
    let [windows, portable] =
        ["pdb", "pdbx"].map(|ending| fixture_bytes(&format!("windows/Edges.{ending}")));
    assert_eq!(pairs(&parse(&windows)), pairs(&parse(&portable)));
    assert_eq!(pairs(&parse(&windows)).len(), 2);
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_samples_read_as_microsofts_reader_read_them() {
    let samples = kit::material("windows-samples");
    let mut lookups = 0;
    for path in
        files_under(&samples).iter().filter(|path| path.extension() == Some("points".as_ref()))
    {
        let bytes = std::fs::read(path.with_extension("pdb")).unwrap();
        lookups += compare(&bytes, &std::fs::read_to_string(path).unwrap(), path);
        if let Ok(portable) = std::fs::read(path.with_extension("pdbx")) {
            // Older compilers list only async methods in a Portable PDB.
            assert!(
                pairs(&parse(&bytes)).is_superset(&pairs(&parse(&portable))),
                "{}",
                path.display()
            );
        }
    }
    for row in std::fs::read_to_string(samples.join("codeview.tsv")).unwrap().lines() {
        let [file, guid, age, _] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let id = DebugId { guid: guid.parse().unwrap(), stamp: age.parse().unwrap() };
        assert_eq!(parse(&std::fs::read(samples.join(file)).unwrap()).id(), id, "{file}");
    }

    let big =
        Command::new("xz").arg("-dc").arg(samples.join("own/Big.pdb.xz")).output().unwrap().stdout;
    let rows = points(&parse(&big));
    let hash = std::fs::read_to_string(samples.join("own/Big.points.sha256")).unwrap();
    assert_eq!(
        HashAlgorithm::Sha256.checksum_of([rows.as_bytes()]).to_string(),
        format!("SHA256:{}", hash.trim())
    );
    lookups += assert_conversion(&big, &rows, "Big.pdb".as_ref());

    println!("{lookups} lookups");
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_corpus_reads_as_dnlib_reads_it() {
    let corpus = kit::answer(&["windows-corpus"]);
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for path in files_under(corpus.trim().as_ref()) {
        let bytes = std::fs::read(&path).unwrap();
        if FileKind::of(&bytes) != FileKind::WindowsPdb {
            continue;
        }
        let reference = |table: &str| kit::answer(&[table, path.to_str().unwrap()]);
        *counts.entry("PDBs").or_default() += 1;
        *counts.entry("lookups").or_default() += compare(&bytes, &reference("points"), &path);

        let pdb = parse(&bytes);
        let mut ours: BTreeSet<String> = pairs(&pdb)
            .iter()
            .map(|(move_next, kickoff)| format!("{move_next}\t{kickoff}"))
            .collect();
        for (_, document) in pdb.documents() {
            let hash = document.hash().unwrap();
            let digest = hex(&hash.digest);
            let name = document.name(&Limits::default()).unwrap();
            ours.insert(format!(
                "{}\t{}\t{digest}\t{name}",
                document.language_guid().unwrap(),
                hash.algorithm
            ));
        }
        for row in reference("tables").lines() {
            let (table, cells) = match row.split_once('\t').unwrap() {
                ("document", numbered) => ("documents", numbered.split_once('\t').unwrap().1),
                (_, pair) => ("async methods", pair),
            };
            assert!(ours.contains(cells), "{}: {row}", path.display());
            *counts.entry(table).or_default() += 1;
        }
        *counts.entry("state machines").or_default() += pairs(&pdb).len();
    }
    assert!(counts["PDBs"] > 0);
    println!("compared {counts:?}");
}
