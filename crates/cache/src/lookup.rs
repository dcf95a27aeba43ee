//! From a method and an IL offset to a location.

use std::ops::Range;

use crate::group::Group;
use crate::layout::{
    GROUP, LINES_PER_PAGE, MethodRecord, PackedSpan, SATURATED_OFFSET, method_row, strip_table,
    window,
};
use crate::search::rank;
use crate::windows_pdb::last_method;
use crate::{Cache, Location, Miss, Span};

/// The runtime's offsets are signed, and it gives -1 for one that it does not know.
const MAX_IL_OFFSET: u32 = i32::MAX as u32;

impl<'a> Cache<'a> {
    /// The method's last visible sequence point at or before the offset: the runtime's rule.
    ///
    /// `method_index` is a row or a `0x06` token. A lookup never allocates.
    #[inline(always)]
    pub fn lookup(&self, method_index: u32, il_offset: u32) -> Option<Location<'a>> {
        let (record, points) = self.method(method_index)?;
        self.location(record, self.find_span(points, il_offset)?)
    }

    /// As [`Cache::lookup`], with the reason for a miss.
    pub fn try_lookup(&self, method_index: u32, il_offset: u32) -> Result<Location<'a>, Miss> {
        let row = method_row(method_index).ok_or(Miss::NotAMethod)?;
        let Some((record, points)) = self.method(method_index) else {
            let may_exist = last_method(self).is_none_or(|last| row <= last);
            return Err(if may_exist { Miss::NoSequencePoints } else { Miss::UnknownMethod });
        };
        match self.find_span(points.clone(), il_offset) {
            Some(span) => self.location(record, span).ok_or(Miss::Damaged),
            None if il_offset > MAX_IL_OFFSET => Err(Miss::UnknownOffset),
            None if points.is_empty() => Err(Miss::NoSequencePoints),
            None => Err(Miss::BeforeFirstPoint),
        }
    }

    #[inline(always)]
    pub(crate) fn method(&self, method_index: u32) -> Option<(&'a MethodRecord, Range<usize>)> {
        // Row 0 and the tokens of other tables fall past the end, so one check does for all.
        let [record, next] =
            window(self.methods, strip_table(method_index).wrapping_sub(1) as usize)?;
        Some((record, record.first_point.get() as usize..next.first_point.get() as usize))
    }

    /// Two vector steps search a method of up to 272 points: its fences choose a group, and the
    /// group gives the point. Small methods take both steps too, because a branch on a method's
    /// size would be mispredicted half the time.
    #[inline(always)]
    fn find_span(&self, points: Range<usize>, il_offset: u32) -> Option<PackedSpan> {
        match self.find_group(points.clone(), il_offset) {
            Some(group) => group.find(self.groups, il_offset as i16).map(|(_, span)| span),
            None if points.is_empty() => None,
            None => self.bisect(points, il_offset),
        }
    }

    /// The first step, unless the method is empty or too long for it, or the offset too large.
    #[inline(always)]
    pub(crate) fn find_group(&self, points: Range<usize>, il_offset: u32) -> Option<Group> {
        let last = points.end.wrapping_sub(points.start).wrapping_sub(1);
        if last / GROUP > GROUP || il_offset >= SATURATED_OFFSET as u32 {
            return None;
        }
        let fences = window(self.fences, points.start / GROUP)?;
        let skipped = rank(fences, last / GROUP, il_offset as i16) * GROUP;
        Some(Group::near_end(points.start.wrapping_add(skipped), last - skipped))
    }

    /// The search for long methods and large offsets.
    #[cold]
    #[inline(never)]
    fn bisect(&self, points: Range<usize>, il_offset: u32) -> Option<PackedSpan> {
        if il_offset > MAX_IL_OFFSET {
            return None;
        }
        let target = il_offset.min(SATURATED_OFFSET as u32 - 1) as i16;
        let fences = self.fences.get(points.start / GROUP..)?.get(..(points.len() - 1) / GROUP)?;
        let group = Group::nth(&points, fences.partition_point(|fence| fence.get() <= target));
        let found = group.find(self.groups, target);
        let next = found.map_or(points.start, |(point, _)| point + 1);
        let narrow = found.map(|(_, span)| span);
        if il_offset < SATURATED_OFFSET as u32 || next == points.end {
            return narrow;
        }
        // The later points are saturated, so they are wide, and neighbours in that section too.
        let (_, span) = Group::nth(&points, (next - points.start) / GROUP)
            .points(self.groups)
            .nth((next - points.start) % GROUP)?;
        let first = span.wide_index()?;
        let later = self.wide_points.get(first..)?.get(..points.end - next)?;
        match later.partition_point(|point| point.il_offset.get() <= il_offset) {
            0 => narrow,
            count => Some(PackedSpan::wide((first + count - 1) as u32)),
        }
    }

    #[inline(always)]
    pub(crate) fn location(
        &self,
        method: &MethodRecord,
        packed: PackedSpan,
    ) -> Option<Location<'a>> {
        let (document, span) = if let Some(index) = packed.wide_index() {
            let wide = self.wide_points.get(index)?;
            (wide.document.get(), wide.span())
        } else {
            let (line, more_lines, column, end_column) = packed.unpack();
            let line = u32::from(method.line_page.get()) * LINES_PER_PAGE + line;
            let span = Span { line, column, end_line: line + more_lines, end_column };
            (method.document.get().into(), span)
        };
        Some(Location { document: *self.documents.get(document as usize)?, span })
    }
}
