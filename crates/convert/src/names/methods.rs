//! Filling the section a column at a time, in loops that hardly branch.

use std::collections::BTreeMap;
use std::ops::Range;

use ilsym_cache::internal::Definitions as Section;
use ilsym_pdb::internal::{Allowance, BlobOffset, Definitions, ParameterColumns, StringOffset};
use ilsym_pdb::{Budget, Error, LimitExceeded, MethodRow};

use super::identifiers;
use super::offset_set::OffsetSet;
use super::types::{Stored, Types};

/// Fills the section, and returns the methods that are left unnamed, each with the cause.
///
/// A fault or a limit in one name costs that name. The budget for all of them ends the work.
pub(super) fn fill(
    section: &mut Section,
    definitions: &Definitions<'_>,
    budget: &mut Budget,
) -> Result<BTreeMap<MethodRow, Error>, LimitExceeded> {
    let methods = definitions.method_columns();
    let parameters = definitions.parameter_columns();
    section.names = methods.names;
    section.first_parameters = methods.first_parameters;
    section.parameter_names = parameters.names;
    section.parameter_marks = parameters.sequences;
    for (mark, flags) in section.parameter_marks.iter_mut().zip(parameters.flags) {
        *mark = *mark << 1 | u32::from(flags & ParameterColumns::OUT != 0);
    }
    for (method, name) in definitions.generic_parameters_of_methods() {
        section.generic_methods.push(method.0);
        section.generic_names.push(name.0);
    }

    let types = Types::new(definitions);
    let mut filler = Filler { section, definitions, types, budget, lost: BTreeMap::new() };
    filler.add_signatures(methods.signatures)?;
    filler.add_owners()?;
    filler.add_identifiers()?;
    for row in filler.lost.keys() {
        filler.section.names[row.0 as usize - 1] = 0;
    }
    Ok(filler.lost)
}

struct Filler<'a> {
    section: &'a mut Section,
    definitions: &'a Definitions<'a>,
    types: Types<'a>,
    budget: &'a mut Budget,
    lost: BTreeMap<MethodRow, Error>,
}

impl Filler<'_> {
    /// Turns each method's blob offset into that of a stored signature.
    fn add_signatures(&mut self, mut signatures: Vec<u32>) -> Result<(), LimitExceeded> {
        let mut blobs = OffsetSet::new(self.definitions.blob_heap_size());
        blobs.extend(&signatures);
        let mut faults: BTreeMap<u32, Error> = BTreeMap::new();
        let stored = blobs.map(|blob| {
            let mut allowance = Allowance::new(self.definitions.limits());
            let signature = self.types.signature(BlobOffset(blob), self.section, &mut allowance);
            self.budget.spend(allowance.spent())?;
            Ok(signature.map_err(|error| faults.insert(blob, error)).ok())
        })?;

        // Every use is paid for, because a reader spells each one out.
        let mut cost = 0_u64;
        for (index, signature) in signatures.iter_mut().enumerate() {
            let found = match stored.get(*signature) {
                Some(&Some(found)) => found,
                _ => {
                    let outside = Error::Malformed("a blob index", "it points outside the heap");
                    self.lose(index, faults.get(signature).unwrap_or(&outside))?;
                    Stored::default()
                }
            };
            *signature = found.offset;
            cost += u64::from(found.cost);
        }
        self.section.signatures = signatures;
        self.budget.spend(cost.try_into().unwrap_or(usize::MAX))
    }

    fn add_owners(&mut self) -> Result<(), LimitExceeded> {
        for (owner, method_count) in self.definitions.owners() {
            let run = self.section.owners.len()..self.section.owners.len() + method_count;
            let mut allowance = Allowance::new(self.definitions.limits());
            let offset = self.types.named(owner, self.section, &mut allowance);
            self.budget.spend(allowance.spent().saturating_mul(method_count))?;
            self.section.owners.resize(run.end, *offset.as_ref().unwrap_or(&0));
            if let Err(error) = offset {
                run.into_iter().try_for_each(|index| self.lose(index, &error))?;
            }
        }
        Ok(())
    }

    /// Turns the offsets in the assembly's string heap into offsets in the section's own text.
    fn add_identifiers(&mut self) -> Result<(), LimitExceeded> {
        let identifiers = identifiers::copy(self.section, self.definitions, self.budget)?;
        if !identifiers.are_all_sound {
            for index in 0..self.section.names.len() {
                let mut allowance = Allowance::new(self.definitions.limits());
                let checked = self.check_identifiers(index, &mut allowance);
                self.budget.spend(allowance.spent())?;
                checked.or_else(|error| self.lose(index, &error))?;
            }
        }
        identifiers.apply(self.section, self.budget)
    }

    /// Reads the identifiers of one method, to learn whether a bad one is among them.
    #[cold]
    fn check_identifiers(&self, index: usize, allowance: &mut Allowance) -> Result<(), Error> {
        let section = &*self.section;
        let row = index as u32 + 1;
        let generics = section.generic_methods.partition_point(|&method| method < row)
            ..section.generic_methods.partition_point(|&method| method <= row);
        let parameters =
            section.parameter_names.get(self.parameter_rows(index)).unwrap_or_default();
        let own = [section.names[index]];
        for &offset in own.iter().chain(&section.generic_names[generics]).chain(parameters) {
            allowance.spend(self.definitions.string(StringOffset(offset))?.len())?;
        }
        Ok(())
    }

    fn parameter_rows(&self, index: usize) -> Range<usize> {
        let count = self.section.parameter_names.len();
        let start_of = |index: usize| {
            let first = self.section.first_parameters.get(index);
            first.map_or(count, |&first| (first as usize).wrapping_sub(1).min(count))
        };
        start_of(index)..start_of(index + 1)
    }

    #[cold]
    fn lose(&mut self, index: usize, error: &Error) -> Result<(), LimitExceeded> {
        self.lost.entry(MethodRow(index as u32 + 1)).or_insert_with(|| error.clone());
        self.budget.spend(2 * size_of::<Error>())
    }
}
