//! Checking every byte of a cache.

use crate::error::require;
use crate::group::{PADDING, POINT_BYTES};
use crate::layout::{
    self, GROUP, NO_DOCUMENT, SATURATED_OFFSET, fence_count, fence_slot, saturate,
};
use crate::{Cache, Error};

impl Cache<'_> {
    /// Checks the checksum, and then that every record is consistent with the others.
    ///
    /// It reads the whole file, so call it once, on a cache that may have been damaged.
    pub fn verify(&self) -> Result<(), Error> {
        let checksum = layout::checksum(self.container.bytes);
        require(checksum == self.container.header.checksum.get(), "its checksum does not match")?;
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
        let are_apart =
            entries.is_sorted_by(|a, b| a.offset.get() + a.size.get() <= b.offset.get());
        require(are_apart, "its sections overlap")
    }

    fn verify_index(&self) -> Result<(), Error> {
        let points = self.stored_point_count();
        let starts = || self.methods.iter().map(|method| method.first_point.get() as usize);
        let covers_all = starts().next() == Some(0) && starts().next_back() == Some(points);
        require(covers_all && starts().is_sorted(), "its method index is out of order")?;
        let is_padded = self.groups.len() == points * POINT_BYTES + PADDING
            && self.fences.len() == fence_count(points);
        require(is_padded, "its points or fences are not padded")
    }

    fn verify_points(&self) -> Result<(), Error> {
        let mut wide_points = self.wide_points.iter().enumerate();
        for (record, points) in (1..=self.method_count()).filter_map(|row| self.method(row)) {
            let mut previous = None;
            for (index, (stored, span)) in self.stored_points(points.clone()).enumerate() {
                let offset = self.il_offset(stored, span);
                let mut offset_agrees = (0..SATURATED_OFFSET).contains(&stored);
                let mut marks_damage = false;
                if let Some(named) = span.wide_index() {
                    let Some((_, wide)) = wide_points.next().filter(|&(next, _)| next == named)
                    else {
                        return Err(Error::Damaged("its wide points are out of order"));
                    };
                    offset_agrees = saturate(wide.il_offset.get()) == stored;
                    marks_damage = wide.document.get() == NO_DOCUMENT;
                }
                require(offset_agrees && previous < offset, "a method's offsets are out of order")?;
                previous = offset;
                if index > 0 && index % GROUP == 0 {
                    let fence = self.fences[fence_slot(points.start + index)];
                    require(fence == stored, "its fences do not repeat its offsets")?;
                }
                let has_location = self.location(record, span).is_some();
                require(marks_damage || has_location, "a point names a document that is missing")?;
            }
        }
        require(wide_points.next().is_none(), "a wide point belongs to no method")
    }
}
