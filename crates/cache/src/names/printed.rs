//! Comparing a method with the text that .NET prints for it in a stack trace.
//!
//! This runs for every distinct frame of a log, so it compares the section's bytes in place.

use super::defs::{Defs, Signature};
use super::signature::{SignaturePart, skip_types};

/// `name` ends in the type and the method, without generic arguments. `parameters` is the text
/// between the parentheses.
pub(super) fn is_printed_as(defs: &Defs<'_>, row: u32, name: &[u8], parameters: &[u8]) -> bool {
    let (Some(signature), Some(owner), Some(method_name)) = (
        defs.signature(row),
        defs.owner(row).and_then(|owner| defs.type_bytes(owner)),
        defs.name_bytes(row),
    ) else {
        return false;
    };
    let words_before = strip_name(owner.name, method_name, name);
    words_before.is_some_and(|words| matches!(words, [] | [.., b' ']))
        && strip_parameters(defs, row, signature, parameters).is_some_and(<[u8]>::is_empty)
}

fn strip_name<'p>(declared: &[u8], method_name: &[u8], printed: &'p [u8]) -> Option<&'p [u8]> {
    let printed = printed.strip_suffix(method_name)?.strip_suffix(b".")?;
    let (before, printed_type) = printed.split_at(printed.len().checked_sub(declared.len())?);
    // .NET prints a dot before the name of a nested type, where the metadata has a plus.
    let is_alike =
        |(&own, &declared): (&u8, &u8)| own == declared || (own, declared) == (b'.', b'+');
    (printed_type == declared || printed_type.iter().zip(declared).all(is_alike)).then_some(before)
}

fn strip_parameters<'p>(
    defs: &Defs<'_>,
    row: u32,
    signature: Signature<'_>,
    mut printed: &'p [u8],
) -> Option<&'p [u8]> {
    let Signature { parameter_count, mut parameter_rows, mut parameter_types } = signature;
    for number in 1..=parameter_count {
        if number > 1 {
            printed = printed.strip_prefix(b", ")?;
        }
        let (ty, rest) = printed.split_at(printed.iter().position(|&byte| byte == b' ')?);
        is_type_printed_as(defs, row, &mut parameter_types, ty)?.then_some(())?;
        let own_row = parameter_rows.find(|&at| defs.parameter_number(at) == Some(number))?;
        printed = rest[1..].strip_prefix(defs.parameter_name_bytes(own_row)?)?;
    }
    Some(printed)
}

/// Takes the next type off `types`. `None` counts as a mismatch. The rare kinds of type always give it.
fn is_type_printed_as(
    defs: &Defs<'_>,
    row: u32,
    types: &mut &[u8],
    mut printed: &[u8],
) -> Option<bool> {
    let mut argument_count = 0;
    let declared = loop {
        match SignaturePart::read(types)? {
            SignaturePart::Reference => printed = printed.strip_suffix(b"&")?,
            SignaturePart::Array(1) => printed = printed.strip_suffix(b"[]")?,
            SignaturePart::Instance(count) => argument_count = count,
            SignaturePart::Named(offset) => break defs.type_bytes(offset)?.name,
            SignaturePart::TypeParameter(number) => {
                let names = defs.type_bytes(defs.owner(row)?)?.generic_parameters;
                break names.split(|&byte| byte == 0).nth(number as usize)?;
            }
            SignaturePart::MethodParameter(number) => {
                let index = defs.generic_parameters_of(row).nth(number as usize)?;
                break defs.generic_parameter(index)?.as_bytes();
            }
            _ => return None,
        }
    };
    skip_types(types, argument_count.into(), |_| true)?;
    // .NET prints neither the namespace nor the enclosing types.
    Some(matches!(declared.strip_suffix(printed)?, [] | [.., b'.' | b'+']))
}
