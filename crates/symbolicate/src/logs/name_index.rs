//! Finding methods by name, for the forms of frame that have no token.

use std::ops::Range;

use ilsym_cache::{MethodName, Names};
use ilsym_trace::{Printed, TypeKey};

/// Values filed under the names of types. A printed name does not say where its type ends and
/// its method begins, so it is sought under each of its beginnings.
#[derive(Debug, Default)]
pub(super) struct ByType<T>(Vec<(TypeKey, T)>);

impl<T> ByType<T> {
    pub(super) fn new(mut entries: Vec<(TypeKey, T)>) -> Self {
        entries.sort_unstable_by_key(|(key, _)| *key);
        Self(entries)
    }

    pub(super) fn candidates(&self, printed: &Printed) -> impl Iterator<Item = &T> {
        printed.type_keys().into_iter().flat_map(|key| {
            let first = self.0.partition_point(|(filed, _)| *filed < key);
            self.0[first..]
                .iter()
                .take_while(move |(filed, _)| *filed == key)
                .map(|(_, value)| value)
        })
    }
}

/// The rows of one module's methods.
pub(super) struct NameIndex(ByType<Range<u32>>);

impl NameIndex {
    pub(super) fn new(names: &Names<'_>) -> Self {
        let runs = names.type_runs().into_iter();
        Self(ByType::new(runs.map(|(name, rows)| (TypeKey::of("", name), rows)).collect()))
    }

    pub(super) fn fitting(&self, printed: &Printed, names: &Names<'_>) -> Vec<u32> {
        let rows = self.0.candidates(printed).cloned().flatten();
        rows.filter(|&row| names.method(row).is_some_and(|method| is_name_of(printed, &method)))
            .collect()
    }
}

pub(super) fn is_name_of(printed: &Printed, method: &MethodName<'_>) -> bool {
    printed.has_name(method.declaring_type(), method.name())
        && printed.has_parameters(|| method.format_parameters())
}
