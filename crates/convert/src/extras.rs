//! The optional sections, but for the names. A fault in one costs only that one.

use ilsym_cache::internal::set_call_sites;
use ilsym_cache::{StateMachine, StoredSource};
use ilsym_pdb::{Assembly, LimitExceeded, MethodRow};

use crate::lines::document_index;
use crate::{Converter, Warning};

impl Converter<'_> {
    pub(crate) fn add_state_machines(&mut self) -> Vec<StateMachine> {
        let rows = self.pdb.state_machine_methods();
        let method_count = self.pdb.method_count();
        let mut machines = Vec::with_capacity(rows.len());
        // A stripped PDB has no method rows, and so nothing for a state machine to lead to.
        if rows.is_empty() || method_count == 0 {
            return machines;
        }
        let mut is_paired = vec![false; method_count];
        let mut claim = |method: MethodRow| {
            let paired = is_paired.get_mut((method.0 as usize).wrapping_sub(1));
            paired.is_some_and(|paired| !std::mem::replace(paired, true))
        };
        for row in rows.iter() {
            if claim(row.kickoff) && claim(row.move_next) {
                machines.push(StateMachine { kickoff: row.kickoff.0, move_next: row.move_next.0 });
            } else {
                self.warnings.push(Warning::StateMachineLost(row.move_next));
            }
        }
        self.writer.set_state_machines(&machines);
        machines
    }

    pub(crate) fn add_source_link(&mut self) {
        match self.pdb.source_link(self.limits) {
            Ok(Some(link)) => self.writer.set_source_link(link.rules()),
            Ok(None) => {}
            Err(error) => self.warnings.push(Warning::SourceLinkLost(error)),
        }
    }

    pub(crate) fn add_call_sites(&mut self, assembly: &Assembly<'_>) {
        let mut budget = self.limits.budget(assembly.metadata_size());
        match ilsym_infer::encode(assembly, self.limits, &mut budget) {
            Ok(sites) => {
                for (row, error) in sites.lost {
                    self.warnings.push(Warning::MethodCodeLost(row, error));
                }
                set_call_sites(&mut self.writer, sites.bytes);
            }
            Err(error) => self.warnings.push(Warning::CallSitesLost(error)),
        }
    }

    pub(crate) fn add_sources(&mut self) -> Result<(), LimitExceeded> {
        let mut embedded = Vec::new();
        for (row, source) in self.pdb.embedded_sources() {
            match source {
                Ok((source, hash)) => {
                    let size =
                        size_of::<StoredSource<'_>>() + source.data.len() + hash.digest.len();
                    self.budget.spend(size)?;
                    embedded.push((row, source, hash));
                }
                Err(error) => self.warnings.push(Warning::SourceLost(row, error)),
            }
        }
        let sources = embedded.iter().map(|(row, source, hash)| StoredSource {
            document: document_index(*row),
            deflated_from: source.deflated_from,
            data: &source.data,
            hash_algorithm: hash.algorithm.to_bytes(),
            hash: &hash.digest,
        });
        if !embedded.is_empty() {
            self.writer.set_sources(&sources.collect::<Vec<_>>());
        }
        Ok(())
    }
}
