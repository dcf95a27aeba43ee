//! The section that comes from the assembly: the module's identity and its methods' names.

mod generated;
mod notation;
mod parents;

use std::collections::HashMap;

use ilsym_cache::{ModuleIdentity, NamesWriter, StateMachine};
use ilsym_pdb::{Assembly, LimitExceeded, MethodName, MethodRow};

use crate::{Converter, Warning};

impl Converter<'_> {
    pub(crate) fn add_names(
        &mut self,
        assembly: &Assembly<'_>,
        state_machines: &[StateMachine],
    ) -> Result<(), LimitExceeded> {
        // Names grow with the assembly too, up to a point: it may have been inflated.
        const ENOUGH_FOR_ANY_NAMES: usize = 16 << 20;
        self.budget = self
            .limits
            .budget(self.pdb.stored_size() + assembly.metadata_size().min(ENOUGH_FOR_ANY_NAMES));
        let methods = self.read_names(assembly)?;
        let kickoffs: HashMap<u32, u32> =
            state_machines.iter().map(|machine| (machine.move_next, machine.kickoff)).collect();
        let parents = parents::of_unnamed_lambdas(self.pdb, &methods, &kickoffs, &mut self.budget)?;
        let method = |row: u32| methods.get(row as usize - 1)?.as_ref();

        let mut names = NamesWriter::default();
        for row in 1..=methods.len() as u32 {
            let Some(raw) = method(row) else {
                names.add_method("", "", [], "");
                continue;
            };
            let declared = kickoffs.get(&row).copied().unwrap_or(row);
            let parent = parents.get(&declared).and_then(|&parent| method(parent));
            let function = notation::function(
                method(declared).unwrap_or(raw),
                parent.map(|parent| parent.name.as_str()),
            );
            let types: Vec<String> =
                raw.parameters.iter().map(|parameter| parameter.type_name.to_string()).collect();
            let parameters = types
                .iter()
                .zip(&raw.parameters)
                .map(|(ty, parameter)| (ty.as_str(), parameter.name.as_str()));
            self.budget.spend(function.len())?;
            names.add_method(&raw.declaring_type, &raw.name, parameters, &function);
        }
        let (timestamp, image_size) =
            assembly.code_id().map_or((0, 0), |id| (id.timestamp, id.image_size));
        let module = ModuleIdentity {
            name: assembly.module_name(),
            mvid: assembly.mvid().to_bytes(),
            timestamp,
            image_size,
        };
        self.writer.set_names(module, names);
        Ok(())
    }

    fn read_names(
        &mut self,
        assembly: &Assembly<'_>,
    ) -> Result<Vec<Option<MethodName>>, LimitExceeded> {
        let Ok(index) = assembly
            .method_names(self.limits)
            .map_err(|error| self.warnings.push(Warning::NamesLost(error)))
        else {
            return Ok(Vec::new());
        };
        let mut methods = Vec::new();
        for row in (1..=assembly.method_count()).map(MethodRow) {
            methods.push(match index.get(row, &mut self.budget) {
                Ok(name) => Some(name),
                Err(error) => {
                    // A limit on one name costs that name. The budget for all of them ends the work.
                    self.budget.spend(0)?;
                    self.warnings.push(Warning::MethodNameLost(row, error));
                    None
                }
            });
        }
        Ok(methods)
    }
}
