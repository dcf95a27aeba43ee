//! Zip and tar archives, single-file bundles and cabinets, all read as lists of entries.

pub(crate) mod bundle;
pub(crate) mod cabinet;
mod extract;
pub(crate) mod tar;
pub(crate) mod zip;

use ilsym_pdb::{LimitExceeded, Limits};

use crate::Cause;

pub(crate) fn unreadable(problem: impl ToString) -> Cause {
    Cause::Archive(problem.to_string().into())
}

pub(crate) fn check_entry_count(count: u64, limits: &Limits) -> Result<(), LimitExceeded> {
    LimitExceeded::check("the number of archive entries", count, limits.archive_entries)
}

pub(crate) fn check_entry_size(size: u64, limits: &Limits) -> Result<(), LimitExceeded> {
    LimitExceeded::check("the entry's inflated size in bytes", size, limits.inflated_bytes)
}
