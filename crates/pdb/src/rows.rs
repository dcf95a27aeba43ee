//! Row numbers, one type for each table so that they cannot be confused.

use std::fmt;

macro_rules! row_types {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(
            /// The row number, counted from 1.
            pub u32,
        );

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

row_types! {
    /// A row of MethodDef, and so of MethodDebugInformation.
    MethodRow;
    /// A row of Document.
    DocumentRow;
    /// A row of ImportScope.
    ImportScopeRow;
    /// A row of the assembly's AssemblyRef table.
    AssemblyRefRow;
}

impl MethodRow {
    /// The method's metadata token.
    pub fn token(self) -> Token {
        Token::new(0x06, self.0)
    }
}

/// A metadata token: a table number in the top byte and a row in the other three.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Token(
    /// The token as the runtime prints it.
    pub u32,
);

impl Token {
    const ROW_MASK: u32 = 0x00ff_ffff;

    #[inline]
    pub(crate) fn new(table: u8, row: u32) -> Self {
        Self(u32::from(table) << 24 | row & Self::ROW_MASK)
    }

    /// The table's number.
    pub fn table(self) -> u8 {
        (self.0 >> 24) as u8
    }

    /// The row, counted from 1.
    pub fn row(self) -> u32 {
        self.0 & Self::ROW_MASK
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.0)
    }
}
