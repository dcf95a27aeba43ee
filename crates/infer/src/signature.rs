//! The name and parameter types of a called method, in a form that compares across assemblies.

use ilsym_cache::Names;
use ilsym_cache::internal::plain_parameters;
use ilsym_pdb::internal::Members;
use ilsym_pdb::{Error, MethodRow};

use crate::framework;
use crate::site::MemberRefRow;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Signature {
    /// The assembly that defines the method. It is empty for the caller's own assembly.
    pub(crate) assembly: String,
    /// The type's name as reflection prints it. It is empty for an array.
    pub(crate) declaring_type: String,
    pub(crate) name: String,
    /// Each parameter's type, without generic arguments or suffixes such as `[]`. An empty name
    /// matches any type.
    pub(crate) parameters: Vec<String>,
}

/// A method's type and name, which is all that most facts about the framework depend on.
#[derive(Clone, Copy)]
pub(crate) struct MethodName<'n> {
    pub(crate) declaring_type: &'n str,
    pub(crate) name: &'n str,
}

impl MethodName<'_> {
    pub(crate) fn is_constructor(self) -> bool {
        self.name == ".ctor"
    }
}

impl Signature {
    pub(crate) fn of_definition(names: &Names<'_>, row: MethodRow) -> Option<Self> {
        let method = names.method(row.0)?;
        // A cache does not mark generic parameters, so any type without a namespace may be one.
        let bare_type = |ty: &str| {
            let bare = ty.split(['[', '&', '*']).next().unwrap_or_default();
            if bare.contains('.') { bare.to_owned() } else { String::new() }
        };
        Some(Self {
            assembly: String::new(),
            declaring_type: method.declaring_type().to_owned(),
            name: method.name().to_owned(),
            parameters: plain_parameters(&method).iter().map(|(ty, _)| bare_type(ty)).collect(),
        })
    }

    pub(crate) fn of_reference(members: &Members<'_>, row: MemberRefRow) -> Result<Self, Error> {
        let method = members.method(row.token())?;
        let assembly = method.owner.and_then(|owner| members.assembly_of(owner));
        let declaring_type = method.owner.map(|owner| members.type_name(owner)).transpose()?;
        let declaring_type = declaring_type.unwrap_or_default();
        // A frame prints its method's generic parameters, but a delegate's target has real types.
        let type_arguments = if framework::is_generic_delegate(&declaring_type) {
            members.generic_arguments(row.token())?
        } else {
            Vec::new()
        };
        Ok(Self {
            assembly: assembly.unwrap_or_default().into_owned(),
            declaring_type,
            parameters: members.parameter_types(&method, &type_arguments)?,
            name: method.name.into_owned(),
        })
    }

    pub(crate) fn method_name(&self) -> MethodName<'_> {
        MethodName { declaring_type: &self.declaring_type, name: &self.name }
    }

    pub(crate) fn is_constructor(&self) -> bool {
        self.method_name().is_constructor()
    }
}
