//! Resolving a call to the methods that it may run, in this module or another.

use std::sync::Arc;

use ilsym_cache::Cache;
use ilsym_pdb::MethodRow;

use crate::Code;
use crate::signature::Signature;
use crate::site::{Call, Callee, MethodSummary};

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
        let signature = module.code()?.signature(callee, &module.cache().names()?)?;
        let definitions = definitions_of(module, callee, &signature).unwrap_or_default();
        Some(Self { signature, definitions })
    }

    /// Whether the call may run code whose IL is not available, such as an override.
    pub(super) fn is_opaque(&self, call: &Call) -> bool {
        let is_opaque = |Definition { summary, .. }: &Definition<M>| {
            summary.il_bytes == 0 || call.is_virtual && summary.header.is_overridable
        };
        self.definitions.is_empty() || self.definitions.iter().any(is_opaque)
    }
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
            let rows = module.code()?.definitions_of(signature, &module.cache().names()?);
            (module, rows)
        }
    };
    let code = module.code()?;
    let definition =
        |row| Some(Definition { module: module.clone(), row, summary: code.summary(row)? });
    rows.into_iter().map(definition).collect()
}
