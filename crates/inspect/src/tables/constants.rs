//! A local constant's decoded value.

use ilsym_pdb::{ConstantValue, LocalConstant};
use serde_json::{Value, json};

use super::emitter::hex;

pub(super) fn describe(constant: &LocalConstant<'_>) -> Result<Value, ilsym_pdb::Error> {
    let decoded = constant.decode()?;
    let (ty, value) = type_and_value(decoded.value);
    let modifiers = decoded.modifiers.iter().map(|modifier| { json!({"required": modifier.is_required, "type": modifier.type_token.to_string()}) });
    Ok(json!({
        "row": constant.token.row(),
        "name": constant.name,
        "type": ty,
        "value": value,
        "type_token": decoded.type_token.map(|token| token.to_string()),
        "modifiers": modifiers.collect::<Value>(),
    }))
}

fn type_and_value(value: ConstantValue<'_>) -> (&'static str, Value) {
    use ConstantValue::*;
    // JSON has no numbers for NaN and the infinities, so they are written as strings.
    let float =
        |value: f64| if value.is_finite() { json!(value) } else { json!(value.to_string()) };
    match value {
        Boolean(value) => ("bool", json!(value)),
        Char(unit) => ("char", json!(std::string::String::from_utf16_lossy(&[unit]))),
        SByte(value) => ("sbyte", json!(value)),
        Byte(value) => ("byte", json!(value)),
        Int16(value) => ("short", json!(value)),
        UInt16(value) => ("ushort", json!(value)),
        Int32(value) => ("int", json!(value)),
        UInt32(value) => ("uint", json!(value)),
        Int64(value) => ("long", json!(value)),
        UInt64(value) => ("ulong", json!(value)),
        // Widening goes through the decimal text, or 0.1 would print as 0.10000000149011612.
        Single(value) => ("float", float(value.to_string().parse().unwrap_or(f64::NAN))),
        Double(value) => ("double", float(value)),
        String(value) => ("string", json!(value)),
        Decimal(value) => ("decimal", json!(value.to_string())),
        DateTime(value) => ("DateTime", json!(value.to_string())),
        Null => ("null", Value::Null),
        Default => ("default", Value::Null),
        Other(bytes) => ("other", json!(hex(bytes))),
        _ => ("other", Value::Null),
    }
}
