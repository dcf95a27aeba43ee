//! What the analysis needs to know of the methods, fields, types and strings that instructions refer to.
//! Each is worked out once for a whole assembly.

use std::cell::{OnceCell, RefCell};

use foldhash::HashMap;
use ilsym_pdb::internal::{CallShape, FieldReference, Members, Shape};
use ilsym_pdb::{Error, Token};
use smallvec::SmallVec;

use super::by_token::ByToken;
use super::value_id::Member;
use crate::framework::{self, Effect, FieldRole};
use crate::literal::Literal;
use crate::signature::MethodName;
use crate::site::Callee;

pub(super) struct CalledMethod {
    pub(super) callee: Callee,
    pub(super) shape: CallShape,
    /// The declaring type, or `None` for a method of an array.
    pub(super) owner: Option<Token>,
    pub(super) is_framework: bool,
    pub(super) effect: Effect,
    /// The property that it belongs to, if it is an accessor.
    pub(super) property: Member,
    pub(super) never_returns_null: bool,
    /// It returns a task or a sequence, whose code may run later and be seen in a trace.
    pub(super) starts_deferred_work: bool,
    /// Its result may contain the text of its arguments.
    pub(super) passes_literals: bool,
    /// Its result may hold the delegates, tasks and sequences among its arguments.
    pub(super) passes_methods: bool,
    pub(super) collects_sequence: bool,
    /// It only makes a string, an exception or an awaiter, so its own site needs no inputs.
    pub(super) only_builds_value: bool,
    /// The names of its generic arguments, where a message might have them.
    pub(super) generic_arguments: Vec<Literal>,
}

#[derive(Clone, Copy)]
pub(super) struct AccessedField {
    pub(super) shape: Shape,
    pub(super) is_read_only: bool,
    pub(super) owner: Option<Token>,
    pub(super) role: FieldRole,
}

impl AccessedField {
    /// An object that cannot be null is given [`Shape::Value`].
    pub(super) fn loaded_shape(self) -> Shape {
        if matches!(self.role, FieldRole::NeverNull | FieldRole::Singleton) {
            Shape::Value
        } else {
            self.shape
        }
    }
}

/// A TypeDef or a TypeRef. An array and a generic parameter have an empty name.
#[derive(Default)]
pub(super) struct NamedType {
    pub(super) name: String,
    pub(super) literal: Option<Literal>,
    pub(super) is_task: bool,
    is_deferred: OnceCell<bool>,
}

impl NamedType {
    fn is_deferred(&self) -> bool {
        *self.is_deferred.get_or_init(|| framework::is_deferred_type(&self.name))
    }
}

#[derive(Default)]
pub(super) struct Operands {
    /// The larger values are boxed, since inference may use only a few of an assembly's rows.
    types: ByToken<Box<NamedType>>,
    unnamed_type: NamedType,
    methods: ByToken<Box<CalledMethod>>,
    fields: ByToken<AccessedField>,
    strings: RefCell<HashMap<Token, SmallVec<[Literal; 2]>>>,
    /// Each property, by its type and its name.
    properties: RefCell<HashMap<(Option<Token>, String), Member>>,
}

impl Operands {
    #[inline]
    pub(super) fn method(
        &self,
        members: &Members<'_>,
        token: Token,
    ) -> Result<&CalledMethod, Error> {
        let read = || self.read_method(members, token).map(Box::new);
        Ok(self.methods.get(members, token, read)?)
    }

    fn read_method(&self, members: &Members<'_>, token: Token) -> Result<CalledMethod, Error> {
        let method = members.method(token)?;
        let declaring_type = &self.named_type(members, method.owner)?.name;
        let name = MethodName { declaring_type, name: &method.name };
        let effect = framework::effect_of(name);
        let is_framework = framework::is_framework_type(declaring_type);
        let is_constructor = name.is_constructor();
        let is_deferred = self.named_type(members, method.shape.result_type)?.is_deferred();
        let collects_sequence = framework::collects_sequence(name);
        let builds_text = framework::builds_text(name);
        let mut generic_arguments = Vec::new();
        if !is_framework || framework::names_generic_arguments(name) {
            let names = members.generic_arguments(token)?;
            generic_arguments.extend(names.iter().filter_map(|name| Literal::of_type(name)));
        }
        Ok(CalledMethod {
            callee: Callee::of(method.token),
            shape: method.shape,
            owner: method.owner,
            is_framework,
            effect,
            property: match effect {
                Effect::Getter | Effect::Setter => self.property(method.owner, name.name),
                _ => Member::Pointee,
            },
            never_returns_null: framework::never_returns_null(name),
            starts_deferred_work: is_deferred && !is_framework,
            passes_literals: is_constructor || builds_text,
            passes_methods: is_constructor || is_deferred,
            collects_sequence,
            only_builds_value: framework::only_builds_value(name, effect),
            generic_arguments,
        })
    }

    pub(super) fn named_type(
        &self,
        members: &Members<'_>,
        token: Option<Token>,
    ) -> Result<&NamedType, Error> {
        let Some(token) = token else { return Ok(&self.unnamed_type) };
        let read = || {
            let name = members.type_name(token)?;
            Ok(Box::new(NamedType {
                literal: Literal::of_type(&name),
                is_task: framework::is_task_type(&name),
                is_deferred: OnceCell::new(),
                name,
            }))
        };
        Ok(self.types.get(members, token, read)?)
    }

    /// The property that a `get_Name` or `set_Name` accessor belongs to.
    fn property(&self, owner: Option<Token>, accessor: &str) -> Member {
        let mut properties = self.properties.borrow_mut();
        let next = Member::Property(properties.len() as u32);
        *properties.entry((owner, accessor["get_".len()..].to_owned())).or_insert(next)
    }

    pub(super) fn field(
        &self,
        members: &Members<'_>,
        token: Token,
    ) -> Result<AccessedField, Error> {
        let read = || {
            let FieldReference { name, shape, is_read_only, owner } = members.field(token)?;
            Ok(AccessedField { shape, is_read_only, owner, role: FieldRole::of(&name) })
        };
        self.fields.get(members, token, read).copied()
    }

    /// Obfuscators often leave unreadable strings. Those have no literals.
    pub(super) fn literals(&self, members: &Members<'_>, token: Token) -> SmallVec<[Literal; 2]> {
        const MAX_PARTS: usize = 8;
        let read = || {
            let text = members.text(token).unwrap_or_default();
            Literal::of_string(&text).take(MAX_PARTS).collect()
        };
        self.strings.borrow_mut().entry(token).or_insert_with(read).clone()
    }
}
