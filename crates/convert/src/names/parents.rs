//! Finding the method around a Visual Basic lambda, from where the two lie in the source.

use std::collections::{BTreeMap, HashMap};

use ilsym_cache::StateMachine;
use ilsym_cache::internal::Definitions as Section;
use ilsym_pdb::{Budget, DocumentRow, LimitExceeded, SequencePoint};

use crate::pdb::Pdb;

/// How Visual Basic starts a lambda's name, which does not say which method it is in.
const LAMBDA_PREFIX: &str = "_Lambda$";

/// A document, a line and a column.
type SourcePosition = (DocumentRow, u32, u16);

/// Each such lambda's row, in order, with the row of the method whose statement contains it.
pub(super) fn of_unnamed_lambdas(
    pdb: &Pdb<'_>,
    section: &Section,
    state_machines: &[StateMachine],
    budget: &mut Budget,
) -> Result<Vec<(u32, u32)>, LimitExceeded> {
    if !section.identifiers.contains(LAMBDA_PREFIX) {
        return Ok(Vec::new());
    }
    let is_lambda = |&name: &u32| section.identifiers[name as usize..].starts_with(LAMBDA_PREFIX);
    let kickoffs: HashMap<u32, u32> =
        state_machines.iter().map(|machine| (machine.move_next, machine.kickoff)).collect();
    let mut lambda_starts: BTreeMap<u32, SourcePosition> = BTreeMap::new();
    let mut statements: BTreeMap<SourcePosition, (SourcePosition, u32)> = BTreeMap::new();
    pdb.for_each_point(budget, |row, point| {
        let Ok(SequencePoint { document, span: Some(span), .. }) = point else {
            return Ok::<_, LimitExceeded>(());
        };
        let declared = kickoffs.get(&row.0).copied().unwrap_or(row.0);
        let start = (document, span.start_line, span.start_column);
        if section.names.get(declared as usize - 1).is_some_and(is_lambda) {
            lambda_starts.entry(declared).or_insert(start);
        } else {
            statements.insert(start, ((document, span.end_line, span.end_column), declared));
        }
        Ok(())
    })?;
    let with_parent = |(lambda, start): (u32, SourcePosition)| {
        let (_, &(end, parent)) = statements.range(..=start).next_back()?;
        (start < end).then_some((lambda, parent))
    };
    Ok(lambda_starts.into_iter().filter_map(with_parent).collect())
}
