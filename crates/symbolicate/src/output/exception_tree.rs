//! Arranging an event's exceptions by the `exception_id` and `parent_id` of their mechanisms.

use std::collections::HashMap;

use serde_json::Value;

/// What an exception is to the one that holds it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Relation {
    Root,
    Cause,
    /// One of the inner exceptions of a group, such as an `AggregateException`, counted from 1.
    Member {
        number: usize,
        count: usize,
    },
}

pub(super) struct TreeNode<'e> {
    pub(super) exception: &'e Value,
    pub(super) relation: Relation,
    /// How many groups it is inside.
    pub(super) depth: usize,
}

fn mechanism_number(exception: &Value, key: &str) -> Option<u64> {
    exception["mechanism"][key].as_u64()
}

/// Every exception once, each before those that it holds.
pub(super) fn in_print_order(exceptions: &[Value]) -> Vec<TreeNode<'_>> {
    let parents = parents(exceptions);
    let mut children = vec![Vec::new(); exceptions.len()];
    for (index, parent) in parents.iter().enumerate().rev() {
        if let Some(parent) = *parent {
            children[parent].push(index);
        }
    }
    for siblings in &mut children {
        siblings.sort_by_key(|&index| mechanism_number(&exceptions[index], "exception_id"));
    }

    // If the ids form a cycle, its exceptions have no root. They are printed after the roots.
    let mut starts: Vec<usize> = (0..exceptions.len()).rev().collect();
    starts.sort_by_key(|&index| parents[index].is_some());
    let mut pending: Vec<_> =
        starts.into_iter().rev().map(|index| (index, Relation::Root, 0)).collect();
    let mut is_placed = vec![false; exceptions.len()];
    let mut order = Vec::new();
    while let Some((index, relation, depth)) = pending.pop() {
        if std::mem::replace(&mut is_placed[index], true) {
            continue;
        }
        let exception = &exceptions[index];
        order.push(TreeNode { exception, relation, depth });
        let count = children[index].len();
        let is_group = count > 1 || exception["mechanism"]["is_exception_group"] == true;
        for (position, &child) in children[index].iter().enumerate().rev() {
            pending.push(if is_group {
                (child, Relation::Member { number: position + 1, count }, depth + 1)
            } else {
                (child, Relation::Cause, depth)
            });
        }
    }
    order
}

/// The index of each exception's parent. Without ids, each exception is the cause of the next.
fn parents(exceptions: &[Value]) -> Vec<Option<usize>> {
    let numbered = exceptions.iter().enumerate();
    let id_and_index =
        |(index, exception)| Some((mechanism_number(exception, "exception_id")?, index));
    let by_id: HashMap<u64, usize> = numbered.clone().filter_map(id_and_index).collect();
    let has_links =
        exceptions.iter().any(|exception| mechanism_number(exception, "parent_id").is_some());
    let parent = |(index, exception): (usize, &Value)| match has_links {
        true => by_id.get(&mechanism_number(exception, "parent_id")?).copied(),
        false => Some(index + 1).filter(|&next| next < exceptions.len()),
    };
    numbered.map(parent).collect()
}
