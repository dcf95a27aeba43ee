//! Sequence points: their encoding, and the naive model of a lookup.

use crate::encode::{signed, unsigned};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Point {
    pub offset: u32,
    /// A row of the Document table.
    pub document: u32,
    /// Start line, start column, end line and end column; `None` if the point is hidden.
    pub span: Option<[u32; 4]>,
}

impl Point {
    /// A statement in columns 9 to 20 of one line of the first document.
    pub fn at(offset: u32, line: u32) -> Self {
        Self::spanning(offset, [line, 9, line, 20])
    }

    pub fn spanning(offset: u32, span: [u32; 4]) -> Self {
        Self { offset, document: 1, span: Some(span) }
    }

    pub fn hidden(offset: u32) -> Self {
        Self { offset, document: 1, span: None }
    }

    pub fn in_document(self, document: u32) -> Self {
        Self { document, ..self }
    }
}

/// The lookup rule, as plainly as it can be written.
pub fn expected_at(points: &[Point], offset: u32) -> Option<&Point> {
    points
        .iter()
        .rfind(|point| point.span.is_some() && point.offset <= offset && offset as i32 >= 0)
}

/// The Document column and the blob of a method.
pub fn encode_points(points: &[Point]) -> (u32, Vec<u8>) {
    let Some(first) = points.first() else {
        return (0, Vec::new());
    };
    let in_one_document = points.iter().all(|point| point.document == first.document);
    let mut blob = unsigned(0);
    if !in_one_document {
        blob.extend(unsigned(first.document));
    }
    let (mut document, mut offset, mut previous) = (first.document, 0, None::<[i64; 2]>);
    for point in points {
        if point.document != document {
            document = point.document;
            blob.extend([unsigned(0), unsigned(document)].concat());
        }
        blob.extend(unsigned(point.offset - offset));
        offset = point.offset;
        let Some([line, column, end_line, end_column]) = point.span.map(|span| span.map(i64::from))
        else {
            blob.extend([0, 0]);
            continue;
        };
        blob.extend(unsigned((end_line - line) as u32));
        blob.extend(if end_line == line {
            unsigned((end_column - column) as u32)
        } else {
            signed(end_column - column)
        });
        blob.extend(match previous.replace([line, column]) {
            None => [unsigned(line as u32), unsigned(column as u32)].concat(),
            Some([last_line, last_column]) => {
                [signed(line - last_line), signed(column - last_column)].concat()
            }
        });
    }
    (if in_one_document { first.document } else { 0 }, blob)
}
