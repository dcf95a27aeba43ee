//! Resolving a call to the methods that it may run, in this module or another.

use std::sync::Arc;

use ilsym_cache::Cache;
use ilsym_pdb::MethodRow;

use super::stack::StackFrame;
use crate::signature::Signature;
use crate::site::{Callee, MethodSummary};
use crate::{Code, framework};

/// One build of one module.
pub trait Module: Clone {
    /// The build's cache, which must have method names.
    fn cache(&self) -> &Cache<'_>;
    /// The build's code, if that is available.
    fn code(&self) -> Option<Arc<Code>>;
    /// The module of the same app that has this assembly name.
    fn referenced(&self, assembly: &str) -> Option<Self>;
}

pub(super) struct CallTarget<M> {
    pub(super) signature: Arc<Signature>,
    /// Empty if the code is not available. Overloads that cannot be told apart are all listed.
    pub(super) definitions: Vec<Definition<M>>,
}

pub(super) struct Definition<M> {
    pub(super) module: M,
    pub(super) row: MethodRow,
    pub(super) summary: Arc<MethodSummary>,
}

impl<M: Module> CallTarget<M> {
    pub(super) fn of(module: &M, callee: Callee) -> Option<Self> {
        let signature = module.code()?.signature(callee, module.cache())?;
        let definitions = definitions_of(module, callee, &signature).unwrap_or_default();
        Some(Self { signature, definitions })
    }

    /// Whether the call may run code whose IL is not available, such as an override.
    pub(super) fn is_opaque(&self, is_virtual: bool) -> bool {
        let is_opaque = |Definition { summary, .. }: &Definition<M>| {
            summary.il_bytes == 0 || is_virtual && summary.header.is_overridable
        };
        self.definitions.is_empty() || self.definitions.iter().any(is_opaque)
    }

    pub(super) fn is_delegate_call(&self) -> bool {
        if self.definitions.is_empty() {
            return framework::may_be_delegate_call(&self.signature);
        }
        self.signature.name == "Invoke"
            && self.definitions.iter().any(|method| method.summary.header.is_runtime_provided)
    }

    /// Whether a delegate's `Invoke` returns a value, if that is known.
    pub(super) fn delegate_returns_value(&self) -> Option<bool> {
        match self.definitions.first() {
            Some(invoke) => invoke.summary.returns_value,
            None => framework::delegate_returns_value(&self.signature.declaring_type),
        }
    }

    /// Whether a frame may be in this method or an override, or in the state machine of one.
    pub(super) fn may_run_in(&self, frame: &StackFrame<M>) -> bool {
        self.definitions.iter().any(|method| frame.runs(&method.module, method.row))
            || self.is_opaque(true) && frame.name.declares(&self.signature)
    }

    /// The methods with code that a virtual call may run, in the target's own module and in
    /// `modules`. It returns none if there are more than `MAX_OVERRIDES`.
    pub(super) fn overrides<'m>(
        &'m self,
        modules: impl Iterator<Item = &'m M>,
    ) -> Vec<Definition<M>> {
        const MAX_OVERRIDES: usize = 24;
        let mut modules: Vec<&M> =
            modules.chain(self.definitions.iter().map(|own| &own.module)).collect();
        modules.sort_by_key(|module| module.cache().pdb_id());
        modules.dedup_by_key(|module| module.cache().pdb_id());
        let rows_in = |module: &'m M| {
            Some((module, module.code()?.overrides_of(&self.signature, module.cache())?))
        };
        let mut found: Vec<(&M, Arc<Vec<MethodRow>>)> =
            modules.into_iter().filter_map(rows_in).collect();
        if found.iter().map(|(_, rows)| rows.len()).sum::<usize>() > MAX_OVERRIDES {
            found.clear();
        }
        let definitions = found
            .iter()
            .flat_map(|(module, rows)| rows.iter().filter_map(|&row| Definition::of(*module, row)));
        definitions.filter(|method| method.summary.il_bytes > 0).collect()
    }
}

impl<M: Module> Definition<M> {
    fn of(module: &M, row: MethodRow) -> Option<Self> {
        Some(Self { module: module.clone(), row, summary: module.code()?.summary(row)? })
    }

    pub(super) fn is_async(&self) -> bool {
        is_async(&self.module, self.row)
    }
}

/// Whether a method is async or an iterator, or is the `MoveNext` of such a method.
pub(super) fn is_async<M: Module>(module: &M, row: MethodRow) -> bool {
    let cache = module.cache();
    let summary = || module.code()?.summary(row);
    cache.move_next_of(row.0).is_some()
        || cache.kickoff_of(row.0).is_some()
        || summary().is_some_and(|summary| summary.header.is_runtime_async)
}

fn definitions_of<M: Module>(
    caller: &M,
    callee: Callee,
    signature: &Signature,
) -> Option<Vec<Definition<M>>> {
    let (module, rows) = match callee {
        Callee::Defined(row) => (caller.clone(), vec![row]),
        Callee::External(_) => {
            let module = caller.referenced(&signature.assembly)?;
            let rows = module.code()?.definitions_of(signature, module.cache());
            (module, rows)
        }
    };
    rows.into_iter().map(|row| Definition::of(&module, row)).collect()
}
