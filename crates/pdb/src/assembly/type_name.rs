use std::fmt;

/// A type in a signature. It prints as reflection does: ``System.Func`1[System.Int32][]``.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TypeName {
    /// A type by its full name, with its generic arguments if it has any.
    Named(String, Vec<TypeName>),
    /// A generic parameter of the method or of its type.
    GenericParameter(String),
    /// An array with this many dimensions.
    Array(Box<TypeName>, u32),
    /// An unmanaged pointer.
    Pointer(Box<TypeName>),
    /// A `ref`, `in` or `out`.
    Reference(Box<TypeName>),
    /// A function pointer: its parameter types, then its return type.
    FunctionPointer(Vec<TypeName>),
}

impl fmt::Display for TypeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[Self]| types.iter().map(Self::to_string).collect::<Vec<_>>().join(",");
        match self {
            Self::Named(name, arguments) if !arguments.is_empty() => {
                write!(f, "{name}[{}]", list(arguments))
            }
            Self::Named(name, _) | Self::GenericParameter(name) => f.write_str(name),
            Self::Array(element, rank) => {
                write!(f, "{element}[{}]", ",".repeat(rank.saturating_sub(1) as usize))
            }
            Self::Pointer(target) => write!(f, "{target}*"),
            Self::Reference(target) => write!(f, "{target}&"),
            Self::FunctionPointer(types) => write!(f, "delegate*[{}]", list(types)),
        }
    }
}
