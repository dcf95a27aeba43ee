//! The section that comes from the assembly: the module's identity and its methods' names.
//!
//! Work is done once for each distinct type, signature and identifier. A method itself costs only
//! a few integers, and its text is composed when a reader asks for it.

mod identifiers;
mod methods;
mod offset_set;
mod parents;
mod types;

use ilsym_cache::internal::{Definitions as Section, MAX_TYPE_DEPTH, set_definitions};
use ilsym_cache::{ModuleIdentity, StateMachine};
use ilsym_pdb::internal::Definitions;
use ilsym_pdb::{Assembly, LimitExceeded};

use crate::{Converter, Warning};

impl Converter<'_> {
    pub(crate) fn add_names(
        &mut self,
        assembly: &Assembly<'_>,
        state_machines: &[StateMachine],
    ) -> Result<(), LimitExceeded> {
        // Names grow with the assembly too, up to a point: it may have been inflated.
        const ENOUGH_FOR_ANY_NAMES: usize = 16 << 20;
        let names_size = assembly.metadata_size().min(ENOUGH_FOR_ANY_NAMES);
        let mut budget = self.limits.budget(self.pdb.stored_size() + names_size);
        let mut limits = *self.limits;
        limits.type_depth = limits.type_depth.min(MAX_TYPE_DEPTH.into());

        let mut section = Section::with_capacity(assembly.method_count() as usize);
        match Definitions::of(assembly, &limits) {
            Ok(definitions) => {
                for (row, error) in methods::fill(&mut section, &definitions, &mut budget)? {
                    self.warnings.push(Warning::MethodNameLost(row, error));
                }
                let parents =
                    parents::of_unnamed_lambdas(self.pdb, &section, state_machines, &mut budget)?;
                (section.lambdas, section.lambda_parents) = parents.into_iter().unzip();
            }
            Err(error) => self.warnings.push(Warning::NamesLost(error)),
        }
        let code_id = assembly.code_id();
        let module = ModuleIdentity {
            name: assembly.module_name(),
            mvid: assembly.mvid().to_bytes(),
            timestamp: code_id.map_or(0, |id| id.timestamp),
            image_size: code_id.map_or(0, |id| id.image_size),
        };
        set_definitions(&mut self.writer, module, &section);
        Ok(())
    }
}
