//! The two kinds of variable-length record in `DEFS`: types and signatures.

/// How deeply the types of a stored signature may nest.
pub const MAX_TYPE_DEPTH: u32 = 256;

/// One step of a parameter's type. The types that a step contains follow it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SignaturePart {
    /// The type whose record is at this offset.
    Named(u32),
    /// A generic type, and then this many arguments.
    Instance(u32),
    /// The declaring type's generic parameter of this number.
    TypeParameter(u32),
    /// The method's generic parameter of this number.
    MethodParameter(u32),
    /// An array of this rank, and then its element.
    Array(u32),
    /// A function pointer, and then this many types: its parameters and its result.
    FunctionPointer(u32),
    /// An unmanaged pointer, and then its target.
    Pointer,
    /// A `ref`, `in` or `out`, and then its target.
    Reference,
}

const KIND_BITS: u32 = 3;

impl SignaturePart {
    #[inline(always)]
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let (kind, value) = match self {
            Self::Named(offset) => (0, offset),
            Self::Instance(arguments) => (1, arguments),
            Self::TypeParameter(number) => (2, number),
            Self::MethodParameter(number) => (3, number),
            Self::Array(rank) => (4, rank),
            Self::FunctionPointer(types) => (5, types),
            Self::Pointer => (6, 0),
            Self::Reference => (7, 0),
        };
        write_number(u64::from(value) << KIND_BITS | kind, out);
    }

    pub(super) fn read(rest: &mut &[u8]) -> Option<Self> {
        let number = read_number(rest)?;
        let value = u32::try_from(number >> KIND_BITS).ok()?;
        Some(match number % (1 << KIND_BITS) {
            0 => Self::Named(value),
            1 => Self::Instance(value),
            2 => Self::TypeParameter(value),
            3 => Self::MethodParameter(value),
            4 => Self::Array(value),
            5 => Self::FunctionPointer(value),
            6 => Self::Pointer,
            _ => Self::Reference,
        })
    }

    /// How many types follow as parts of this one.
    fn inner_types(self) -> u64 {
        match self {
            Self::Named(_) | Self::TypeParameter(_) | Self::MethodParameter(_) => 0,
            Self::Array(_) | Self::Pointer | Self::Reference => 1,
            Self::Instance(arguments) => u64::from(arguments) + 1,
            Self::FunctionPointer(types) => types.into(),
        }
    }
}

/// Steps over whole types, and fails if `accepts` refuses one of their parts.
pub(super) fn skip_types(
    rest: &mut &[u8],
    mut count: u64,
    accepts: impl Fn(SignaturePart) -> bool,
) -> Option<()> {
    while count > 0 {
        let part = SignaturePart::read(rest).filter(|&part| accepts(part))?;
        count = (count - 1).checked_add(part.inner_types())?;
    }
    Some(())
}

/// A type's record, before its text has been checked to be UTF-8.
#[derive(Debug, Clone, Copy)]
pub(super) struct TypeBytes<'a> {
    pub(super) name: &'a [u8],
    /// Each one's name ends in a zero byte.
    pub(super) generic_parameters: &'a [u8],
}

impl<'a> TypeBytes<'a> {
    #[inline]
    pub(super) fn read(rest: &mut &'a [u8]) -> Option<Self> {
        Some(Self { name: read_bytes(rest)?, generic_parameters: read_bytes(rest)? })
    }
}

/// A type's record.
#[derive(Debug, Clone, Copy)]
pub(super) struct TypeRecord<'a> {
    pub(super) name: &'a str,
    generic_parameters: &'a str,
}

impl<'a> TypeRecord<'a> {
    pub(super) fn read(rest: &mut &'a [u8]) -> Option<Self> {
        let TypeBytes { name, generic_parameters } = TypeBytes::read(rest)?;
        let text = |bytes: &'a [u8]| str::from_utf8(bytes).ok();
        Some(Self { name: text(name)?, generic_parameters: text(generic_parameters)? })
    }

    pub(super) fn generic_parameters(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.generic_parameters.split_terminator('\0')
    }
}

/// Writes an unsigned LEB128.
#[inline(always)]
pub(super) fn write_number(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
pub(super) fn read_number(rest: &mut &[u8]) -> Option<u64> {
    const LONGEST: u32 = 5;
    let mut number = 0;
    for index in 0..LONGEST {
        let byte = *rest.split_off_first()?;
        number |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

#[inline]
pub(super) fn write_text(text: &str, out: &mut Vec<u8>) {
    write_number(text.len() as u64, out);
    out.extend_from_slice(text.as_bytes());
}

#[inline]
fn read_bytes<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(read_number(rest)?).ok()?;
    rest.split_off(..length)
}
