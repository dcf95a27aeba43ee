//! A custom debug record, decoded.

use ilsym_pdb::{
    CustomDebugInformation, CustomRecord, Error, HoistedScope, LambdaClosure, LambdaMap, Limits,
    LocalSlot, MetadataReference, SourceLink, StateMachineState,
};
use serde_json::{Value, json};

use super::emitter::hex;

/// The budget that decoding a record takes. That is its size, plus the memory that its values could
/// need if it is larger than any real record. An embedded source is not inflated, so it is free.
pub(super) fn cost(record: &CustomDebugInformation<'_>) -> usize {
    const LARGER_THAN_REAL: usize = 256 << 10;
    const MEMORY_PER_BYTE: usize = 512;
    let size = record.bytes().map_or(0, <[u8]>::len);
    if record.is_embedded_source() {
        return 0;
    }
    size.saturating_sub(LARGER_THAN_REAL).saturating_mul(MEMORY_PER_BYTE).saturating_add(size)
}

pub(super) fn describe(
    record: &CustomDebugInformation<'_>,
    limits: &Limits,
) -> Result<Value, Error> {
    let (name, value) = name_and_value(record.decode()?, limits)?;
    Ok(json!({
        "parent": record.parent()?.to_string(),
        "kind": name,
        "kind_guid": record.kind()?.to_string(),
        "bytes": record.bytes()?.len(),
        "value": value,
    }))
}

fn list<T>(items: &[T], describe: impl Fn(&T) -> Value) -> Value {
    items.iter().map(describe).collect()
}

fn name_and_value(
    record: CustomRecord<'_>,
    limits: &Limits,
) -> Result<(&'static str, Value), Error> {
    use CustomRecord::*;
    Ok(match record {
        AsyncStepping(stepping) => {
            let awaits = list(&stepping.awaits, |step| {
                json!({
                    "yield_offset": step.yield_offset,
                    "resume_offset": step.resume_offset,
                    "resume_method": step.resume_method.0,
                })
            });
            let catch_offset = stepping.catch_handler_offset;
            ("async_stepping", json!({"catch_handler_offset": catch_offset, "awaits": awaits}))
        }
        HoistedScopes(scopes) => ("hoisted_scopes", list(&scopes, describe_scope)),
        DynamicLocals(flags) => ("dynamic_locals", json!(flags)),
        TupleNames(names) => ("tuple_names", json!(names)),
        DefaultNamespace(name) => ("default_namespace", json!(name)),
        EncLocalSlots(slots) => ("enc_local_slots", list(&slots, describe_slot)),
        EncLambdas(map) => ("enc_lambdas", describe_lambdas(&map)),
        EncStates(states) => ("enc_states", list(&states, describe_state)),
        SourceLink(json) => {
            ("source_link", Value::from_iter(self::SourceLink::parse(json, limits)?.rules()))
        }
        EmbeddedSource(source) => (
            "embedded_source",
            json!({"compressed": source.deflated_from != 0, "size": source.size()}),
        ),
        MetadataReferences(references) => {
            ("metadata_references", list(&references, describe_reference))
        }
        CompilationOptions(options) => (
            "compilation_options",
            Value::from_iter(options.iter().map(|option| (&*option.key, &*option.value))),
        ),
        TypeDocuments(rows) => ("type_documents", list(&rows, |row| json!(row.0))),
        PrimaryConstructor => ("primary_constructor", Value::Null),
        Unknown(bytes) => ("unknown", json!(hex(bytes))),
        _ => ("unknown", Value::Null),
    })
}

fn describe_scope(scope: &HoistedScope) -> Value {
    json!({"start_offset": scope.start_offset, "length": scope.length})
}

fn describe_slot(slot: &Option<LocalSlot>) -> Value {
    let Some(slot) = slot else { return Value::Null };
    json!({"kind": slot.kind, "syntax_offset": slot.syntax_offset, "ordinal": slot.ordinal})
}

fn describe_state(state: &StateMachineState) -> Value {
    json!({"state": state.state, "syntax_offset": state.syntax_offset})
}

fn describe_lambdas(map: &LambdaMap) -> Value {
    let lambdas = list(&map.lambdas, |lambda| {
        let closure = match lambda.closure {
            LambdaClosure::Index(index) => json!(index),
            LambdaClosure::ThisOnly => json!("this"),
            _ => json!("static"),
        };
        json!({"syntax_offset": lambda.syntax_offset, "closure": closure})
    });
    json!({
        "method_ordinal": map.method_ordinal,
        "closure_syntax_offsets": map.closure_syntax_offsets,
        "lambdas": lambdas,
    })
}

pub(super) fn describe_reference(reference: &MetadataReference<'_>) -> Value {
    json!({
        "file_name": reference.file_name,
        "aliases": reference.aliases,
        "is_assembly": reference.is_assembly,
        "embeds_interop_types": reference.embeds_interop_types,
        "mvid": reference.mvid.to_string(),
        "code_id": reference.code_id.to_string(),
        "symbol_server_key": reference.symbol_server_key(),
    })
}
