//! What is known by name of the runtime, its libraries and the compilers' generated code. Their IL
//! is seldom at hand.

use ilsym_pdb::internal::{Comparison, Fault};

use crate::site::Signature;

/// What a method does that following the stack must know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Getter,
    Setter,
    /// It returns only if its first argument is not null.
    RejectsNull,
    IsNullOrEmpty,
    Compares(Comparison),
    /// Its result stands for the task that it is given.
    WrapsTask,
    /// It ends an `await`.
    TakesResult,
    /// It throws an exception that was caught elsewhere.
    Rethrows,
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

pub(crate) fn is_framework_type(name: &str) -> bool {
    name.is_empty() || name.starts_with("System.")
}

/// The caches of lambdas, whose static constructors cannot fail.
pub(crate) fn is_generated_field(name: &str) -> bool {
    name.starts_with("<>") || name.starts_with("$I") || name == "@_instance"
}

/// The fields in which compilers keep `this`, closures, enumerators and single instances.
pub(crate) fn is_never_null_field(name: &str) -> bool {
    const PREFIXES: [&str; 6] =
        ["<>4__this", "<>8__", "CS$<>8__", "$VB$Me", "$VB$NonLocal_", "_unique_"];
    matches!(name, "<>9" | "$I" | "@_instance" | "Empty")
        || PREFIXES.iter().any(|it| name.starts_with(it))
}

pub(crate) fn is_saved_awaiter(field: &str) -> bool {
    field.starts_with("<>u__") || field.starts_with("$A")
}

/// Whether an `Invoke` of a type that is not at hand may be a delegate's.
pub(crate) fn may_be_delegate_call(method: &Signature) -> bool {
    const CLASSES: [&str; 3] = [
        "Microsoft.FSharp.Core.",
        "System.Reflection.MethodBase",
        "System.Reflection.ConstructorInfo",
    ];
    method.name == "Invoke" && !CLASSES.iter().any(|it| method.declaring_type.starts_with(it))
}

/// Whether a method is of a common class whose own methods are not virtual.
pub(crate) fn is_never_overridden(method: &Signature) -> bool {
    const TYPES: [&str; 5] = ["List`1", "Dictionary`2", "HashSet`1", "Queue`1", "Stack`1"];
    let name = method.declaring_type.as_str();
    matches!(name, "System.String" | "System.Text.StringBuilder")
        || name.strip_prefix("System.Collections.Generic.").is_some_and(|it| TYPES.contains(&it))
}

pub(crate) fn never_returns_null(method: &Signature) -> bool {
    let Signature { declaring_type, name, .. } = method;
    let gives_element = || {
        const NAMES: [&str; 8] =
            ["First", "Last", "Single", "ElementAt", "Min", "Max", "Aggregate", "As"];
        NAMES.iter().any(|it| name.starts_with(it))
    };
    match declaring_type.as_str() {
        "System.String" => name != "IsInterned",
        "System.Text.StringBuilder" | "System.Globalization.CultureInfo" => true,
        "System.Linq.Enumerable" | "System.Linq.Queryable" => !gives_element(),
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

/// Whether a method is so simple that no exception passes through it.
pub(crate) fn calls_nothing(method: &Signature) -> bool {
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
        other => {
            name == ".ctor"
                && ["System.Func`", "System.Action", "System.Tuple`", "System.ValueTuple`"]
                    .iter()
                    .any(|it| other.starts_with(it))
        }
    }
}

/// Whether an instruction's fault is an exception of this name.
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

/// Whether only faults of the code raise it, so that no library makes one on purpose.
pub(crate) fn is_fault(exception: &str) -> bool {
    const FAULTS: [Fault; 3] = [Fault::Index, Fault::ArrayStore, Fault::Cast];
    matches!(exception, NULL_REFERENCE | TYPE_INITIALIZATION | "DivideByZeroException")
        || FAULTS.iter().any(|&fault| is_raised_by(exception, fault))
}

/// Whether the runtime can raise it at any instruction, as it loads, compiles or allocates.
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

/// Whether a method whose IL is not at hand is known to raise an exception without a frame of its
/// own: it is hidden, inlined or built into the JIT.
pub(crate) fn raises_unseen(method: &Signature, exception: &str) -> bool {
    let Signature { declaring_type, name, .. } = method;
    let is_array = declaring_type.is_empty();
    let is_indexer = matches!(name.as_str(), "get_Item" | "set_Item" | "get_Chars" | "set_Chars");
    let is_span = declaring_type.contains("Span`") || declaring_type.contains("Memory");
    let is_guard = name.starts_with("Throw")
        || ["Guard", "Throw", "Ensure", "Requires"].iter().any(|it| declaring_type.contains(it));
    if is_guard && !is_fault(exception) && !declaring_type.ends_with("Exception") {
        return true;
    }
    match exception {
        "IndexOutOfRangeException" => {
            is_array
                || is_indexer
                    && (is_span
                        || declaring_type == "System.String"
                        || declaring_type.contains("Array")
                        || declaring_type.contains("Builder"))
        }
        // Its default value wraps a null.
        NULL_REFERENCE => declaring_type.ends_with(".ImmutableArray`1") && name != "get_IsDefault",
        "ArrayTypeMismatchException" => is_array || is_span,
        "InvalidCastException" => name.starts_with("Unbox"),
        "DivideByZeroException" => name == "DivRem",
        "OverflowException" => {
            name == "op_Explicit"
                || declaring_type == "System.Convert"
                || declaring_type == "System.Math"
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

/// The frames between an `await` and the method that it waited for, which .NET Framework and
/// Mono print.
pub(crate) fn is_await_plumbing(method: &str) -> bool {
    let is_awaiter =
        method.starts_with("System.Runtime.CompilerServices.") && method.contains("Awaiter");
    is_awaiter
        || method.ends_with("ExceptionDispatchInfo.Throw")
        || method.starts_with("System.Threading.Tasks.ValueTask") && method.ends_with("getResult")
}

/// The frames of helpers that the JIT calls for an instruction, and no IL names.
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
    TYPES.iter().any(|it| method.starts_with(it))
}
