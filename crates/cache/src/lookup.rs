//! From a method and an IL offset to a location.

use std::ops::Range;

use crate::cache::{method_row, strip_table};
use crate::layout::{GROUP, LINES_PER_PAGE, MethodRecord, SATURATED_OFFSET};
use crate::search::{prefetch, rank};
use crate::{Cache, Location, Miss, Span};

/// The runtime's offsets are signed, and it gives -1 for one that it does not know.
const MAX_IL_OFFSET: u32 = i32::MAX as u32;

/// `min(n + 1, GROUP)`, as a table: the compiler makes `min` a branch here, and a mispredicted one.
static LANES_BY_REMAINING: [u8; 512] = {
    let mut table = [GROUP as u8; 512];
    let mut remaining = 0;
    while remaining < GROUP {
        table[remaining] = remaining as u8 + 1;
        remaining += 1;
    }
    table
};

/// Up to sixteen neighbouring points of one method.
#[derive(Clone, Copy)]
pub(crate) struct Group {
    pub(crate) start: usize,
    lanes: usize,
}

impl<'a> Cache<'a> {
    /// The last visible sequence point of the method at or before the offset, as the runtime has it.
    ///
    /// `method_index` is a row or a `0x06` token. A lookup never allocates.
    #[inline(always)]
    pub fn lookup(&self, method_index: u32, il_offset: u32) -> Option<Location<'a>> {
        let (record, points) = self.method(method_index)?;
        self.location(record, self.find_point(points, il_offset)?)
    }

    /// As [`Cache::lookup`], with the reason for a miss.
    pub fn try_lookup(&self, method_index: u32, il_offset: u32) -> Result<Location<'a>, Miss> {
        method_row(method_index).ok_or(Miss::NotAMethod)?;
        let (record, points) = self.method(method_index).ok_or(Miss::UnknownMethod)?;
        match self.find_point(points.clone(), il_offset) {
            Some(point) => self.location(record, point).ok_or(Miss::Damaged),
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

    /// Two vector steps search a method of up to 272 points: its fences, which repeat every
    /// sixteenth offset, choose a group, and the group gives the point. Small methods take both
    /// steps too, because a branch on a method's size would be mispredicted half the time.
    #[inline(always)]
    fn find_point(&self, points: Range<usize>, il_offset: u32) -> Option<usize> {
        match self.find_group(points.clone(), il_offset) {
            Some(group) => {
                prefetch(self.spans, group.start);
                self.find_in_group(group, il_offset)
            }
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
        Some(Group {
            start: points.start.wrapping_add(skipped),
            lanes: LANES_BY_REMAINING[(last - skipped) % LANES_BY_REMAINING.len()].into(),
        })
    }

    #[inline(always)]
    fn find_in_group(&self, Group { start, lanes }: Group, il_offset: u32) -> Option<usize> {
        Some(start + rank(window(self.offsets, start)?, lanes, il_offset as i16).checked_sub(1)?)
    }

    /// The search for long methods and large offsets.
    #[cold]
    #[inline(never)]
    fn bisect(&self, points: Range<usize>, il_offset: u32) -> Option<usize> {
        if il_offset > MAX_IL_OFFSET {
            return None;
        }
        let offsets = self.offsets.get(points.clone())?;
        let target = il_offset.min(SATURATED_OFFSET as u32 - 1) as i16;
        let mut count = offsets.partition_point(|offset| offset.get() <= target);
        if il_offset >= SATURATED_OFFSET as u32 && count < offsets.len() {
            // The rest are saturated, so they are wide points, and neighbours there too.
            let first = self.spans.get(points.start + count)?.wide_index()?;
            let rest = self.wide_points.get(first..)?.get(..offsets.len() - count)?;
            count += rest.partition_point(|point| point.il_offset.get() <= il_offset);
        }
        Some(points.start + count.checked_sub(1)?)
    }

    #[inline(always)]
    pub(crate) fn location(&self, method: &MethodRecord, point: usize) -> Option<Location<'a>> {
        let packed = *self.spans.get(point)?;
        let (document, span) = if let Some(index) = packed.wide_index() {
            let wide = self.wide_points.get(index)?;
            (wide.document.get(), wide.span())
        } else {
            let (line, more_lines, column, end_column) = packed.unpack();
            let line = u32::from(method.line_page.get()) * LINES_PER_PAGE + line;
            (
                method.document.get().into(),
                Span { line, column, end_line: line + more_lines, end_column },
            )
        };
        Some(Location { document: *self.documents.get(document as usize)?, span })
    }

    pub(crate) fn il_offset(&self, point: usize) -> Option<u32> {
        match self.spans.get(point)?.wide_index() {
            Some(index) => Some(self.wide_points.get(index)?.il_offset.get()),
            None => self.offsets.get(point)?.get().try_into().ok(),
        }
    }
}

#[inline(always)]
fn window<T, const N: usize>(items: &[T], start: usize) -> Option<&[T; N]> {
    items.get(start..start.wrapping_add(N))?.first_chunk()
}
