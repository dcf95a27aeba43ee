//! Which values each value was made from. Following these edges backwards from a site finds its
//! inputs: the literals, delegates and tasks that reach it.

use ilsym_pdb::Error;
use ilsym_pdb::internal::Operation;
use smallvec::SmallVec;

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

struct Graph {
    edges: Edges,
    /// The values to examine for one site, and its inputs. They are fields only so that they are
    /// allocated once.
    queue: SmallVec<[(ValueId, Reach); MAX_VALUES]>,
    inputs: Inputs,
}

type Inputs = SmallVec<[Input; MAX_INPUTS]>;

/// The edges, grouped by the instruction at which their values arise.
struct Edges {
    /// Each group is sorted.
    edges: Vec<Edge>,
    /// Where each instruction's group starts.
    starts: Vec<u32>,
}

impl Edges {
    /// This is a counting sort, which is several times as fast here as comparing the edges.
    fn of(method: &MethodContext<'_>) -> Self {
        let unsorted = method.edges.borrow();
        let group = |edge: &Edge| method.index_from(edge.value.offset());
        let (mut starts, mut edges) = (method.spares.indexes.take(), method.spares.edges.take());
        starts.resize(method.instructions.len() + 2, 0);
        unsorted.iter().for_each(|edge| starts[group(edge)] += 1);
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        edges.extend_from_slice(&unsorted);
        for edge in unsorted.iter().rev() {
            let start = &mut starts[group(edge)];
            *start -= 1;
            edges[*start as usize] = *edge;
        }
        for group in starts.windows(2).filter(|group| group[1] - group[0] > 1) {
            edges[group[0] as usize..group[1] as usize].sort_unstable();
        }
        Self { edges, starts }
    }

    fn sources(&self, value: ValueId, method: &MethodContext<'_>) -> impl Iterator<Item = ValueId> {
        let index = method.index_from(value.offset());
        let group = &self.edges[self.starts[index] as usize..self.starts[index + 1] as usize];
        let own = &group[group.partition_point(|edge| edge.value < value)..];
        let own = &own[..own.partition_point(|edge| edge.value == value)];
        own.chunk_by(Edge::eq).map(|same| same[0].source).take(MAX_VALUES)
    }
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

/// Gives each site its inputs.
pub(super) fn add_inputs(sites: &mut [Site], method: &MethodContext<'_>) -> Result<(), Error> {
    if !method.instructions.iter().any(|it| may_give_input(&it.operation, method)) {
        return Ok(());
    }
    let mut graph =
        Graph { edges: Edges::of(method), queue: SmallVec::new(), inputs: Inputs::new() };
    sites.iter_mut().try_for_each(|site| graph.add_inputs(site, method))?;
    method.spares.edges.recycle(graph.edges.edges);
    method.spares.indexes.recycle(graph.edges.starts);
    Ok(())
}

/// Whether [`visit`] may find an input at this operation. Most methods have no such operation.
fn may_give_input(operation: &Operation, method: &MethodContext<'_>) -> bool {
    use Operation::{Function, Text, VirtualFunction};
    let called = method.called_by(Some(operation)).ok().flatten();
    matches!(operation, Text(_) | Function(_) | VirtualFunction(_))
        || called.is_some_and(|it| it.starts_deferred_work || !it.generic_arguments.is_empty())
}

impl Graph {
    fn add_inputs(&mut self, site: &mut Site, method: &MethodContext<'_>) -> Result<(), Error> {
        let own = ValueId::result_of(site.offset);
        let is_throw = matches!(site.kind, SiteKind::Throw(_));
        let reach = Reach { literals: true, methods: !is_throw, is_before_first_call: true };
        let Self { edges, queue, inputs } = self;
        queue.clear();
        inputs.clear();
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
                queue.extend(edges.sources(own, method).map(|source| (source, reach)));
                callee
            }
            _ => return Ok(()),
        };
        let is_task = !matches!(site.kind, SiteKind::Call(_));
        let mut next = 0;
        while let Some(&(value, reach)) = queue.get(next).filter(|_| next < MAX_VALUES) {
            next += 1;
            let reach = visit(value, reach, is_task, method, inputs)?;
            if !reach.literals && !reach.methods {
                continue;
            }
            for source in edges.sources(value, method) {
                if queue.len() < MAX_VALUES && !queue.contains(&(source, reach)) {
                    queue.push((source, reach));
                }
            }
        }
        inputs.retain(|input| Some(*input) != callee.map(Input::Method));
        inputs.truncate(MAX_INPUTS);
        inputs.sort_unstable();
        inputs.dedup();
        if !inputs.is_empty() {
            site.inputs = inputs.as_slice().into();
        }
        Ok(())
    }
}

/// Adds the inputs that `value` itself stands for, and returns what can reach through it.
fn visit(
    value: ValueId,
    reach: Reach,
    is_task: bool,
    method: &MethodContext<'_>,
    inputs: &mut Inputs,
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
