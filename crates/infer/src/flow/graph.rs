//! Which values each value was made from. Following these edges backwards from a site finds its
//! inputs: the literals, delegates and tasks that reach it.

use ilsym_pdb::Error;
use ilsym_pdb::internal::Operation;

use super::interpreter::MethodContext;
use super::value_id::ValueId;
use crate::framework::Effect;
use crate::literal::Literal;
use crate::site::{Input, Site, SiteKind};

/// The most values that are examined for one site, and the most inputs that it keeps.
const MAX_VALUES: usize = 64;
const MAX_INPUTS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub(super) value: ValueId,
    pub(super) source: ValueId,
}

pub(super) struct Graph {
    /// They are sorted by `value`.
    edges: Vec<Edge>,
    /// The values to examine for one site. It is a field only so that it is allocated once.
    queue: Vec<(ValueId, Reach)>,
}

/// What can still reach the site from the value that is being examined.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Reach {
    literals: bool,
    methods: bool,
    /// This is true until the backward search crosses a call. All the arguments of that first call
    /// count as inputs.
    is_before_first_call: bool,
}

impl Graph {
    pub(super) fn new(mut edges: Vec<Edge>) -> Self {
        edges.sort_unstable();
        edges.dedup();
        Self { edges, queue: Vec::new() }
    }

    pub(super) fn add_inputs(
        &mut self,
        site: &mut Site,
        method: &MethodContext<'_>,
    ) -> Result<(), Error> {
        let own = ValueId::result_of(site.offset);
        let is_throw = matches!(site.kind, SiteKind::Throw(_));
        let reach = Reach { literals: true, methods: !is_throw, is_before_first_call: true };
        let Self { edges, queue } = self;
        queue.clear();
        let callee = match site.kind {
            SiteKind::Call(call) => {
                let called = method.called_by(method.operation_at(site.offset))?;
                if called.is_some_and(|called| called.only_builds_value) {
                    return Ok(());
                }
                queue.push((own, reach));
                Some(call.callee)
            }
            SiteKind::Throw(callee) | SiteKind::Await(callee) | SiteKind::ReturnTask(callee) => {
                queue.extend(sources(edges, own).map(|source| (source, reach)));
                callee
            }
            _ => return Ok(()),
        };
        let is_task = !matches!(site.kind, SiteKind::Call(_));
        let mut inputs = Vec::new();
        let mut next = 0;
        while let Some(&(value, reach)) = queue.get(next).filter(|_| next < MAX_VALUES) {
            next += 1;
            let reach = visit(value, reach, is_task, method, &mut inputs)?;
            for source in sources(edges, value).filter(|_| reach.literals || reach.methods) {
                if queue.len() < MAX_VALUES && !queue.contains(&(source, reach)) {
                    queue.push((source, reach));
                }
            }
        }
        inputs.retain(|input| Some(*input) != callee.map(Input::Method));
        inputs.truncate(MAX_INPUTS);
        inputs.sort_unstable();
        inputs.dedup();
        site.inputs = inputs.into();
        Ok(())
    }
}

fn sources(edges: &[Edge], value: ValueId) -> impl Iterator<Item = ValueId> {
    let start = edges.partition_point(|edge| edge.value < value);
    let own = edges[start..].iter().take_while(move |edge| edge.value == value);
    own.map(|edge| edge.source).take(MAX_VALUES)
}

/// Adds the inputs that `value` itself stands for, and returns what can reach through it.
fn visit(
    value: ValueId,
    reach: Reach,
    is_task: bool,
    method: &MethodContext<'_>,
    inputs: &mut Vec<Input>,
) -> Result<Reach, Error> {
    let Some(offset) = value.instruction() else { return Ok(reach) };
    let operation = method.operation_at(offset);
    match operation {
        Some(&Operation::Text(token)) if reach.literals => {
            let literals = method.operands.literals(method.members, token);
            inputs.extend(literals.iter().copied().map(Input::Literal));
        }
        Some(&(Operation::Function(token) | Operation::VirtualFunction(token)))
            if reach.methods =>
        {
            inputs.push(Input::Method(method.operands.method(method.members, token)?.callee));
        }
        _ => {}
    }
    let Some(called) = method.called_by(operation)? else { return Ok(reach) };
    if called.effect == Effect::WrapsTask {
        return Ok(reach);
    }
    if called.starts_deferred_work && reach.methods {
        inputs.push(Input::Method(called.callee));
    }
    if reach.is_before_first_call {
        let types: &[Literal] = &called.generic_arguments;
        inputs.extend(types.iter().copied().map(Input::Literal));
        return Ok(Reach { is_before_first_call: false, ..reach });
    }
    // `ToList` runs the lambdas of its query, but the tasks that they return are still in the list.
    let passes_methods = called.passes_methods || is_task && called.collects_sequence;
    Ok(Reach {
        literals: reach.literals && called.passes_literals,
        methods: reach.methods && passes_methods,
        is_before_first_call: false,
    })
}
