//! Where each type of exception can arise, and what its message says.

use ilsym_pdb::internal::Fault;

use crate::literal::simple_name;
use crate::signature::Signature;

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
pub(crate) fn is_raised_only_by_runtime(exception: &str) -> bool {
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
    if is_guard(method) {
        return match simple_name(declaring_type) {
            "CancellationToken" => exception == "OperationCanceledException",
            "ArgumentException" => {
                matches!(exception, "ArgumentException" | "ArgumentNullException")
            }
            own if own.ends_with("Exception") => own == exception,
            _ => exception.starts_with("Argument") || name.contains(exception),
        };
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
        "KeyNotFoundException" => name == "get_Item" || name == "GetProperty",
        "InvalidOperationException" => {
            name == "get_Value" && declaring_type == "System.Nullable`1" || name == "MoveNext"
        }
        "ArgumentOutOfRangeException" => is_indexer || is_span,
        "ArgumentNullException" => declaring_type == "System.Threading.Monitor",
        _ => false,
    }
}

/// Whether a method that has no IL looks like one that only checks a condition and throws.
pub(crate) fn is_guard(Signature { declaring_type, name, .. }: &Signature) -> bool {
    let words = ["Guard", "Throw", "Ensure", "Requires"];
    name.starts_with("Throw") || words.iter().any(|word| declaring_type.contains(word))
}

/// Whether an `await` can raise the exception itself, so that no frame is above it.
pub(crate) fn is_raised_by_await(exception: &str) -> bool {
    exception.ends_with("CanceledException")
        || matches!(exception, "TimeoutException" | "ChannelClosedException")
}

/// The English words that come before the name of the type that the exception is about.
pub(crate) fn type_prefix_in_message(exception: &str) -> Option<&'static str> {
    match exception {
        "InvalidCastException" => Some("' to type '"),
        TYPE_INITIALIZATION => Some("The type initializer for '"),
        _ => None,
    }
}

/// The start of the English message that a method throws with when it has no frame.
pub(crate) fn fixed_message(method: &Signature) -> Option<&'static str> {
    let owner = method.declaring_type.as_str();
    Some(match (simple_name(owner), method.name.as_str()) {
        ("Nullable", "get_Value") => "Nullable object must have a value",
        ("List", "get_Item" | "set_Item" | "RemoveAt") => "Index was out of range",
        ("Enumerator", "MoveNext") if owner.starts_with("System.") => "Collection was modified",
        ("Span" | "ReadOnlySpan", "Slice") => "Specified argument was out of the range",
        _ => return None,
    })
}
