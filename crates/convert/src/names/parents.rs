//! Finding the method around a Visual Basic lambda, from where the two lie in the source.

use std::collections::{BTreeMap, HashMap};

use ilsym_pdb::{Budget, DocumentRow, LimitExceeded, MethodName, PortablePdb};

use super::generated::is_unnamed_lambda;

/// A document, a line and a column.
type Place = (DocumentRow, u32, u16);

/// Maps each such lambda's row to the row of the declared method whose statement contains it.
pub(super) fn of_unnamed_lambdas(
    pdb: &PortablePdb<'_>,
    methods: &[Option<MethodName>],
    kickoffs: &HashMap<u32, u32>,
    budget: &mut Budget,
) -> Result<HashMap<u32, u32>, LimitExceeded> {
    let is_lambda = |method: &Option<MethodName>| {
        method.as_ref().is_some_and(|method| is_unnamed_lambda(&method.name))
    };
    if !methods.iter().any(is_lambda) {
        return Ok(HashMap::new());
    }
    let mut lambda_starts: HashMap<u32, Place> = HashMap::new();
    let mut statements: BTreeMap<Place, (Place, u32)> = BTreeMap::new();
    for (row, points) in pdb.methods() {
        let declared = kickoffs.get(&row.0).copied().unwrap_or(row.0);
        let in_lambda = methods.get(declared as usize - 1).is_some_and(is_lambda);
        budget.spend(points.encoded_len())?;
        for (document, span) in
            points.flatten().filter_map(|point| Some((point.document, point.span?)))
        {
            let (start, end) = (
                (document, span.start_line, span.start_column),
                (document, span.end_line, span.end_column),
            );
            if in_lambda {
                lambda_starts.entry(declared).or_insert(start);
            } else {
                statements.insert(start, (end, declared));
            }
        }
    }
    let parent = |start: Place| {
        statements
            .range(..=start)
            .next_back()
            .filter(|(_, (end, _))| start < *end)
            .map(|(_, &(_, row))| row)
    };
    Ok(lambda_starts
        .into_iter()
        .filter_map(|(lambda, start)| Some((lambda, parent(start)?)))
        .collect())
}
