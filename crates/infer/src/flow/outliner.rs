//! From a method's row to its outline.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use ilsym_pdb::internal::{Members, MethodBody, Operation, Shape};
use ilsym_pdb::{Budget, Error, MethodRow, Token};

use super::blocks::follow;
use super::machine::Method;
use super::state::{Id, Member, Slot, State, Value};
use crate::site::{Origin, Outline, Position};

/// Makes the outlines of one assembly's methods.
#[derive(Default)]
pub(crate) struct Outliner {
    /// By type, the read-only static fields that its static constructor always sets.
    initialised: HashMap<Token, Vec<Member>>,
}

impl Outliner {
    /// The work is charged to `budget`, since any number of methods can share one body.
    pub(crate) fn outline(
        &mut self,
        members: &Members<'_>,
        row: MethodRow,
        budget: &mut Budget,
    ) -> Result<Outline, Error> {
        let header = members.header(row)?;
        let Some(body) = members.body(row)? else {
            return Ok(Outline { header, ..Outline::default() });
        };
        let mut method = read_method(members, row, &body, budget)?;
        // A static constructor may read a field before it sets it.
        if members.method(row.token())?.name != ".cctor" {
            for instruction in method.instructions.iter() {
                if let Operation::LoadStatic(field) = instruction.operation
                    && self.is_initialised(members, field, budget)?
                {
                    method.initialised.insert(field);
                }
            }
        }
        let findings = follow(&method, budget)?;
        Ok(Outline {
            header,
            il_bytes: body.code.len() as u32,
            has_handlers: !body.handlers.is_empty(),
            never_returns_null: findings.iter().all(|it| !it.may_return_null),
            sites: findings.into_iter().flat_map(|it| it.sites).collect(),
        })
    }

    fn is_initialised(
        &mut self,
        members: &Members<'_>,
        token: Token,
        budget: &mut Budget,
    ) -> Result<bool, Error> {
        let field = members.field(token)?;
        let Some(owner) =
            field.owner.filter(|_| field.is_read_only && field.shape == Shape::Object)
        else {
            return Ok(false);
        };
        let set = self.initialised.entry(owner);
        Ok(set
            .or_insert_with(|| set_by_initialiser(members, owner, budget).unwrap_or_default())
            .contains(&Member::Field(token)))
    }
}

/// The fields that are not null whenever a type's static constructor returns.
fn set_by_initialiser(
    members: &Members<'_>,
    ty: Token,
    budget: &mut Budget,
) -> Option<Vec<Member>> {
    let row = members.initialiser(ty)?;
    let body = members.body(row).ok()??;
    let findings = follow(&read_method(members, row, &body, budget).ok()?, budget).ok()?;
    findings.into_iter().filter_map(|it| it.set_fields).reduce(|mut common, set| {
        common.retain(|field| set.contains(field));
        common
    })
}

fn read_method<'m>(
    members: &'m Members<'m>,
    row: MethodRow,
    body: &'m MethodBody<'_>,
    budget: &mut Budget,
) -> Result<Method<'m>, Error> {
    budget.spend(body.code.len() + body.handlers.len())?;
    let (entry, argument_count) = entry_state(members, row, body)?;
    budget.spend(entry.size())?;
    let instructions = body.instructions()?;
    Ok(Method {
        members,
        instructions,
        handlers: &body.handlers,
        entry,
        argument_count,
        initialised: HashSet::new(),
        properties: RefCell::default(),
    })
}

fn entry_state(
    members: &Members<'_>,
    row: MethodRow,
    body: &MethodBody<'_>,
) -> Result<(State, u32), Error> {
    let shape = members.method(row.token())?.shape;
    let arguments = shape.has_this.then_some(Shape::Object).into_iter().chain(shape.parameters);
    let mut state = State::default();
    for (position, argument) in Position::all(shape.has_this).zip(arguments) {
        let id = Id::Initial(Slot(state.variables.len() as u32));
        state
            .variables
            .push(Value { origin: Origin::Argument(position), ..Value::new(id, argument) });
    }
    let argument_count = state.variables.len() as u32;
    for (slot, local) in (argument_count..).zip(members.locals(body)?) {
        state.variables.push(Value::new(Id::Initial(Slot(slot)), local));
    }
    state.declared = state.variables.iter().map(|variable| variable.shape).collect();
    Ok((state, argument_count))
}
