//! Listing a cache's sequence points.

use std::ops::Range;

use crate::group::Group;
use crate::layout::{GROUP, PackedSpan, method_row};
use crate::{Cache, Point};

impl<'a> Cache<'a> {
    /// Every visible sequence point, sorted by method and IL offset.
    pub fn points(&self) -> impl Iterator<Item = Point<'a>> {
        // Only a damaged index gives a point to two methods, but that must not multiply the work.
        let all = (1..=self.method_count()).flat_map(|row| self.points_and_marks(row));
        all.take(self.stored_point_count()).flatten()
    }

    /// The visible sequence points of one method, given as a row or a token.
    pub fn method_points(&self, method: u32) -> impl Iterator<Item = Point<'a>> {
        self.points_and_marks(method).flatten()
    }

    /// `None` stands for the mark that ends a damaged method.
    fn points_and_marks(&self, method: u32) -> impl Iterator<Item = Option<Point<'a>>> {
        self.method(method).into_iter().flat_map(move |(record, points)| {
            self.stored_points(points).map(move |(offset, span)| {
                Some(Point {
                    method: method_row(method)?,
                    il_offset: self.il_offset(offset, span)?,
                    location: self.location(record, span)?,
                })
            })
        })
    }

    /// The offsets and spans of the method that has these points.
    pub(crate) fn stored_points(
        &self,
        points: Range<usize>,
    ) -> impl Iterator<Item = (i16, PackedSpan)> {
        let points = points.start..points.end.min(self.stored_point_count());
        (0..points.len().div_ceil(GROUP))
            .flat_map(move |index| Group::nth(&points, index).points(self.groups))
    }

    pub(crate) fn il_offset(&self, stored: i16, span: PackedSpan) -> Option<u32> {
        match span.wide_index() {
            Some(index) => Some(self.wide_points.get(index)?.il_offset.get()),
            None => stored.try_into().ok(),
        }
    }
}
