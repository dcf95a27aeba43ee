//! Facts about the runtime, its libraries and compiler-generated code, looked up by name because
//! their IL is seldom available.

use ilsym_pdb::internal::{Comparison, Fault};

use crate::signature::Signature;

/// The behaviour of a called method that matters to the data-flow analysis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Getter,
    Setter,
    /// The method returns only if its first argument is not null.
    RejectsNull,
    IsNullOrEmpty,
    Compares(Comparison),
    /// The method returns an awaiter or other wrapper of the task that it is given.
    WrapsTask,
    /// The method ends an `await`.
    TakesResult,
    /// The method throws an exception that was caught elsewhere.
    Rethrows,
    /// The method may be a delegate's `Invoke`, so it may change any member.
    RunsAnything,
    Other,
}

pub(crate) fn effect_of(declaring_type: &str, name: &str) -> Effect {
    match name {
        "ThrowIfNull" | "ThrowIfNullOrEmpty" | "ThrowIfNullOrWhiteSpace" => Effect::RejectsNull,
        "IsNullOrEmpty" | "IsNullOrWhiteSpace" => Effect::IsNullOrEmpty,
        "op_Equality" | "ReferenceEquals" => Effect::Compares(Comparison::Equal),
        "op_Inequality" => Effect::Compares(Comparison::Unequal),
        "GetAwaiter" | "ConfigureAwait" | "AsTask" => Effect::WrapsTask,
        "GetResult" => Effect::TakesResult,
        "Throw" if declaring_type.ends_with(".ExceptionDispatchInfo") => Effect::Rethrows,
        "Invoke" => Effect::RunsAnything,
        _ if name.starts_with("get_") => Effect::Getter,
        _ if name.starts_with("set_") => Effect::Setter,
        _ => Effect::Other,
    }
}

fn starts_with_any(name: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| name.starts_with(prefix))
}

/// An empty name stands for an array type.
pub(crate) fn is_framework_type(name: &str) -> bool {
    name.is_empty() || name.starts_with("System.")
}

/// Whether a compiler generated the field to cache a lambda. Its static constructor cannot fail.
pub(crate) fn is_generated_field(name: &str) -> bool {
    name.starts_with("<>") || name.starts_with("$I") || name == "@_instance"
}

/// Whether the field is `Empty`, or one in which a compiler keeps `this`, a closure or a singleton.
pub(crate) fn is_never_null_field(name: &str) -> bool {
    const PREFIXES: [&str; 6] =
        ["<>4__this", "<>8__", "CS$<>8__", "$VB$Me", "$VB$NonLocal_", "_unique_"];
    matches!(name, "<>9" | "$I" | "@_instance" | "Empty") || starts_with_any(name, &PREFIXES)
}

pub(crate) fn is_saved_awaiter(field: &str) -> bool {
    field.starts_with("<>u__") || field.starts_with("$A")
}

/// Whether a method whose IL is not available may be a delegate's `Invoke`.
pub(crate) fn may_be_delegate_call(method: &Signature) -> bool {
    const NOT_DELEGATES: [&str; 3] = [
        "Microsoft.FSharp.Core.",
        "System.Reflection.MethodBase",
        "System.Reflection.ConstructorInfo",
    ];
    method.name == "Invoke" && !starts_with_any(&method.declaring_type, &NOT_DELEGATES)
}

/// Whether a method belongs to a common class that has no overridable methods of its own.
pub(crate) fn is_never_overridden(method: &Signature) -> bool {
    const TYPES: [&str; 5] = ["List`1", "Dictionary`2", "HashSet`1", "Queue`1", "Stack`1"];
    let name = method.declaring_type.as_str();
    matches!(name, "System.String" | "System.Text.StringBuilder")
        || name.strip_prefix("System.Collections.Generic.").is_some_and(|ty| TYPES.contains(&ty))
}

pub(crate) fn never_returns_null(method: &Signature) -> bool {
    let Signature { declaring_type, name, .. } = method;
    // These LINQ methods return an element or their own argument, which may be null.
    const MAY_RETURN_NULL: [&str; 8] =
        ["First", "Last", "Single", "ElementAt", "Min", "Max", "Aggregate", "As"];
    match declaring_type.as_str() {
        "System.String" => name != "IsInterned",
        "System.Text.StringBuilder" | "System.Globalization.CultureInfo" => true,
        "System.Linq.Enumerable" | "System.Linq.Queryable" => {
            !starts_with_any(name, &MAY_RETURN_NULL)
        }
        "System.Type" => name == "GetTypeFromHandle",
        "System.Array" => name == "Empty",
        "System.Text.Encoding" | "System.Threading.Tasks.Task" => {
            name != "get_Exception" && name != "get_AsyncState"
        }
        regex if regex.starts_with("System.Text.RegularExpressions.") => true,
        "System.Activator" => false,
        framework if is_framework_type(framework) && name.starts_with("Create") => true,
        framework if is_framework_type(framework) => matches!(
            name.as_str(),
            "GetEnumerator"
                | "GetType"
                | "ToString"
                | "ToStringAndClear"
                | "ToArray"
                | "get_Keys"
                | "get_Values"
        ),
        _ => name == "GetEnumerator",
    }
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
        other => method.is_constructor() && starts_with_any(other, &PLAIN_TYPES),
    }
}

/// Whether an instruction's fault raises the exception with this name.
pub(crate) fn is_raised_by(exception: &str, fault: Fault) -> bool {
    matches!(
        (exception, fault),
        ("InvalidCastException", Fault::Cast)
            | ("IndexOutOfRangeException", Fault::Index)
            | ("ArrayTypeMismatchException", Fault::ArrayStore)
            | ("DivideByZeroException", Fault::Division)
            | ("OverflowException" | "ArithmeticException", Fault::Overflow | Fault::Division)
    )
}

pub(crate) const NULL_REFERENCE: &str = "NullReferenceException";
pub(crate) const TYPE_INITIALIZATION: &str = "TypeInitializationException";

/// Whether only the runtime raises the exception, so that no library throws it on purpose.
pub(crate) fn is_fault(exception: &str) -> bool {
    const FAULTS: [Fault; 3] = [Fault::Index, Fault::ArrayStore, Fault::Cast];
    matches!(exception, NULL_REFERENCE | TYPE_INITIALIZATION | "DivideByZeroException")
        || FAULTS.iter().any(|&fault| is_raised_by(exception, fault))
}

/// Whether the exception can arise at any instruction, as the runtime loads, compiles or allocates.
pub(crate) fn arises_anywhere(exception: &str) -> bool {
    const STEMS: [&str; 19] = [
        "OutOfMemory",
        "StackOverflow",
        "ThreadAbort",
        "AccessViolation",
        "ExecutionEngine",
        "FileNotFound",
        "FileLoad",
        "BadImageFormat",
        "TypeLoad",
        "MissingMethod",
        "MissingField",
        "MethodAccess",
        "FieldAccess",
        "TypeAccess",
        "InvalidProgram",
        "Verification",
        "Security",
        "DllNotFound",
        "EntryPointNotFound",
    ];
    exception.strip_suffix("Exception").is_some_and(|stem| STEMS.contains(&stem))
}

/// Whether a method whose IL is not available is known to raise this exception without showing a
/// frame, because it is hidden, inlined or a JIT intrinsic.
pub(crate) fn raises_without_frame(method: &Signature, exception: &str) -> bool {
    let Signature { declaring_type, name, .. } = method;
    let is_array = declaring_type.is_empty();
    let is_indexer = matches!(name.as_str(), "get_Item" | "set_Item" | "get_Chars" | "set_Chars");

    let type_has_any = |words: &[&str]| words.iter().any(|word| declaring_type.contains(word));
    let is_span = type_has_any(&["Span`", "Memory"]);
    let is_guard =
        name.starts_with("Throw") || type_has_any(&["Guard", "Throw", "Ensure", "Requires"]);
    if is_guard && !is_fault(exception) && !declaring_type.ends_with("Exception") {
        return true;
    }
    match exception {
        "IndexOutOfRangeException" => {
            let is_sequence =
                declaring_type == "System.String" || type_has_any(&["Array", "Builder"]);
            is_array || is_indexer && (is_span || is_sequence)
        }
        // A default `ImmutableArray<T>` wraps a null array.
        NULL_REFERENCE => declaring_type.ends_with(".ImmutableArray`1") && name != "get_IsDefault",
        "ArrayTypeMismatchException" => is_array || is_span,
        "InvalidCastException" => name.starts_with("Unbox"),
        "DivideByZeroException" => name == "DivRem",
        "OverflowException" => {
            name == "op_Explicit" || matches!(&**declaring_type, "System.Convert" | "System.Math")
        }
        "KeyNotFoundException" => is_indexer,
        "InvalidOperationException" => {
            name == "get_Value" && declaring_type == "System.Nullable`1" || name == "MoveNext"
        }
        _ if is_guard => exception.starts_with("Argument") || declaring_type.ends_with(exception),
        "ArgumentOutOfRangeException" => is_indexer || is_span,
        "ArgumentNullException" => declaring_type == "System.Threading.Monitor",
        _ => false,
    }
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
