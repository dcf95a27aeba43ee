//! Reading a method's body, running the analysis on it, and collecting the results.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use ilsym_pdb::internal::{Members, MethodBody, Operation, Shape};
use ilsym_pdb::{Budget, Error, MethodRow, Token};

use super::blocks::analyse;
use super::interpreter::MethodContext;
use super::state::{Member, Slot, State, Value, ValueId};
use crate::site::{MethodSummary, Origin, Position};

/// Summarises the methods of one assembly.
#[derive(Default)]
pub(crate) struct Summariser {
    /// For each type, the read-only static fields that its static constructor always sets.
    initialised_fields: HashMap<Token, Vec<Member>>,
}

impl Summariser {
    /// The work is charged to `budget`, because any number of methods can share one large body.
    pub(crate) fn summarise(
        &mut self,
        members: &Members<'_>,
        row: MethodRow,
        budget: &mut Budget,
    ) -> Result<MethodSummary, Error> {
        let header = members.header(row)?;
        let Some(body) = members.body(row)? else {
            return Ok(MethodSummary { header, ..MethodSummary::default() });
        };
        let mut method = read_method(members, row, &body, budget)?;
        // A static constructor may read a field before it sets it.
        if members.method(row.token())?.name != ".cctor" {
            for instruction in method.instructions.iter() {
                if let Operation::LoadStatic(field) = instruction.operation
                    && self.is_initialised(members, field, budget)?
                {
                    method.initialised_fields.insert(field);
                }
            }
        }
        let blocks = analyse(&method, budget)?;
        Ok(MethodSummary {
            header,
            il_bytes: body.code.len() as u32,
            has_handlers: !body.handlers.is_empty(),
            never_returns_null: blocks.iter().all(|block| !block.may_return_null),
            sites: blocks.into_iter().flat_map(|block| block.sites).collect(),
        })
    }

    fn is_initialised(
        &mut self,
        members: &Members<'_>,
        token: Token,
        budget: &mut Budget,
    ) -> Result<bool, Error> {
        let field = members.field(token)?;
        let is_candidate = field.is_read_only && field.shape == Shape::Object;
        let Some(owner) = field.owner.filter(|_| is_candidate) else { return Ok(false) };
        let find_fields = || static_constructor_fields(members, owner, budget).unwrap_or_default();
        let fields = self.initialised_fields.entry(owner).or_insert_with(find_fields);
        Ok(fields.contains(&Member::Field(token)))
    }
}

/// The fields that are not null whenever a type's static constructor returns.
fn static_constructor_fields(
    members: &Members<'_>,
    ty: Token,
    budget: &mut Budget,
) -> Option<Vec<Member>> {
    let row = members.initialiser(ty)?;
    let body = members.body(row).ok()??;
    let blocks = analyse(&read_method(members, row, &body, budget).ok()?, budget).ok()?;
    blocks.into_iter().filter_map(|block| block.set_fields).reduce(|mut common, set| {
        common.retain(|field| set.contains(field));
        common
    })
}

fn read_method<'m>(
    members: &'m Members<'m>,
    row: MethodRow,
    body: &'m MethodBody<'_>,
    budget: &mut Budget,
) -> Result<MethodContext<'m>, Error> {
    budget.spend(body.code.len() + body.handlers.len())?;
    let (entry, argument_count) = entry_state(members, row, body)?;
    budget.spend(entry.size())?;
    Ok(MethodContext {
        members,
        instructions: body.instructions()?,
        handlers: &body.handlers,
        entry,
        argument_count,
        initialised_fields: HashSet::new(),
        properties: RefCell::default(),
    })
}

/// Returns the state on entry to the method, and the number of its arguments.
fn entry_state(
    members: &Members<'_>,
    row: MethodRow,
    body: &MethodBody<'_>,
) -> Result<(State, u32), Error> {
    let shape = members.method(row.token())?.shape;
    let arguments = shape.has_this.then_some(Shape::Object).into_iter().chain(shape.parameters);
    let mut state = State::default();
    for (position, argument) in Position::all(shape.has_this).zip(arguments) {
        let id = ValueId::Initial(Slot(state.variables.len() as u32));
        let origin = Origin::Argument(position);
        state.variables.push(Value { origin, ..Value::new(id, argument) });
    }
    let argument_count = state.variables.len() as u32;
    for (slot, local) in (argument_count..).zip(members.locals(body)?) {
        state.variables.push(Value::new(ValueId::Initial(Slot(slot)), local));
    }
    state.declared = state.variables.iter().map(|variable| variable.shape).collect();
    Ok((state, argument_count))
}
