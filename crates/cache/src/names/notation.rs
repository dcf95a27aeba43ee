//! Composing a method's text from `DEFS`: as reflection prints it, or as its author wrote it.

use std::borrow::Cow;

use super::defs::{Defs, Method, Parameter};
use super::generated::{self, LAMBDA};
use super::signature::{MAX_TYPE_DEPTH, SignaturePart, skip_types};

/// Far above any real name. Parts repeat, so a damaged section could describe an endless one.
const LONGEST_TEXT: usize = 1 << 20;

/// Each parameter's type and name.
pub(super) fn parameters<'a>(
    method: &Method<'_, 'a>,
    notation: Notation,
) -> Vec<(Cow<'a, str>, &'a str)> {
    let mut printer = TypePrinter::new(method, notation);
    let mut room = LONGEST_TEXT;
    let parameter = |Parameter { name, .. }: Parameter<'a>| {
        let ty = printer.next_type()?;
        room = room.checked_sub(ty.len() + name.len())?;
        Some((ty, name))
    };
    method.parameters().into_iter().map_while(parameter).collect()
}

/// The method that the author wrote, with its parameters, in C#'s notation.
pub(super) fn function(defs: &Defs<'_>, row: u32) -> String {
    let declared = defs.kickoff_of(row).unwrap_or(row);
    let Some(method) = defs.method(declared).or_else(|| defs.method(row)) else {
        return String::new();
    };
    let mut printer = TypePrinter::new(&method, Notation::CSharp);
    printer.text = path(&method, defs.parent_of_lambda(declared)).join(".");
    // Only a damaged section fails here, and what was printed until then is still true.
    let _ = printer.generic_parameters().and_then(|()| printer.parameter_list());
    generated::without_file_prefixes(printer.text)
}

/// The types and functions that lead to the method, outermost first. `lambda_parent` names the
/// method around a lambda whose own name does not.
fn path(method: &Method<'_, '_>, lambda_parent: Option<&str>) -> Vec<String> {
    let mut path: Vec<String> = Vec::new();
    let mut type_parameters = method.declaring_type.generic_parameters();
    let mut own = generated::functions(method.name);
    for nested in method.declaring_type.name.split('+') {
        let (name, arity) = split_arity(nested);
        let declared: Vec<&str> = type_parameters.by_ref().take(arity).collect();
        // A generated type's constructor is nothing that the author wrote, so it keeps its name.
        if method.name.starts_with('.') {
            path.push(with_arguments(name, &declared));
        } else if let Some(parent) = generated::state_machine_method(name) {
            path.extend(generated::functions(&parent).into_iter().map(str::to_owned));
            own.retain(|&function| function != "MoveNext");
        } else if let Some(parent) = generated::fsharp_closure_parent(name) {
            path.extend([parent.to_owned(), LAMBDA.to_owned()]);
            own.retain(|&function| function != "Invoke");
        } else if !generated::is_closure(name) {
            path.push(with_arguments(name, &declared));
        }
    }
    // A constructor's own leading dot joins it to its type, as in the runtime's traces.
    let around = lambda_parent.into_iter().flat_map(generated::functions);
    path.extend(around.chain(own).map(str::to_owned));
    path
}

fn split_arity(name: &str) -> (&str, usize) {
    let split = name.rsplit_once('`').and_then(|(name, arity)| Some((name, arity.parse().ok()?)));
    split.unwrap_or((name, 0))
}

fn with_arguments(name: &str, arguments: &[&str]) -> String {
    match arguments {
        [] => name.to_owned(),
        _ => format!("{name}<{}>", arguments.join(", ")),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    /// ``System.Func`1[System.Int32]&``
    Reflection,
    /// ``System.Func`1&``
    WithoutArguments,
    /// `ref Func<int>`
    CSharp,
}

/// Prints the types of a method's signature, one after another. `None` means damage.
struct TypePrinter<'m, 'a> {
    method: &'m Method<'m, 'a>,
    notation: Notation,
    unread: &'a [u8],
    text: String,
}

impl<'m, 'a> TypePrinter<'m, 'a> {
    fn new(method: &'m Method<'m, 'a>, notation: Notation) -> Self {
        Self { method, notation, unread: method.signature.parameter_types, text: String::new() }
    }

    fn print(&mut self, text: &str) -> Option<()> {
        (self.text.len() + text.len() <= LONGEST_TEXT).then(|| self.text.push_str(text))
    }

    /// The next type by itself. A plain name is borrowed from the cache.
    fn next_type(&mut self) -> Option<Cow<'a, str>> {
        let mut after = self.unread;
        match SignaturePart::read(&mut after)? {
            SignaturePart::Named(_) => return self.skip_after_name(self.unread, 0).map(Cow::from),
            SignaturePart::Instance(arguments) if self.notation == Notation::WithoutArguments => {
                return self.skip_after_name(after, arguments).map(Cow::from);
            }
            _ => self.ty(0)?,
        }
        Some(std::mem::take(&mut self.text).into())
    }

    /// Returns the name at the start of `unread`, and moves past it and past this many more types.
    fn skip_after_name(&mut self, mut unread: &'a [u8], types: u32) -> Option<&'a str> {
        let name = self.read_name(&mut unread)?;
        skip_types(&mut unread, types.into(), |_| true)?;
        self.unread = unread;
        Some(name)
    }

    fn read_name(&self, unread: &mut &[u8]) -> Option<&'a str> {
        match SignaturePart::read(unread)? {
            SignaturePart::Named(offset) => Some(self.method.defs.type_at(offset)?.name),
            _ => None,
        }
    }

    fn generic_parameters(&mut self) -> Option<()> {
        let indexes = self.method.generic_parameters.clone();
        for index in indexes.clone() {
            self.print(if index == indexes.start { "<" } else { ", " })?;
            self.print(self.method.defs.generic_parameter(index)?)?;
        }
        self.print(if indexes.is_empty() { "" } else { ">" })
    }

    fn parameter_list(&mut self) -> Option<()> {
        self.print("(")?;
        let mut separator = "";
        for Parameter { name, is_out } in self.method.parameters() {
            let target = self.reference_target();
            if target.is_some_and(|target| self.is_closure(target)) {
                skip_types(&mut self.unread, 1, |_| true)?;
                continue;
            }
            self.print(separator)?;
            separator = ", ";
            if is_out && let Some(target) = target {
                self.unread = target;
                self.print("out ")?;
            }
            self.ty(0)?;
            if !name.is_empty() {
                self.print(" ")?;
                self.print(name)?;
            }
        }
        self.print(")")
    }

    /// If the next type is a reference, the signature from its target on.
    fn reference_target(&self) -> Option<&'a [u8]> {
        let mut target = self.unread;
        (SignaturePart::read(&mut target)? == SignaturePart::Reference).then_some(target)
    }

    /// Whether the type carries a local function's captured variables.
    fn is_closure(&self, mut ty: &[u8]) -> bool {
        let mut generic = ty;
        if let Some(SignaturePart::Instance(_)) = SignaturePart::read(&mut generic) {
            ty = generic;
        }
        self.read_name(&mut ty).is_some_and(|name| generated::is_closure(short_name(name)))
    }

    fn ty(&mut self, depth: u32) -> Option<()> {
        if depth > MAX_TYPE_DEPTH {
            return None;
        }
        let depth = depth + 1;
        match SignaturePart::read(&mut self.unread)? {
            SignaturePart::Named(offset) => self.name(self.method.defs.type_at(offset)?.name),
            SignaturePart::Instance(arguments) => self.instance(arguments, depth),
            SignaturePart::TypeParameter(number) => {
                let name = self.method.declaring_type.generic_parameters().nth(number as usize);
                self.generic_parameter(name, "!", number)
            }
            SignaturePart::MethodParameter(number) => {
                let index = self.method.generic_parameters.clone().nth(number as usize);
                let name = index.and_then(|index| self.method.defs.generic_parameter(index));
                self.generic_parameter(name, "!!", number)
            }
            SignaturePart::Array(rank) => {
                self.ty(depth)?;
                self.print("[")?;
                (1..rank).try_for_each(|_| self.print(","))?;
                self.print("]")
            }
            SignaturePart::FunctionPointer(types) => {
                self.print("delegate*")?;
                self.arguments(types, depth)
            }
            SignaturePart::Pointer => {
                self.ty(depth)?;
                self.print("*")
            }
            SignaturePart::Reference if self.notation == Notation::CSharp => {
                self.print("ref ")?;
                self.ty(depth)
            }
            SignaturePart::Reference => {
                self.ty(depth)?;
                self.print("&")
            }
        }
    }

    fn name(&mut self, full_name: &str) -> Option<()> {
        self.print(match self.notation {
            Notation::Reflection | Notation::WithoutArguments => full_name,
            Notation::CSharp => keyword(full_name).unwrap_or_else(|| short_name(full_name)),
        })
    }

    /// One that the metadata does not declare prints as in IL.
    fn generic_parameter(&mut self, name: Option<&str>, il_mark: &str, number: u32) -> Option<()> {
        match name {
            Some(name) => self.print(name),
            None => self.print(&format!("{il_mark}{number}")),
        }
    }

    fn instance(&mut self, arguments: u32, depth: u32) -> Option<()> {
        let mut unread = self.unread;
        let generic = self.read_name(&mut unread)?;
        self.unread = unread;
        if self.notation == Notation::CSharp && generic == "System.Nullable`1" && arguments == 1 {
            self.ty(depth)?;
            return self.print("?");
        }
        self.name(generic)?;
        self.arguments(arguments, depth)
    }

    fn arguments(&mut self, count: u32, depth: u32) -> Option<()> {
        let (open, separator, close) = match self.notation {
            Notation::Reflection => ("[", ",", "]"),
            Notation::CSharp => ("<", ", ", ">"),
            Notation::WithoutArguments => {
                return skip_types(&mut self.unread, count.into(), |_| true);
            }
        };
        for index in 0..count {
            self.print(if index == 0 { open } else { separator })?;
            self.ty(depth)?;
        }
        self.print(if count == 0 { "" } else { close })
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
