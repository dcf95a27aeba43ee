//! Comparing the name of a called method with that of a frame.

use crate::site::Signature;

/// A frame of a trace, as far as its text tells.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Frame {
    /// Its type and method, in the form of `plain`.
    pub(super) name: String,
    /// The last part of each parameter's type. `None` if its form prints none.
    parameters: Option<Vec<String>>,
}

/// Keeps only what all runtimes print alike, and no wrapping changes.
fn plain(name: &str) -> String {
    let kept = |c: char| match c {
        '.' | '+' | '/' | ':' | '-' => Some('.'),
        _ => c.is_ascii_alphanumeric().then_some(c),
    };
    name.chars().filter_map(kept).collect()
}

fn last_part(name: &str) -> String {
    plain(name).rsplit('.').next().unwrap_or_default().to_owned()
}

impl Frame {
    /// `name` is the type and the method. No name has generic arguments.
    pub fn new(name: &str, parameter_types: Option<&[String]>) -> Self {
        let parameters =
            parameter_types.map(|types| types.iter().map(|it| last_part(it)).collect());
        Self { name: plain(name), parameters }
    }

    /// Whether it has the method's type and name, whatever its parameters are.
    pub(super) fn is_overload_of(&self, method: &Signature) -> bool {
        // F# allows spaces in names, and a frame gives only the last word.
        let declared = format!("{}.{}", method.declaring_type, method.name);
        plain(declared.rsplit(' ').next().unwrap_or_default()) == self.name
    }

    /// Whether it has the method's own name, as an override does. An explicit implementation has
    /// the interface's name before that.
    pub(super) fn is_namesake_of(&self, method: &Signature) -> bool {
        self.name.strip_suffix(&plain(&method.name)).is_some_and(|rest| rest.ends_with('.'))
    }

    fn is_within(&self, outer: &str) -> bool {
        self.name.strip_prefix(&plain(outer)).is_some_and(|rest| rest.starts_with('.'))
    }

    pub(super) fn is_in_type_of(&self, method: &Signature) -> bool {
        self.is_within(&method.declaring_type)
    }

    pub(super) fn is_in_namespace_of(&self, method: &Signature) -> bool {
        match method.declaring_type.rsplit_once('.') {
            // Nearly all that is not at hand lies below `System`.
            None | Some(("System", _)) => self.is_in_type_of(method),
            Some((namespace, _)) => self.is_within(namespace),
        }
    }

    /// Whether it is the `MoveNext` of a state machine that is named for the method.
    pub(super) fn is_body_of(&self, method: &Signature) -> bool {
        let machine = self.name.strip_suffix(".MoveNext").and_then(|it| it.rsplit('.').next());
        let numberless = machine.map(|it| it.trim_end_matches(|c: char| c.is_ascii_digit()));
        let name = plain(&method.name);
        // C# calls it `<Name>d__1`, and Visual Basic `VB$StateMachine_1_Name`.
        numberless.is_some_and(|it| it.strip_suffix('d') == Some(&name))
            || machine.is_some_and(|it| it.starts_with("VBStateMachine") && it.ends_with(&name))
    }

    pub(super) fn has_parameters_of(&self, method: &Signature) -> bool {
        let Some(own) = &self.parameters else { return true };
        let is_alike =
            |(own, called): (&String, &String)| called.is_empty() || *own == last_part(called);
        own.len() == method.parameters.len() && own.iter().zip(&method.parameters).all(is_alike)
    }

    /// A delegate may supply its target's first argument, or take the target's object as one.
    pub(super) fn may_be_target_of(&self, invoke: &Signature) -> bool {
        self.parameters.as_ref().is_none_or(|own| own.len().abs_diff(invoke.parameters.len()) <= 1)
    }

    pub(super) fn is_constructor(&self) -> bool {
        self.name.ends_with("..ctor")
    }

    pub(super) fn is_static_constructor(&self) -> bool {
        self.name.ends_with("..cctor")
    }

    /// Whether it is printed as the `MoveNext` of a state machine.
    pub(super) fn is_move_next(&self) -> bool {
        self.name.ends_with(".MoveNext")
    }

    /// Whether it only passes on the exception of a task that was awaited.
    pub fn is_await_plumbing(&self) -> bool {
        crate::framework::is_await_plumbing(&self.name)
    }
}
