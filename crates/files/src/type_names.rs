//! Listing the types that assemblies define, without reading the rest of their metadata.

use std::fs::File;

use ilsym_pdb::internal::{top_level_types, type_name_ranges};
use ilsym_pdb::{Assembly, Limits};

use crate::content::{Content, PAGE};
use crate::headers::HeaderReader;
use crate::{Cause, Origin, Reader, parallel};

/// Calls `key_of` with the namespace and name of each top-level type in each assembly. An
/// unreadable assembly gives `None`.
pub fn map_top_level_types<K: Send>(
    assemblies: &[&Origin],
    limits: &Limits,
    key_of: impl Fn(&str, &str) -> K + Sync,
) -> Vec<Option<Vec<K>>> {
    let keys = |bytes: &[u8]| -> Result<Vec<K>, Cause> {
        let assembly = Assembly::parse(bytes)?;
        let mut budget = limits.budget(bytes.len());
        let key = |[namespace, name]: [std::borrow::Cow<'_, str>; 2]| {
            budget.spend(namespace.len() + name.len())?;
            Ok(key_of(&namespace, &name))
        };
        top_level_types(&assembly).map(key).collect()
    };
    let read = |(headers, reader): &mut (HeaderReader, Reader), origin: &&Origin| {
        if origin.depth() > 0 {
            return keys(&reader.read(origin).ok()?).ok();
        }
        let file = File::open(origin.path()).ok()?;
        let content = Content::of_file(&file).ok()?;
        let prefix = content.prefix(PAGE).ok()?;
        keys(headers.read(content, &prefix, limits, type_name_ranges).ok()?).ok()
    };
    parallel::map(assemblies, None, || (HeaderReader::default(), Reader::new(limits)), read)
}
