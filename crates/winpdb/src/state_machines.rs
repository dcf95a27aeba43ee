//! Pairing async and iterator methods with the `MoveNext` that holds their lines.
//!
//! An iterator names only its generated type. Compilers name each module after its class, so that
//! type's `MoveNext` can be found without the assembly.

use std::collections::{HashMap, HashSet};

use ilsym_pdb::{MethodRow, StateMachineMethod};

#[derive(Debug, Default)]
pub(crate) struct StateMachines {
    pairs: Vec<StateMachineMethod>,
    /// Each declared method, with the full name of its generated type.
    kickoffs: Vec<(MethodRow, Vec<u8>)>,
    /// By the full name of its type. `None` if several types have that name.
    move_nexts: HashMap<Vec<u8>, Option<MethodRow>>,
}

impl StateMachines {
    pub(crate) fn add_pair(&mut self, pair: StateMachineMethod) {
        self.pairs.push(pair);
    }

    pub(crate) fn add_kickoff(&mut self, method: MethodRow, class: &[u8], generated_type: &str) {
        self.kickoffs
            .push((method, [class, b".", without_arity(generated_type.as_bytes())].concat()));
    }

    pub(crate) fn add_move_next(&mut self, method: MethodRow, class: &[u8]) {
        let known = self.move_nexts.entry(without_arity(class).to_vec());
        known.and_modify(|known| *known = None).or_insert(Some(method));
    }

    /// The pairs, in order of `MoveNext`.
    pub(crate) fn finish(mut self) -> Vec<StateMachineMethod> {
        // An async method names its type too.
        let paired: HashSet<MethodRow> = self.pairs.iter().map(|pair| pair.kickoff).collect();
        for (kickoff, class) in self.kickoffs {
            if let Some(&Some(move_next)) = self.move_nexts.get(&class)
                && !paired.contains(&kickoff)
            {
                self.pairs.push(StateMachineMethod { move_next, kickoff });
            }
        }
        self.pairs.sort_by_key(|pair| pair.move_next);
        self.pairs
    }
}

fn without_arity(class: &[u8]) -> &[u8] {
    let digits = class.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    class[..class.len() - digits].strip_suffix(b"`").unwrap_or(class)
}
