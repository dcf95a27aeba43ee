//! The type codes of signatures (ECMA-335 II.23.1.16).

use crate::Token;
use crate::cursor::Cursor;
use crate::error::Result;
use crate::metadata::schema::TYPE_DEF_OR_REF;

pub(crate) const VOID: u8 = 0x01;
pub(crate) const BOOLEAN: u8 = 0x02;
pub(crate) const CHAR: u8 = 0x03;
pub(crate) const I1: u8 = 0x04;
pub(crate) const U1: u8 = 0x05;
pub(crate) const I2: u8 = 0x06;
pub(crate) const U2: u8 = 0x07;
pub(crate) const I4: u8 = 0x08;
pub(crate) const U4: u8 = 0x09;
pub(crate) const I8: u8 = 0x0a;
pub(crate) const U8: u8 = 0x0b;
pub(crate) const R4: u8 = 0x0c;
pub(crate) const R8: u8 = 0x0d;
pub(crate) const STRING: u8 = 0x0e;
pub(crate) const PTR: u8 = 0x0f;
pub(crate) const BYREF: u8 = 0x10;
pub(crate) const VALUETYPE: u8 = 0x11;
pub(crate) const CLASS: u8 = 0x12;
pub(crate) const VAR: u8 = 0x13;
pub(crate) const ARRAY: u8 = 0x14;
pub(crate) const GENERICINST: u8 = 0x15;
pub(crate) const TYPEDBYREF: u8 = 0x16;
pub(crate) const I: u8 = 0x18;
pub(crate) const U: u8 = 0x19;
pub(crate) const FNPTR: u8 = 0x1b;
pub(crate) const OBJECT: u8 = 0x1c;
pub(crate) const SZARRAY: u8 = 0x1d;
pub(crate) const MVAR: u8 = 0x1e;
pub(crate) const CMOD_REQD: u8 = 0x1f;
pub(crate) const CMOD_OPT: u8 = 0x20;
pub(crate) const SENTINEL: u8 = 0x41;
pub(crate) const PINNED: u8 = 0x45;

/// Reads a TypeDefOrRefOrSpecEncoded (II.23.2.8).
#[inline(always)]
pub(crate) fn read_type_token(blob: &mut Cursor<'_>) -> Result<Token> {
    TYPE_DEF_OR_REF.decode(blob.unsigned()?).ok_or(blob.malformed("a type is in no table"))
}
