//! Copying the names of methods and parameters out of the assembly's string heap, each once.

use std::borrow::Cow;
use std::ops::Range;

use ilsym_cache::internal::Definitions as Section;
use ilsym_pdb::internal::{Allowance, Definitions, StringOffset};
use ilsym_pdb::{Budget, LimitExceeded};

use super::offset_set::{OffsetMap, OffsetSet};

#[derive(Clone, Copy, Default)]
struct Identifier {
    offset: u32,
    length: u32,
}

/// The section's text so far.
struct Pool<'a> {
    definitions: &'a Definitions<'a>,
    text: String,
    /// Where in the heap the last string of `text` is, if it was copied unchanged.
    last_copied: Range<u32>,
    longest: usize,
    is_any_unreadable: bool,
}

impl Pool<'_> {
    /// Offsets must come in rising order.
    #[inline]
    fn add(&mut self, heap_offset: u32, budget: &mut Budget) -> Result<Identifier, LimitExceeded> {
        // Compilers store `Total` as the tail of `get_Total`, and so does the pool.
        if self.last_copied.contains(&heap_offset) {
            let length = self.last_copied.end - heap_offset;
            let offset = self.text.len() - 1 - length as usize;
            if self.text.is_char_boundary(offset) {
                return Ok(Identifier { offset: offset as u32, length });
            }
        }
        let string = self.definitions.string(StringOffset(heap_offset)).unwrap_or_else(|_| {
            self.is_any_unreadable = true;
            Cow::default()
        });
        if string.is_empty() {
            return Ok(Identifier::default());
        }
        budget.spend(string.len())?;
        let identifier = Identifier { offset: self.text.len() as u32, length: string.len() as u32 };
        self.last_copied = match string {
            Cow::Borrowed(_) => heap_offset..heap_offset + identifier.length,
            Cow::Owned(_) => 0..0,
        };
        self.longest = self.longest.max(string.len());
        self.text.push_str(&string);
        self.text.push('\0');
        Ok(identifier)
    }
}

/// The identifiers that a section uses, copied but not yet put in it.
pub(super) struct Identifiers {
    text: String,
    by_heap_offset: OffsetMap<Identifier>,
    /// Whether each one is in the heap and within the limit.
    pub(super) are_all_sound: bool,
}

pub(super) fn copy(
    section: &Section,
    definitions: &Definitions<'_>,
    budget: &mut Budget,
) -> Result<Identifiers, LimitExceeded> {
    const USUAL_BYTES_PER_METHOD: usize = 16;
    let mut used = OffsetSet::new(definitions.string_heap_size());
    let mut are_in_range = true;
    for column in [&section.names, &section.parameter_names, &section.generic_names] {
        are_in_range &= used.extend(column);
    }

    let mut text = String::with_capacity(section.names.len() * USUAL_BYTES_PER_METHOD);
    text.push('\0');
    let mut pool =
        Pool { definitions, text, last_copied: 0..0, longest: 0, is_any_unreadable: false };
    let by_heap_offset = used.map(|offset| pool.add(offset, budget))?;
    let are_short = Allowance::new(definitions.limits()).spend(pool.longest).is_ok();
    let are_all_sound = are_in_range && are_short && !pool.is_any_unreadable;
    Ok(Identifiers { text: pool.text, by_heap_offset, are_all_sound })
}

impl Identifiers {
    /// Gives the section its text, and turns its heap offsets into offsets in that.
    pub(super) fn apply(
        self,
        section: &mut Section,
        budget: &mut Budget,
    ) -> Result<(), LimitExceeded> {
        // Every use is paid for, because a reader spells each one out.
        let mut cost = 0_u64;
        for column in [&mut section.names, &mut section.parameter_names, &mut section.generic_names]
        {
            for cell in column {
                let identifier = self.by_heap_offset.get(*cell).copied().unwrap_or_default();
                *cell = identifier.offset;
                cost += u64::from(identifier.length);
            }
        }
        section.identifiers = self.text;
        budget.spend(cost.try_into().unwrap_or(usize::MAX))
    }
}
