//! Which methods can lead to which frames.

use super::starts_with_any;
use crate::literal::simple_name;
use crate::signature::Signature;

/// Whether a method whose IL is not available may be a delegate's `Invoke`.
pub(crate) fn may_be_delegate_call(method: &Signature) -> bool {
    const NOT_DELEGATES: [&str; 3] = [
        "Microsoft.FSharp.Core.",
        "System.Reflection.MethodBase",
        "System.Reflection.ConstructorInfo",
    ];
    method.name == "Invoke" && !starts_with_any(&method.declaring_type, &NOT_DELEGATES)
}

/// Whether a common delegate returns a value.
pub(crate) fn delegate_returns_value(name: &str) -> Option<bool> {
    match simple_name(name.strip_prefix("System.")?) {
        "Func" | "Predicate" | "Comparison" | "Converter" => Some(true),
        own if own == "Action" || own.ends_with("EventHandler") => Some(false),
        _ => None,
    }
}

/// Whether a frame is an internal method of the framework that `method` often throws from. If
/// `method` is inlined, that frame is directly above its caller's.
pub(crate) fn is_helper_of(frame: &str, method: &Signature) -> bool {
    const AGGREGATES: [&str; 6] = ["Max", "Min", "MaxBy", "MinBy", "Average", "Aggregate"];
    let Some((owner, helper)) =
        frame.strip_prefix("System.").and_then(|rest| rest.rsplit_once('.'))
    else {
        return false;
    };
    let (name, declaring_type) = (method.name.as_str(), simple_name(&method.declaring_type));
    let converts = name == "Parse" || declaring_type == "Convert";
    let picks_element = matches!(name, "First" | "Last" | "Single");
    let has_predicate = method.parameters.len() == 2;
    match (owner, helper) {
        ("Number", "ThrowOverflowException") => {
            converts || declaring_type == "Decimal" && name.starts_with("op_")
        }
        ("Number", _) if helper.contains("Parse") || helper.starts_with("Throw") => converts,
        ("Decimal.DecCalc", "VarDecDiv") => matches!(name, "op_Division" | "Divide"),
        ("Decimal.DecCalc", "VarDecMul") => matches!(name, "op_Multiply" | "Multiply"),
        ("Collections.Generic.Dictionary2", "TryInsert" | "Insert") => {
            declaring_type.contains("Dictionary") && matches!(name, "Add" | "TryAdd" | "set_Item")
                || name == "ToDictionary"
        }
        ("Linq.ThrowHelper", "ThrowNoElementsException") => {
            AGGREGATES.contains(&name) || picks_element && !has_predicate
        }
        ("Linq.ThrowHelper", "ThrowNoMatchException") => picks_element && has_predicate,
        ("Threading.CancellationToken", "ThrowOperationCanceledException") => {
            name == "ThrowIfCancellationRequested"
        }
        _ => false,
    }
}

/// Whether a method belongs to a common class that has no overridable methods of its own.
pub(crate) fn is_never_overridden(method: &Signature) -> bool {
    const TYPES: [&str; 5] = ["List`1", "Dictionary`2", "HashSet`1", "Queue`1", "Stack`1"];
    let name = method.declaring_type.as_str();
    matches!(name, "System.String" | "System.Text.StringBuilder")
        || name.strip_prefix("System.Collections.Generic.").is_some_and(|ty| TYPES.contains(&ty))
}

/// Whether a method is so simple that it neither throws nor calls anything that could.
pub(crate) fn calls_nothing(method: &Signature) -> bool {
    const PLAIN_TYPES: [&str; 4] =
        ["System.Func`", "System.Action", "System.Tuple`", "System.ValueTuple`"];
    let name = method.name.as_str();
    match method.declaring_type.as_str() {
        "System.Object" => matches!(name, ".ctor" | "GetType" | "ReferenceEquals"),
        "System.String" => matches!(
            name,
            "get_Length" | "op_Equality" | "op_Inequality" | "IsNullOrEmpty" | "IsNullOrWhiteSpace"
        ),
        "System.Type" => matches!(name, "GetTypeFromHandle" | "op_Equality" | "op_Inequality"),
        "System.Nullable`1" => matches!(name, ".ctor" | "get_HasValue" | "GetValueOrDefault"),
        "System.Collections.Generic.List`1" => matches!(name, "get_Count" | "GetEnumerator"),
        "System.Collections.Generic.KeyValuePair`2" => name != "ToString",
        builder if builder.contains("MethodBuilder") => name != "Start",
        other => method.is_constructor() && starts_with_any(other, &PLAIN_TYPES),
    }
}

/// Whether a method's task can fail with the exception of a task or a delegate that it was given.
pub(crate) fn is_task_combinator(method: &Signature) -> bool {
    method.declaring_type.starts_with("System.Threading.Tasks.")
}

/// Whether a framework method returns what was put into a collection or a holder earlier.
pub(crate) fn gives_stored_value(method: &Signature) -> bool {
    const NAMES: [&str; 8] =
        ["get_", "Dequeue", "Pop", "Peek", "GetOrAdd", "GetValue", "First", "Single"];
    method.declaring_type.starts_with("System.")
        && !task_runs_no_code(method)
        && starts_with_any(&method.name, &NAMES)
        && !method.name.ends_with("Async")
}

/// Whether a method's task runs no code, so that no frame can be above its `await`.
pub(crate) fn task_runs_no_code(method: &Signature) -> bool {
    is_task_combinator(method)
        && matches!(method.name.as_str(), "Delay" | "Yield" | "FromResult" | "get_CompletedTask")
}

/// Whether the frame is one that .NET Framework and Mono print between an `await` and the awaited
/// method.
pub(crate) fn is_await_helper(method: &str) -> bool {
    let is_awaiter =
        method.starts_with("System.Runtime.CompilerServices.") && method.contains("Awaiter");
    is_awaiter
        || method.ends_with("ExceptionDispatchInfo.Throw")
        || method.starts_with("System.Threading.Tasks.ValueTask") && method.ends_with("getResult")
}

/// Whether the frame is a helper that JIT-compiled code calls, although the IL has no such call.
pub(crate) fn is_jit_helper(method: &str) -> bool {
    const TYPES: [&str; 7] = [
        "System.Runtime.CompilerServices.CastHelpers.",
        "System.Runtime.CompilerServices.InitHelpers.",
        "System.Runtime.CompilerServices.StaticsHelpers.",
        "System.Runtime.CompilerServices.ClassConstructorRunner.",
        "System.Runtime.TypeCast.",
        "System.StubHelpers.",
        "Internal.Runtime.",
    ];
    starts_with_any(method, &TYPES)
}
