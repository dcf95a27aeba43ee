//! A table of values that are each worked out when their token is first used.

use std::cell::OnceCell;

use ilsym_pdb::internal::Members;
use ilsym_pdb::{Error, Token};

use super::interpreter::malformed_body;

/// A module's metadata has at most this many tables.
const TABLES: usize = 64;

type Rows<T> = Box<[OnceCell<T>]>;

pub(super) struct ByToken<T> {
    tables: [OnceCell<Rows<T>>; TABLES],
}

impl<T> Default for ByToken<T> {
    fn default() -> Self {
        Self { tables: std::array::from_fn(|_| OnceCell::new()) }
    }
}

impl<T> ByToken<T> {
    /// Returns the value for `token`. The first call for a token gets that value from `read`.
    #[inline]
    pub(super) fn get(
        &self,
        members: &Members<'_>,
        token: Token,
        read: impl FnOnce() -> Result<T, Error>,
    ) -> Result<&T, Error> {
        let rows = self.tables.get(usize::from(token.table())).and_then(OnceCell::get);
        match rows.and_then(|rows| rows.get(token.row() as usize)?.get()) {
            Some(known) => Ok(known),
            None => self.insert(members, token, read),
        }
    }

    #[inline(never)]
    fn insert(
        &self,
        members: &Members<'_>,
        token: Token,
        read: impl FnOnce() -> Result<T, Error>,
    ) -> Result<&T, Error> {
        let empty_rows = || (0..=members.row_count(token.table())).map(|_| OnceCell::new());
        let table = self.tables.get(usize::from(token.table()));
        let rows = table.map(|table| table.get_or_init(|| empty_rows().collect()));
        let cell = rows.and_then(|rows| rows.get(token.row() as usize));
        let value = read()?;
        let cell = cell.ok_or_else(|| malformed_body("a token names no row"))?;
        Ok(cell.get_or_init(|| value))
    }
}
