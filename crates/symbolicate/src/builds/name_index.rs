//! Finding methods by name, for the forms of frame that have no token.

use std::ops::Range;

use ilsym_cache::Names;
use ilsym_cache::internal::{own_name, type_runs};
use ilsym_trace::{Form, NameMatch, PrintedName, TypeKey, without_closures};

use super::method::compare_name;

/// Values indexed by the name of a type. In a printed name such as `A.B.C.D`, nothing shows where
/// the type ends and the method begins, so each prefix is looked up.
#[derive(Debug, Default)]
pub(super) struct ByType<T>(Vec<(TypeKey, T)>);

impl<T> ByType<T> {
    pub(super) fn new(mut entries: Vec<(TypeKey, T)>) -> Self {
        entries.sort_unstable_by_key(|(key, _)| *key);
        Self(entries)
    }

    pub(super) fn candidates(&self, printed: &PrintedName) -> impl Iterator<Item = &T> {
        printed.type_keys().into_iter().flat_map(|key| {
            let first = self.0.partition_point(|(other, _)| *other < key);
            let entries = self.0[first..].iter();
            entries.map_while(move |(other, value)| (*other == key).then_some(value))
        })
    }
}

/// The rows of one module's methods, by their type.
#[derive(Debug)]
pub(crate) struct NameIndex(ByType<Range<u32>>);

impl NameIndex {
    pub(crate) fn new(names: &Names<'_>) -> Self {
        // Demystifier prints a lambda under its enclosing type, not under its closure class.
        let key = |name: &str| TypeKey::of("", without_closures(name));
        let runs = type_runs(names).into_iter();
        Self(ByType::new(runs.map(|(name, rows)| (key(name), rows)).collect()))
    }

    /// The rows whose methods have this name, each with how well it matches.
    pub(super) fn matching(
        &self,
        printed: &PrintedName,
        form: Form,
        names: &Names<'_>,
    ) -> Vec<(NameMatch, u32)> {
        let quality_of = |row: u32| {
            own_name(names, row).filter(|name| printed.may_match(name))?;
            let quality = compare_name(printed, form, names, row)?;
            (quality >= NameMatch::Loose).then_some((quality, row))
        };
        self.0.candidates(printed).cloned().flatten().filter_map(quality_of).collect()
    }
}
