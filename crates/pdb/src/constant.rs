//! The LocalConstantSig blob: the type and value of a `const` local.

use std::fmt;

use crate::Token;
use crate::cursor::Cursor;
use crate::element_type::{self as code, read_type_token};
use crate::error::Result;

/// A decoded local constant.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Constant<'a> {
    /// The `modreq` and `modopt` marks on its type.
    pub modifiers: Vec<CustomModifier>,
    /// Its type in the assembly: an enum, a class or a struct. Primitives have none.
    pub type_token: Option<Token>,
    /// Its value. An enum's is that of its underlying type.
    pub value: ConstantValue<'a>,
}

/// A `modreq` or `modopt`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct CustomModifier {
    /// Whether it is a `modreq`.
    pub is_required: bool,
    /// The modifier's type.
    pub type_token: Token,
}

/// The value of a local constant.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum ConstantValue<'a> {
    /// `bool`.
    Boolean(bool),
    /// `char`: one UTF-16 code unit.
    Char(u16),
    /// `sbyte`.
    SByte(i8),
    /// `byte`.
    Byte(u8),
    /// `short`.
    Int16(i16),
    /// `ushort`.
    UInt16(u16),
    /// `int`.
    Int32(i32),
    /// `uint`.
    UInt32(u32),
    /// `long`.
    Int64(i64),
    /// `ulong`.
    UInt64(u64),
    /// `float`.
    Single(f32),
    /// `double`.
    Double(f64),
    /// `string`, with U+FFFD for unpaired surrogates, or `None` for a null one.
    String(Option<String>),
    /// `decimal`.
    Decimal(Decimal),
    /// `DateTime`.
    DateTime(DateTime),
    /// A null reference.
    Null,
    /// A struct's default value.
    Default,
    /// A struct's value in an encoding that the specification does not define.
    Other(&'a [u8]),
}

impl<'a> Constant<'a> {
    pub(crate) fn parse(signature: &'a [u8]) -> Result<Self> {
        let mut blob = Cursor::new(signature, "a local constant");
        let mut modifiers = Vec::new();
        let mut type_code = blob.u8()?;
        while matches!(type_code, code::CMOD_REQD | code::CMOD_OPT) {
            let is_required = type_code == code::CMOD_REQD;
            modifiers.push(CustomModifier { is_required, type_token: read_type_token(&mut blob)? });
            type_code = blob.u8()?;
        }
        let (type_token, value) = match type_code {
            code::OBJECT => (None, ConstantValue::Null),
            code::STRING => (None, ConstantValue::String(read_string(&blob)?)),
            code::CLASS => (Some(read_type_token(&mut blob)?), ConstantValue::Null),
            code::VALUETYPE => (Some(read_type_token(&mut blob)?), read_struct(&mut blob)?),
            _ => {
                let value = read_primitive(type_code, &mut blob)?;
                let enum_type = (!blob.is_empty()).then(|| read_type_token(&mut blob));
                (enum_type.transpose()?, value)
            }
        };
        Ok(Self { modifiers, type_token, value })
    }
}

fn read_primitive<'a>(type_code: u8, blob: &mut Cursor<'_>) -> Result<ConstantValue<'a>> {
    use ConstantValue as Value;
    Ok(match type_code {
        code::BOOLEAN => Value::Boolean(blob.u8()? != 0),
        code::CHAR => Value::Char(blob.u16()?),
        code::I1 => Value::SByte(blob.u8()? as i8),
        code::U1 => Value::Byte(blob.u8()?),
        code::I2 => Value::Int16(blob.u16()? as i16),
        code::U2 => Value::UInt16(blob.u16()?),
        code::I4 => Value::Int32(blob.u32()? as i32),
        code::U4 => Value::UInt32(blob.u32()?),
        code::I8 => Value::Int64(blob.u64()? as i64),
        code::U8 => Value::UInt64(blob.u64()?),
        code::R4 => Value::Single(f32::from_bits(blob.u32()?)),
        code::R8 => Value::Double(f64::from_bits(blob.u64()?)),
        _ => return Err(blob.malformed("its type code is not one that a constant can have")),
    })
}

fn read_string(blob: &Cursor<'_>) -> Result<Option<String>> {
    match blob.rest().as_chunks() {
        ([], [0xff]) => Ok(None),
        (pairs, []) => {
            let units: Vec<u16> = pairs.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
            Ok(Some(String::from_utf16_lossy(&units)))
        }
        _ => Err(blob.malformed("its UTF-16 text has an odd length")),
    }
}

/// The type's name is in the assembly, but only two structs have values and their sizes differ.
fn read_struct<'a>(blob: &mut Cursor<'a>) -> Result<ConstantValue<'a>> {
    Ok(match blob.rest().len() {
        0 => ConstantValue::Default,
        8 => ConstantValue::DateTime(DateTime { ticks: blob.u64()? as i64 }),
        13 => {
            let (sign_and_scale, low, high) = (blob.u8()?, blob.u64()?, blob.u32()?);
            ConstantValue::Decimal(Decimal {
                is_negative: sign_and_scale & 0x80 != 0,
                scale: sign_and_scale & 0x7f,
                digits: u128::from(high) << 64 | u128::from(low),
            })
        }
        _ => ConstantValue::Other(blob.rest()),
    })
}

/// A `System.Decimal`. It prints exactly, trailing zeros included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decimal {
    /// Whether it is below zero.
    pub is_negative: bool,
    /// How many of the digits follow the point.
    pub scale: u8,
    /// The digits, as one integer.
    pub digits: u128,
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = usize::from(self.scale);
        let digits = format!("{:0width$}", self.digits, width = scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if self.is_negative { "-" } else { "" };
        let point = if scale > 0 { "." } else { "" };
        write!(f, "{sign}{whole}{point}{fraction}")
    }
}

/// A `System.DateTime`. It prints in ISO 8601, without a zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DateTime {
    /// Units of 100 ns since the start of the year 1.
    pub ticks: i64,
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const TICKS_PER_SECOND: i64 = 10_000_000;
        const SECONDS_BEFORE_1970: i64 = 62_135_596_800;
        let seconds = self.ticks.div_euclid(TICKS_PER_SECOND) - SECONDS_BEFORE_1970;
        let Ok(moment) = time::UtcDateTime::from_unix_timestamp(seconds) else {
            return write!(f, "{} ticks", self.ticks);
        };
        let (hour, minute, second) = moment.as_hms();
        write!(f, "{}T{hour:02}:{minute:02}:{second:02}", moment.date())?;
        match self.ticks.rem_euclid(TICKS_PER_SECOND) {
            0 => Ok(()),
            fraction => write!(f, ".{fraction:07}"),
        }
    }
}
