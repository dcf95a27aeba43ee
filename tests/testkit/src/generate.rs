//! Large PDBs with the shape of real ones.

use fastrand::Rng;

use crate::{Pdb, Point};

/// A PDB with exactly `points` visible points, the same for the same arguments.
///
/// Like compiler output, half of its methods have one point and half of its points are in
/// methods of more than 16. Every tenth point is followed by a hidden one.
pub fn realistic(points: usize, documents: usize, seed: u64) -> Pdb {
    let mut rng = Rng::with_seed(seed);
    let mut pdb = Pdb::default();
    rng.fill(&mut pdb.id);
    for index in 0..documents {
        pdb.document(&format!(
            "/build/src/Shop.Core/Area{}/Services/Component{index}.cs",
            index % 40
        ));
    }
    let (mut written, mut line) = (0, 10);
    while written < points {
        let count = match rng.u32(0..1000) {
            0..100 => 0,
            100..550 => 1,
            550..830 => rng.usize(2..=8),
            830..920 => rng.usize(9..=16),
            920..990 => rng.usize(17..=48),
            990..999 => rng.usize(49..=128),
            _ => rng.usize(129..=500),
        };
        let count = count.min(points - written);
        let document = (written as u64 * documents as u64 / points as u64) as u32 + 1;
        line = if line > 3000 { 10 } else { line + 3 };
        pdb.method(&method(&mut rng, count, document, &mut line));
        written += count;
    }
    pdb
}

fn method(rng: &mut Rng, count: usize, document: u32, line: &mut u32) -> Vec<Point> {
    let mut points = Vec::new();
    let mut offset = 0;
    for _ in 0..count {
        let column = 9 + 4 * rng.u32(0..5);
        let more_lines = if rng.u32(0..40) == 0 { rng.u32(1..8) } else { 0 };
        points.push(
            Point::spanning(offset, [*line, column, *line + more_lines, column + rng.u32(1..90)])
                .in_document(document),
        );
        *line += more_lines + rng.u32(1..4);
        offset += rng.u32(2..20);
        if rng.u32(0..10) == 0 {
            points.push(Point::hidden(offset).in_document(document));
            offset += 2;
        }
    }
    points
}
