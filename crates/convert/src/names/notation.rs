//! Printing a method as its author wrote it, in C#'s notation.

use ilsym_pdb::{MethodName, Parameter, TypeName};

use super::generated::{self, LAMBDA};

/// The method with its parameters. `lambda_parent` names the method around a lambda whose own
/// name does not.
pub(super) fn function(method: &MethodName, lambda_parent: Option<&str>) -> String {
    let mut path: Vec<String> = Vec::new();
    let mut type_parameters = method.type_parameters.as_slice();
    let mut own = generated::functions(&method.name);
    for nested in method.declaring_type.split('+') {
        let (name, arity) = split_arity(nested);
        let (declared, rest) = type_parameters.split_at(arity.min(type_parameters.len()));
        type_parameters = rest;
        // A generated type's constructor is nothing that the author wrote, so it keeps its name.
        if method.name.starts_with('.') {
            path.push(with_arguments(name, declared));
        } else if let Some(parent) = generated::state_machine_method(name) {
            path.extend(generated::functions(&parent).into_iter().map(str::to_owned));
            own.retain(|&function| function != "MoveNext");
        } else if let Some(parent) = generated::fsharp_closure_parent(name) {
            path.extend([parent.to_owned(), LAMBDA.to_owned()]);
            own.retain(|&function| function != "Invoke");
        } else if !generated::is_closure(name) {
            path.push(with_arguments(name, declared));
        }
    }
    // A constructor's own leading dot joins it to its type, as in the runtime's traces.
    path.extend(
        lambda_parent.into_iter().flat_map(generated::functions).chain(own).map(str::to_owned),
    );
    let parameters: Vec<String> = method.parameters.iter().map(parameter).collect();
    format!(
        "{}({})",
        with_arguments(&path.join("."), &method.generic_parameters),
        parameters.join(", ")
    )
}

fn split_arity(name: &str) -> (&str, usize) {
    let split = name.rsplit_once('`').and_then(|(name, arity)| Some((name, arity.parse().ok()?)));
    split.unwrap_or((name, 0))
}

fn with_arguments(name: &str, arguments: &[String]) -> String {
    match arguments {
        [] => name.to_owned(),
        _ => format!("{name}<{}>", arguments.join(", ")),
    }
}

fn parameter(parameter: &Parameter) -> String {
    let ty = match &parameter.type_name {
        TypeName::Reference(target) if parameter.is_out => format!("out {}", type_name(target)),
        other => type_name(other),
    };
    if parameter.name.is_empty() { ty } else { format!("{ty} {}", parameter.name) }
}

fn type_name(ty: &TypeName) -> String {
    let list = |types: &[TypeName]| types.iter().map(type_name).collect::<Vec<_>>();
    match ty {
        TypeName::Named(name, arguments) => match (name.as_str(), arguments.as_slice()) {
            ("System.Nullable`1", [value]) => type_name(value) + "?",
            _ => {
                with_arguments(keyword(name).unwrap_or_else(|| short_name(name)), &list(arguments))
            }
        },
        TypeName::Array(element, rank) => {
            format!("{}[{}]", type_name(element), ",".repeat(rank.saturating_sub(1) as usize))
        }
        TypeName::Pointer(target) => type_name(target) + "*",
        TypeName::Reference(target) => format!("ref {}", type_name(target)),
        TypeName::FunctionPointer(types) => with_arguments("delegate*", &list(types)),
        other => other.to_string(),
    }
}

fn short_name(full_name: &str) -> &str {
    split_arity(full_name.rsplit(['.', '+']).next().unwrap_or(full_name)).0
}

fn keyword(full_name: &str) -> Option<&'static str> {
    Some(match full_name.strip_prefix("System.")? {
        "Boolean" => "bool",
        "Byte" => "byte",
        "Char" => "char",
        "Decimal" => "decimal",
        "Double" => "double",
        "Int16" => "short",
        "Int32" => "int",
        "Int64" => "long",
        "Object" => "object",
        "SByte" => "sbyte",
        "Single" => "float",
        "String" => "string",
        "UInt16" => "ushort",
        "UInt32" => "uint",
        "UInt64" => "ulong",
        "Void" => "void",
        _ => return None,
    })
}
