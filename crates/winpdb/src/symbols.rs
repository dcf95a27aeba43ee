//! The symbol records of a module that concern managed methods.

use ilsym_pdb::Token;
use ilsym_pdb::internal::Cursor;

use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// `S_GMANPROC` or `S_LMANPROC`.
    ManagedProcedure,
    /// `S_OEM`, in which compilers keep their own records about the procedure before it.
    Oem,
    /// `S_COMPILE2` or `S_COMPILE3`.
    Compiler,
    Other,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct RecordHeader {
    pub(crate) kind: Kind,
    /// With the header.
    pub(crate) size: usize,
}

impl RecordHeader {
    pub(crate) const BYTES: usize = 4;

    #[inline]
    pub(crate) fn parse([a, b, c, d]: [u8; Self::BYTES]) -> Self {
        let kind = match u16::from_le_bytes([c, d]) {
            0x112a | 0x112b => Kind::ManagedProcedure,
            0x0404 => Kind::Oem,
            0x1116 | 0x113c => Kind::Compiler,
            _ => Kind::Other,
        };
        Self { kind, size: 2 + usize::from(u16::from_le_bytes([a, b])) }
    }
}

/// Whether the flags of a compiler's record rule out managed code.
pub(crate) fn is_native_only(flags: [u8; 4]) -> bool {
    const MANAGED_PRESENT: u32 = 1 << 12;
    /// C#, Visual Basic, IL assembler, Java, JScript and MSIL.
    const MANAGED_LANGUAGES: std::ops::RangeInclusive<u8> = 0x0a..=0x0f;
    u32::from_le_bytes(flags) & MANAGED_PRESENT == 0 && !MANAGED_LANGUAGES.contains(&flags[0])
}

/// What ties a table of lines to its procedure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address {
    segment: u16,
    offset: u32,
}

impl Address {
    #[inline]
    pub(crate) fn read(cursor: &mut Cursor<'_>) -> Result<Self> {
        Ok(Self { offset: cursor.u32()?, segment: cursor.u16()? })
    }
}

#[derive(Debug)]
pub(crate) struct Procedure {
    /// As the compiler wrote it, before the row map.
    pub(crate) token: Token,
    pub(crate) address: Address,
    pub(crate) is_move_next: bool,
}

impl Procedure {
    /// `body` is what follows the record's header.
    #[inline]
    pub(crate) fn parse(body: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(body, "a procedure's record");
        let _scope_links_and_lengths = cursor.bytes(24)?;
        let token = Token(cursor.u32()?);
        let address = Address::read(&mut cursor)?;
        let _flags_and_return_register = cursor.bytes(3)?;
        Ok(Self { token, address, is_move_next: cursor.rest().starts_with(b"MoveNext\0") })
    }
}

/// What an OEM record says of a state machine.
#[derive(Debug)]
pub(crate) enum StateMachineNote {
    /// In an async method's `MoveNext`: the declared method's token, before the row map.
    Kickoff(Token),
    /// In a declared method: the generated type's name, without its generic arity.
    TypeName(String),
}

impl StateMachineNote {
    /// `None` for any other record, and for one that is unreadable.
    #[inline]
    pub(crate) fn parse(body: &[u8]) -> Option<Self> {
        const GUID_AND_TYPE_BYTES: usize = 20;
        const ASYNC_INFO: &[u8] = b"a\0s\0y\0n\0c\0M\0e\0t\0h\0o\0d\0I\0n\0f\0o\0\0\0";
        const CUSTOM_INFO: &[u8] = b"M\0D\x002\0\0\0";
        let named = body.get(GUID_AND_TYPE_BYTES..)?;
        if let Some(data) = named.strip_prefix(ASYNC_INFO) {
            return Some(Self::Kickoff(Token(u32::from_le_bytes(*data.first_chunk()?))));
        }
        type_name_in(named.strip_prefix(CUSTOM_INFO)?).map(Self::TypeName)
    }
}

fn type_name_in(custom_info: &[u8]) -> Option<String> {
    const TYPE_NAME: u8 = 4;
    const ITEM_HEADER_BYTES: usize = 8;
    let mut items = custom_info.get(4..)?;
    loop {
        let &[_version, kind, _, _, size @ ..] = items.first_chunk::<ITEM_HEADER_BYTES>()?;
        let (item, rest) = items.split_at_checked(u32::from_le_bytes(size) as usize)?;
        let (units, _) = item.get(ITEM_HEADER_BYTES..)?.as_chunks();
        if kind == TYPE_NAME {
            let units =
                units.iter().map(|&unit| u16::from_le_bytes(unit)).take_while(|&unit| unit != 0);
            return char::decode_utf16(units).map(|decoded| decoded.ok()).collect();
        }
        items = rest;
    }
}
