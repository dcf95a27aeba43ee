//! Comparing the name of a called method with that of a frame.

use crate::signature::Signature;

/// A frame's method, as the trace prints it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Frame {
    /// The type and method, normalised by `normalise`.
    pub(super) name: String,
    /// Each parameter's type without its namespace, or `None` if the trace prints no parameters.
    parameters: Option<Vec<String>>,
}

/// Keeps only letters, digits and dots, which are the same in every runtime and log format.
fn normalised(name: &str) -> impl DoubleEndedIterator<Item = u8> {
    name.bytes().filter_map(|byte| match byte {
        b'.' | b'+' | b'/' | b':' | b'-' => Some(b'.'),
        _ => byte.is_ascii_alphanumeric().then_some(byte),
    })
}

fn normalise(name: &str) -> String {
    let mut plain = String::with_capacity(name.len());
    plain.extend(normalised(name).map(char::from));
    plain
}

/// The rest of `text`, if it ends with the normalised `name`.
fn strip_name<'t>(text: &'t str, name: &str) -> Option<&'t str> {
    normalised(name).try_rfold(text, |rest, byte| rest.strip_suffix(char::from(byte)))
}

fn without_namespace(name: &str) -> &str {
    name.rsplit(['.', '+', '/', ':', '-']).next().unwrap_or_default()
}

/// Whether a frame's parameter has the type with this full name.
fn is_type(own: &str, full_name: &str) -> bool {
    strip_name(own, without_namespace(full_name)) == Some("")
}

impl Frame {
    /// `name` is the type and the method. Neither it nor the parameters may have generic arguments.
    pub fn new(name: &str, parameter_types: Option<&[String]>) -> Self {
        let parameters = parameter_types
            .map(|types| types.iter().map(|ty| normalise(without_namespace(ty))).collect());
        Self { name: normalise(name), parameters }
    }

    /// Whether the frame has the method's type and name, whatever its parameters are.
    pub(super) fn is_overload_of(&self, method: &Signature) -> bool {
        // F# allows spaces in names, and only the last word of a frame's name is parsed.
        if let Some((_, last_word)) = method.name.rsplit_once(' ') {
            return strip_name(&self.name, last_word) == Some("");
        }
        self.type_if_named(method).is_some_and(|own| {
            strip_name(own, method.declaring_type.rsplit(' ').next().unwrap_or_default())
                == Some("")
        })
    }

    /// The frame's type, if the frame has the method's own name.
    fn type_if_named(&self, method: &Signature) -> Option<&str> {
        strip_name(&self.name, &method.name)?.strip_suffix('.')
    }

    /// Whether the frame has the method's name in any type, as an override or an explicit interface
    /// implementation does.
    pub(super) fn has_name_of(&self, method: &Signature) -> bool {
        self.type_if_named(method).is_some()
    }

    /// Whether the frame has the method's name, or is in the iterator of a method with that name.
    pub(super) fn declares(&self, method: &Signature) -> bool {
        let iterator = self.name.strip_suffix(".MoveNext").and_then(|name| name.rsplit_once('.'));
        self.has_name_of(method) && self.has_parameters_of(method)
            || iterator.is_some_and(|(_, name)| strip_name(name, &method.name) == Some(""))
            || self.is_state_machine_of(method)
    }

    /// Whether the frame's own name contains the method's, as `TryGetSingle` contains `Single`.
    /// The framework names its helpers so, and the method itself may have been inlined.
    pub(super) fn is_named_after(&self, method: &Signature) -> bool {
        let own = self.name.rsplit('.').next().unwrap_or_default();
        let name = method.name.trim_end_matches("OrDefault").trim_end_matches("Async");
        let is_whole_word = |(start, _)| !own[start + name.len()..].starts_with(char::is_lowercase);
        match (own.strip_prefix("Throw"), name.strip_prefix("ThrowIf")) {
            (Some(thrown), Some(checked)) => {
                checked.starts_with(thrown) || thrown.starts_with(checked)
            }
            _ => name.starts_with(char::is_uppercase) && own.match_indices(name).any(is_whole_word),
        }
    }

    fn is_within(&self, outer: &str) -> bool {
        let mut own = self.name.bytes();
        normalised(outer).chain([b'.']).all(|byte| own.next() == Some(byte))
    }

    pub(super) fn is_in_type_of(&self, method: &Signature) -> bool {
        self.is_within(&method.declaring_type)
    }

    pub(super) fn is_in_namespace_of(&self, method: &Signature) -> bool {
        match method.declaring_type.rsplit_once('.') {
            // Most methods without IL are under `System`, so sharing that namespace means nothing.
            None | Some(("System", _)) => self.is_in_type_of(method),
            Some((namespace, _)) => self.is_within(namespace),
        }
    }

    /// Whether the frame is the `MoveNext` of the state machine that was generated for the method.
    pub(super) fn is_state_machine_of(&self, method: &Signature) -> bool {
        let Some(type_path) = self.name.strip_suffix(".MoveNext") else { return false };
        let machine = type_path.rsplit('.').next().unwrap_or_default();
        let name = normalise(&method.name);
        // C# names the state machine `<Name>d__1`, and Visual Basic `VB$StateMachine_1_Name`.
        machine.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix('d') == Some(&name)
            || machine.starts_with("VBStateMachine") && machine.ends_with(&name)
    }

    pub(super) fn has_parameters_of(&self, method: &Signature) -> bool {
        let Some(own) = &self.parameters else { return true };
        let is_alike =
            |(own, called): (&String, &String)| called.is_empty() || is_type(own, called);
        own.len() == method.parameters.len() && own.iter().zip(&method.parameters).all(is_alike)
    }

    /// Whether a delegate with this `Invoke` can have the frame's method as its target.
    pub(super) fn fits_delegate(&self, invoke: &Signature) -> bool {
        // A handler may take a base type of the delegate's, and a generic method prints `T` or `TItem`.
        let takes_anything = |own: &str| {
            let is_generic =
                own.strip_prefix('T').is_some_and(|rest| !rest.starts_with(char::is_lowercase));
            is_generic || matches!(own, "Object" | "EventArgs")
        };
        let is_alike = |(own, given): (&String, &String)| {
            given.is_empty() || takes_anything(own) || is_type(own, given)
        };
        let has_parameters = |own: &Vec<String>| {
            own.len() == invoke.parameters.len() && own.iter().zip(&invoke.parameters).all(is_alike)
        };
        !self.is_constructor() && self.parameters.as_ref().is_none_or(has_parameters)
    }

    pub(super) fn is_in_framework(&self) -> bool {
        self.name.starts_with("System.") || self.name.starts_with("Interop.")
    }

    /// Whether the name is like an async method's. A trace does not say which methods are async.
    pub(super) fn looks_async(&self) -> bool {
        self.name.contains("Async") || self.name.contains("Await")
    }

    /// Whether the frame may be an iterator's, sync or async, that is asked for its next element.
    pub(super) fn is_in_sequence(&self) -> bool {
        self.is_move_next() || self.name.ends_with(".GetResult")
    }

    pub(super) fn is_constructor(&self) -> bool {
        self.name.ends_with("..ctor")
    }

    pub(super) fn is_static_constructor(&self) -> bool {
        self.name.ends_with("..cctor")
    }

    pub(super) fn is_move_next(&self) -> bool {
        self.name.ends_with(".MoveNext")
    }
}
