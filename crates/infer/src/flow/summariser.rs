//! Reading a method's body, running the analysis on it, and collecting the results.

use std::cell::RefCell;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use ilsym_pdb::internal::{
    CallShape, Instruction, Members, MethodBody, MethodReference, Operation, Shape,
};
use ilsym_pdb::{Budget, Error, LimitExceeded, MethodRow, Token};

use super::blocks::analyse;
use super::graph::add_inputs;
use super::interpreter::{BlockResult, MethodContext};
use super::operands::Operands;
use super::spares::Spares;
use super::state::{Fact, State, Value};
use super::value_id::{Member, Slot, ValueId};
use crate::framework::FieldRole;
use crate::site::{MethodSummary, Origin, Position, SiteKind};

/// With fewer variables than this, merging them all is quicker than finding the live ones.
const MIN_VARIABLES_FOR_LIVENESS: usize = 16;

/// Summarises the methods of one assembly.
pub(crate) struct Summariser {
    operands: Operands,
    spares: Spares,
    /// For each type, the read-only static fields that its static constructor always sets.
    initialised_fields: RefCell<HashMap<Token, Vec<Member>>>,
    /// This is `None` if the assembly has too much IL to search.
    delegate_targets: Option<HashSet<MethodRow>>,
    targets_core: bool,
    min_variables_for_liveness: usize,
}

impl Summariser {
    pub(crate) fn new(members: &Members<'_>, budget: &mut Budget) -> Self {
        Self {
            operands: Operands::default(),
            spares: Spares::default(),
            initialised_fields: RefCell::default(),
            delegate_targets: members.delegate_targets(budget).ok(),
            targets_core: members.targets_core(),
            min_variables_for_liveness: MIN_VARIABLES_FOR_LIVENESS,
        }
    }

    /// The work is charged to `budget`, because any number of methods can share one large body.
    pub(crate) fn summarise(
        &self,
        members: &Members<'_>,
        row: MethodRow,
        budget: &mut Budget,
    ) -> Result<MethodSummary, Error> {
        let header = members.header(row)?;
        let own = members.method(row.token())?;
        let returns_value = Some(own.shape.result != Shape::Void);
        let Some(body) = members.body(row)? else {
            return Ok(MethodSummary { header, returns_value, ..MethodSummary::default() });
        };
        let mut method = self.read_method(members, &own, &body, budget)?;
        // A static constructor may read a field before it sets it.
        if !method.is_static_constructor {
            for instruction in &method.instructions {
                if let Operation::LoadStatic(field) = instruction.operation
                    && self.is_initialised(members, field, budget)?
                {
                    method.initialised_fields.push(field);
                }
            }
        }
        method.initialised_fields.sort_unstable();
        let (mut sites, mut never_returns_null) =
            (Vec::with_capacity(method.instructions.len() / 2), true);
        analyse(&method, budget, |block| {
            never_returns_null &= !block.may_return_null;
            sites.append(&mut block.sites);
        })?;
        // .NET Core reports a rethrown exception only where it first passed through the method.
        sites.retain(|site| !(self.targets_core && matches!(site.kind, SiteKind::Rethrow(_))));
        add_inputs(&mut sites, &method)?;
        method.recycle();
        Ok(MethodSummary {
            header,
            il_bytes: body.code.len() as u32,
            has_handlers: !body.handlers.is_empty(),
            never_returns_null,
            returns_value,
            has_no_delegate: self.delegate_targets.as_ref().is_some_and(|all| !all.contains(&row)),
            sites,
        })
    }

    fn is_initialised(
        &self,
        members: &Members<'_>,
        token: Token,
        budget: &mut Budget,
    ) -> Result<bool, Error> {
        let field = self.operands.field(members, token)?;
        let is_candidate = field.is_read_only && field.shape == Shape::Object;
        let Some(owner) = field.owner.filter(|_| is_candidate) else { return Ok(false) };
        let find_fields =
            || self.fields_set_by_initialiser(members, owner, budget).unwrap_or_default();
        let mut known = self.initialised_fields.borrow_mut();
        Ok(known.entry(owner).or_insert_with(find_fields).contains(&Member::Field(token)))
    }

    /// The fields that are not null whenever a type's static constructor returns.
    fn fields_set_by_initialiser(
        &self,
        members: &Members<'_>,
        ty: Token,
        budget: &mut Budget,
    ) -> Option<Vec<Member>> {
        let row = members.initialiser(ty)?;
        let (own, body) = (members.method(row.token()).ok()?, members.body(row).ok()??);
        let method = self.read_method(members, &own, &body, budget).ok()?;
        let mut common: Option<Vec<Member>> = None;
        let keep_common = |block: &mut BlockResult| match (&mut common, block.set_fields.take()) {
            (Some(common), Some(set)) => common.retain(|field| set.contains(field)),
            (common @ None, set) => *common = set,
            (Some(_), None) => {}
        };
        analyse(&method, budget, keep_common).ok()?;
        common
    }

    fn read_method<'m>(
        &'m self,
        members: &'m Members<'m>,
        own: &MethodReference<'_>,
        body: &'m MethodBody<'_>,
        budget: &mut Budget,
    ) -> Result<MethodContext<'m>, Error> {
        LimitExceeded::check("a method's IL", body.code.len() as u64, ValueId::MAX_OFFSET.into())?;
        budget.spend(body.code.len() + body.handlers.len())?;
        let mut entry = self.spares.copy_of(&State::default());
        let argument_count = add_variables(&mut entry, members, &own.shape, body)?;
        budget.spend(entry.size())?;
        let (mut instructions, mut indexes) =
            (self.spares.instructions.take(), self.spares.indexes.take());
        let switches = body.read_instructions(&mut instructions)?;
        index_by_offset(&instructions, body.code.len(), &mut indexes);
        let mut method = MethodContext {
            members,
            operands: &self.operands,
            spares: &self.spares,
            indexes,
            instructions,
            switches,
            handlers: &body.handlers,
            entry,
            argument_count,
            returns_task: self.operands.named_type(members, own.shape.result_type)?.is_task,
            is_static_constructor: own.name == ".cctor",
            merges_only_live: false,
            hoisted_fields: HashMap::default(),
            initialised_fields: Vec::new(),
            edges: self.spares.edges.take().into(),
        };
        if own.name == "MoveNext" {
            hoist_fields(&mut method, own.owner)?;
        }
        method.merges_only_live = method.entry.variables.len() >= self.min_variables_for_liveness;
        Ok(method)
    }
}

/// Gives each field of an async method's state machine a variable. An iterator gets none, since its
/// code can start after any `yield`.
fn hoist_fields(method: &mut MethodContext<'_>, machine: Option<Token>) -> Result<(), Error> {
    use Operation::{LoadField, LoadFieldAddress, StoreField};
    let mut fields = BTreeMap::new();
    for instruction in &method.instructions {
        if let LoadField(token) | LoadFieldAddress(token) | StoreField(token) =
            instruction.operation
            && let field = method.operands.field(method.members, token)?
            && field.owner == machine
        {
            fields.insert(token, field);
        }
    }
    let has = |role: FieldRole| fields.values().any(|field| field.role == role);
    if !has(FieldRole::MachineState) || !has(FieldRole::AsyncBuilder) || has(FieldRole::Yielded) {
        return Ok(());
    }
    for (token, field) in fields {
        let slot = Slot(method.entry.variables.len() as u32);
        let fact =
            if field.role == FieldRole::MachineState { Fact::ResumePoint } else { Fact::None };
        let value = Value { fact, ..Value::new(ValueId::initial(slot), field.loaded_shape()) };
        method.entry.variables.push(value);
        method.hoisted_fields.insert(token, slot);
    }
    Ok(())
}

/// For each IL offset, stores how many instructions start before it. `indexes` must be empty.
fn index_by_offset(instructions: &[Instruction], il_bytes: usize, indexes: &mut Vec<u32>) {
    indexes.resize(il_bytes + 1, 0);
    instructions.iter().for_each(|instruction| indexes[instruction.offset as usize + 1] = 1);
    let mut count = 0;
    for index in indexes {
        count += *index;
        *index = count;
    }
}

/// Adds the arguments and the locals to `state`, and returns the number of arguments.
fn add_variables(
    state: &mut State,
    members: &Members<'_>,
    shape: &CallShape,
    body: &MethodBody<'_>,
) -> Result<u32, Error> {
    let this = shape.has_this.then_some(Shape::Object);
    let arguments = this.into_iter().chain(shape.parameters.iter().copied());
    for (position, argument) in Position::all(shape.has_this).zip(arguments) {
        let id = ValueId::initial(Slot(state.variables.len() as u32));
        let origin = Origin::Argument(position);
        state.variables.push(Value { origin, ..Value::new(id, argument) });
    }
    let argument_count = state.variables.len() as u32;
    for (slot, local) in (argument_count..).zip(members.locals(body)?) {
        state.variables.push(Value::new(ValueId::initial(Slot(slot)), local));
    }
    Ok(argument_count)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use ilsym_pdb::{Assembly, Limits};
    use ilsym_testkit::{files_under, fixture};

    use super::*;

    /// Analyses each method in the folder's assemblies twice, and returns how many were compared.
    fn compare_with_and_without_liveness(folder: &str) -> u32 {
        let (limits, mut method_count) = (Limits::default(), 0);
        for path in files_under(Path::new(folder)) {
            let bytes = std::fs::read(&path).unwrap();
            let Ok(assembly) = Assembly::parse(&bytes) else { continue };
            let members = Members::of(&assembly, &limits).unwrap();
            let budget = || limits.budget(bytes.len());
            let summarisers = [0, usize::MAX].map(|min_variables_for_liveness| Summariser {
                min_variables_for_liveness,
                ..Summariser::new(&members, &mut budget())
            });
            for row in (1..=members.method_count()).map(MethodRow) {
                let [with, without] =
                    summarisers.each_ref().map(|each| each.summarise(&members, row, &mut budget()));
                // Without liveness, the largest methods exceed the limit on work.
                let Ok(without) = without else { continue };
                assert_eq!(with.unwrap(), without, "{row:?} of {}", path.display());
                method_count += 1;
            }
        }
        method_count
    }

    #[test]
    fn liveness_changes_no_site() {
        assert!(compare_with_and_without_liveness(&fixture("inference")) > 1_000);
    }

    #[test]
    #[ignore = "needs the reference kit"]
    fn with_kit_liveness_changes_no_site_in_the_corpus() {
        let corpus = std::env::var("ILSYM_KIT_CORPUS").expect("ILSYM_KIT_CORPUS names the corpus");
        for package in ["autorest-classic", "fable"] {
            assert!(compare_with_and_without_liveness(&format!("{corpus}/{package}")) > 20_000);
        }
    }
}
