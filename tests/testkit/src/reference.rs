//! Comparing with the tables that another reader of PDBs printed.

use std::collections::BTreeMap;
use std::path::Path;

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[track_caller]
pub fn assert_rows(ours: &[String], reference: &str, file: &Path) {
    let reference: Vec<&str> = reference.lines().collect();
    for (ours, theirs) in ours.iter().zip(&reference) {
        assert_eq!(ours, theirs, "{}", file.display());
    }
    assert_eq!(ours.len(), reference.len(), "{}", file.display());
}

/// Asks at every point, on both sides of it and at the extremes, and returns how often. `lookup`
/// takes a method and an IL offset, and gives a span and a path.
pub fn assert_lookups<'a>(
    method_count: u32,
    lookup: impl Fn(u32, u32) -> Option<([u32; 4], &'a str)>,
    reference: &str,
    file: &Path,
) -> usize {
    let mut methods: BTreeMap<u32, Vec<(u32, &str)>> =
        (1..=method_count + 1).map(|row| (row, Vec::new())).collect();
    for line in reference.lines() {
        let [method, offset, answer] = line.splitn(3, '\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        methods.get_mut(&method.parse().unwrap()).unwrap().push((offset.parse().unwrap(), answer));
    }
    let mut asked = 0;
    for (&method, points) in &methods {
        let near =
            points.iter().flat_map(|&(offset, _)| [offset.saturating_sub(1), offset, offset + 1]);
        for offset in near.chain([0, i32::MAX as u32]) {
            let expected = points
                .iter()
                .rfind(|&&(at, answer)| at <= offset && answer != "hidden")
                .map(|&(_, answer)| answer);
            let ours =
                lookup(method, offset).map(|([line, column, end_line, end_column], path)| {
                    format!("{line}\t{column}\t{end_line}\t{end_column}\t{path}")
                });
            assert_eq!(
                ours.as_deref(),
                expected,
                "{}: method {method}, offset {offset}",
                file.display()
            );
            asked += 1;
        }
    }
    asked
}
