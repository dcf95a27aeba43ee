//! What methods and fields do to values, for the data-flow analysis.

use ilsym_pdb::internal::Comparison;

use super::{is_framework_type, starts_with_any};
use crate::literal::simple_name;
use crate::signature::MethodName;

/// The behaviour of a called method that matters to the data-flow analysis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Getter,
    Setter,
    /// The method returns only if its first argument is not null.
    RejectsNull,
    IsNullOrEmpty,
    Compares(Comparison),
    SplitsString,
    /// The method adds to its first argument, which is a text, a list or an inline array.
    Accumulates,
    /// The method returns an awaiter or other wrapper of the task that it is given.
    WrapsTask,
    /// The method ends an `await`.
    TakesResult,
    /// The method wraps an exception, so that it can be thrown again.
    CapturesException,
    /// The method throws an exception that was caught elsewhere.
    Rethrows,
    /// The method may be a delegate's `Invoke`, so it may change any member.
    RunsAnything,
    Other,
}

pub(crate) fn effect_of(MethodName { declaring_type, name, .. }: MethodName<'_>) -> Effect {
    let is_in = |type_name: &str| simple_name(declaring_type) == type_name;
    match name {
        "ThrowIfNull" | "ThrowIfNullOrEmpty" | "ThrowIfNullOrWhiteSpace" => Effect::RejectsNull,
        "IsNullOrEmpty" | "IsNullOrWhiteSpace" => Effect::IsNullOrEmpty,
        "op_Equality" | "ReferenceEquals" => Effect::Compares(Comparison::Equal),
        "op_Inequality" => Effect::Compares(Comparison::Unequal),
        "Split" if declaring_type == "System.String" => Effect::SplitsString,
        "Add" if is_in("List") => Effect::Accumulates,
        "InlineArrayElementRef" => Effect::Accumulates,
        "GetAwaiter" | "ConfigureAwait" | "AsTask" => Effect::WrapsTask,
        "GetResult" => Effect::TakesResult,
        "Await" if is_in("AsyncHelpers") => Effect::TakesResult,
        "Capture" if is_in("ExceptionDispatchInfo") => Effect::CapturesException,
        "Throw" if is_in("ExceptionDispatchInfo") => Effect::Rethrows,
        "Invoke" => Effect::RunsAnything,
        _ if name.starts_with("Append") && is_text_builder(declaring_type) => Effect::Accumulates,
        _ if name.starts_with("get_") => Effect::Getter,
        _ if name.starts_with("set_") => Effect::Setter,
        _ => Effect::Other,
    }
}

/// What a compiler generated a field for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FieldRole {
    /// It caches a delegate. The static constructor of its type cannot fail.
    LambdaCache,
    /// It holds the one instance of a generated type, whose static constructor cannot fail.
    Singleton,
    /// It holds `this` or a closure, or it is a field such as `String.Empty`.
    NeverNull,
    SavedAwaiter,
    MachineState,
    AsyncBuilder,
    /// It holds an iterator's current element.
    Yielded,
    Other,
}

impl FieldRole {
    pub(crate) fn of(name: &str) -> Self {
        const NEVER_NULL: [&str; 6] =
            ["<>4__this", "<>8__", "CS$<>8__", "$VB$Me", "$VB$NonLocal_", "_unique_"];
        match name {
            "<>9" | "$I" | "@_instance" => Self::Singleton,
            "<>1__state" | "$State" => Self::MachineState,
            "<>t__builder" | "$Builder" => Self::AsyncBuilder,
            "<>2__current" | "<>v__promiseOfValueOrEnd" | "$Current" => Self::Yielded,
            _ if name == "Empty" || starts_with_any(name, &NEVER_NULL) => Self::NeverNull,
            _ if starts_with_any(name, &["<>u__", "$A"]) => Self::SavedAwaiter,
            _ if starts_with_any(name, &["<>", "$I"]) => Self::LambdaCache,
            _ => Self::Other,
        }
    }
}

pub(crate) fn is_task_type(name: &str) -> bool {
    name.starts_with("System.Threading.Tasks.") && matches!(simple_name(name), "Task" | "ValueTask")
}

/// Whether a value of this type can hold code that has not run yet.
pub(crate) fn is_deferred_type(name: &str) -> bool {
    const WORDS: [&str; 9] =
        ["Task", "Await", "Enumera", "Query", "Observable", "Lazy", "Func", "Action", "Span"];
    let name = simple_name(name);
    WORDS.iter().any(|word| name.contains(word))
}

pub(crate) fn collects_sequence(method: MethodName<'_>) -> bool {
    method.declaring_type == "System.Linq.Enumerable" && method.name.starts_with("To")
}

fn is_text_builder(name: &str) -> bool {
    name == "System.Text.StringBuilder" || name.ends_with("InterpolatedStringHandler")
}

/// Whether a method joins or formats strings.
pub(crate) fn builds_text(MethodName { declaring_type, name, .. }: MethodName<'_>) -> bool {
    declaring_type == "System.String" && matches!(name, "Concat" | "Format")
        || is_text_builder(declaring_type)
        || name.starts_with("InlineArray")
        || name == "op_Implicit"
}

/// Whether a method only makes a string, an exception, a delegate or an awaiter for another to use.
pub(crate) fn only_builds_value(method: MethodName<'_>, effect: Effect) -> bool {
    let owner = method.declaring_type;
    builds_text(method)
        || owner.starts_with("System.Runtime.CompilerServices.")
        || effect == Effect::WrapsTask
        || method.is_constructor() && (owner.ends_with("Exception") || is_generic_delegate(owner))
}

pub(crate) fn is_generic_delegate(name: &str) -> bool {
    const TYPES: [&str; 6] =
        ["Action`", "Func`", "EventHandler`", "Predicate`", "Comparison`", "Converter`"];
    name.strip_prefix("System.").is_some_and(|name| starts_with_any(name, &TYPES))
}

/// Whether the errors of a framework method name its generic arguments.
pub(crate) fn names_generic_arguments(method: MethodName<'_>) -> bool {
    starts_with_any(
        method.name,
        &["Deserialize", "ReadFromJson", "GetFromJson", "Cast", "CreateInstance"],
    )
}

pub(crate) fn never_returns_null(method: MethodName<'_>) -> bool {
    let MethodName { declaring_type, name, .. } = method;
    // These LINQ methods return an element or their own argument, which may be null.
    const MAY_RETURN_NULL: [&str; 8] =
        ["First", "Last", "Single", "ElementAt", "Min", "Max", "Aggregate", "As"];
    match declaring_type {
        "System.String" => name != "IsInterned",
        "System.Text.StringBuilder" | "System.Globalization.CultureInfo" => true,
        "System.IO.File" | "System.IO.Directory" => {
            !matches!(name, "GetParent" | "ResolveLinkTarget")
        }
        "System.IO.Path" => matches!(name, "Combine" | "Join" | "GetFullPath"),
        "System.IO.BinaryReader" => name.starts_with("Read"),
        "System.Exception" => matches!(name, "get_Message" | "GetType" | "ToString"),
        xml if xml.starts_with("System.Xml.Linq.") => {
            matches!(
                name,
                "Load"
                    | "Parse"
                    | "Elements"
                    | "Descendants"
                    | "Attributes"
                    | "get_Value"
                    | "op_Implicit"
            )
        }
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
        builder if builder.contains("MethodBuilder") => name == "get_Task",
        framework if is_framework_type(framework) && name.starts_with("Create") => true,
        framework if is_framework_type(framework) => matches!(
            name,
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
