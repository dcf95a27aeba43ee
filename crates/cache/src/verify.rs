//! Checking every byte of a cache.

use crate::group::{PADDING, POINT_BYTES};
use crate::layout::{
    self, GROUP, NO_DOCUMENT, SATURATED_OFFSET, fence_count, fence_slot, saturate,
};
use crate::{Cache, Error};

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Damaged(otherwise)) }
}

impl Cache<'_> {
    /// Checks the checksum, and then that every record is consistent with the others.
    ///
    /// It reads the whole file, so call it once, on a cache that may have been damaged.
    pub fn verify(&self) -> Result<(), Error> {
        let container = &self.container;
        require(
            layout::checksum(container.bytes) == container.header.checksum.get(),
            "its checksum does not match",
        )?;
        self.verify_directory()?;
        self.verify_index()?;
        self.verify_points()?;
        self.verify_state_machines()?;
        self.verify_source_link()?;
        self.verify_names()?;
        self.verify_sources()
    }

    fn verify_directory(&self) -> Result<(), Error> {
        let entries = self.container.directory;
        let mut tags: Vec<_> = entries.iter().map(|entry| entry.tag).collect();
        tags.sort_unstable();
        require(tags.is_sorted_by(|a, b| a < b), "a section is repeated")?;
        require(
            entries.is_sorted_by(|a, b| a.offset.get() + a.size.get() <= b.offset.get()),
            "its sections overlap",
        )
    }

    fn verify_index(&self) -> Result<(), Error> {
        let points = self.stored_point_count();
        let starts = || self.methods.iter().map(|method| method.first_point.get() as usize);
        require(
            starts().next() == Some(0)
                && starts().next_back() == Some(points)
                && starts().is_sorted(),
            "its method index is out of order",
        )?;
        let sizes = (self.groups.len(), self.fences.len());
        require(
            sizes == (points * POINT_BYTES + PADDING, fence_count(points)),
            "its points or fences are not padded",
        )
    }

    fn verify_points(&self) -> Result<(), Error> {
        let mut wide_points = self.wide_points.iter().enumerate();
        for (record, points) in (1..=self.method_count()).filter_map(|row| self.method(row)) {
            let mut previous = None;
            for (index, (stored, span)) in self.stored_points(points.clone()).enumerate() {
                let wide = span
                    .wide_index()
                    .and_then(|named| wide_points.next().filter(|&(next, _)| next == named))
                    .map(|(_, wide)| wide);
                require(
                    wide.is_some() == span.wide_index().is_some(),
                    "its wide points are out of order",
                )?;
                let offset_agrees = wide.map_or((0..SATURATED_OFFSET).contains(&stored), |wide| {
                    saturate(wide.il_offset.get()) == stored
                });
                let offset = self.il_offset(stored, span);
                require(
                    offset_agrees && std::mem::replace(&mut previous, offset) < offset,
                    "a method's offsets are out of order",
                )?;
                let has_fence = index > 0 && index % GROUP == 0;
                require(
                    !has_fence || self.fences[fence_slot(points.start + index)] == stored,
                    "its fences do not repeat its offsets",
                )?;
                let marks_damage = wide.is_some_and(|wide| wide.document.get() == NO_DOCUMENT);
                require(
                    marks_damage || self.location(record, span).is_some(),
                    "a point names a document that is missing",
                )?;
            }
        }
        require(wide_points.next().is_none(), "a wide point belongs to no method")
    }
}
