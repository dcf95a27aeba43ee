//! The text of each function that was asked for, so that it is composed only once.

use std::sync::OnceLock;

/// Slots are allocated this many at a time, so that a large module costs little memory.
const PAGE: usize = 32;

type Page = [OnceLock<Option<Box<str>>>; PAGE];

#[derive(Debug)]
pub(crate) struct Functions(Box<[OnceLock<Box<Page>>]>);

impl Functions {
    pub(crate) fn new(method_count: u32) -> Self {
        Self((0..=method_count as usize / PAGE).map(|_| OnceLock::new()).collect())
    }

    /// The function of a row or a `0x06` token, from `compose` if it is not known yet.
    pub(crate) fn get_or_compose(
        &self,
        method: u32,
        compose: impl FnOnce() -> Option<Box<str>>,
    ) -> Option<&str> {
        const METHOD_TABLE: u32 = 0x0600_0000;
        let row = method.checked_sub(METHOD_TABLE).unwrap_or(method) as usize;
        let page = self.0.get(row / PAGE)?.get_or_init(Box::default);
        page[row % PAGE].get_or_init(compose).as_deref()
    }
}
