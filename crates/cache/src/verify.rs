//! Checking every byte of a cache.

use crate::layout::{self, GROUP, NO_DOCUMENT, SATURATED_OFFSET, saturate};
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
        let points = self.spans.len();
        let starts = || self.methods.iter().map(|method| method.first_point.get() as usize);
        require(
            starts().next() == Some(0)
                && starts().next_back() == Some(points)
                && starts().is_sorted(),
            "its method index is out of order",
        )?;
        require(self.offsets.len() == points + GROUP, "it has not one offset for each point")?;
        require(
            self.fences == layout::fences(self.methods, &self.offsets[..points]),
            "its fences do not repeat its offsets",
        )
    }

    fn verify_points(&self) -> Result<(), Error> {
        let wide_indexes = self.spans.iter().filter_map(|span| span.wide_index());
        require(wide_indexes.eq(0..self.wide_points.len()), "its wide points are out of order")?;
        for (record, points) in (1..=self.method_count()).filter_map(|row| self.method(row)) {
            require(
                points.clone().map(|point| self.il_offset(point)).is_sorted_by(|a, b| a < b),
                "a method's points are out of order",
            )?;
            for point in points {
                let stored = self.offsets[point].get();
                let wide = self.spans[point].wide_index().map(|index| &self.wide_points[index]);
                let offset_agrees = wide.map_or((0..SATURATED_OFFSET).contains(&stored), |wide| {
                    saturate(wide.il_offset.get()) == stored
                });
                require(offset_agrees, "a point's offset is inconsistent")?;
                let marks_damage = wide.is_some_and(|wide| wide.document.get() == NO_DOCUMENT);
                require(
                    marks_damage || self.location(record, point).is_some(),
                    "a point names a document that is missing",
                )?;
            }
        }
        Ok(())
    }
}
