//! Looking through callees that may have no frame of their own: those that were inlined, those
//! that are hidden, and those that left by a tail call.

use std::collections::HashMap;
use std::sync::Arc;

use ilsym_cache::Language;
use ilsym_pdb::MethodRow;

use super::Module;
use crate::site::{Arguments, Call, Callee, Outline, Position, Signature, Site, SiteKind};

/// The JIT inlines nothing larger, unless a profile shows that a call is hot.
pub(super) const INLINED_BYTES: u32 = 128;
const DEEPEST: usize = 8;
/// The most callees that are looked into for one frame.
const MOST_VISITS: usize = 2000;

/// How well a site explains what is sought.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    No,
    /// Nothing rules it out. It counts only if no site is related or better.
    Possible,
    /// It always counts, but is no reason to leave any other out.
    Plausible,
    /// It calls code that is not at hand, but akin to what is sought.
    Related,
    /// It leads there through a callee without a frame.
    Indirect,
    Direct,
}

/// A method whose sites are being judged.
pub(super) struct Place<'p, M> {
    pub(super) module: &'p M,
    /// The arguments that may be null.
    pub(super) nullable: Arguments,
}

/// A called method.
pub(super) struct Target<M> {
    pub(super) signature: Arc<Signature>,
    /// Its code, if that is at hand. There may be overloads that cannot be told apart.
    pub(super) definitions: Vec<Definition<M>>,
}

pub(super) struct Definition<M> {
    pub(super) module: M,
    pub(super) row: MethodRow,
    pub(super) outline: Arc<Outline>,
}

impl<M: Module> Target<M> {
    pub(super) fn of(module: &M, callee: Callee) -> Option<Self> {
        let signature = module.code()?.signature(callee, &module.cache().names()?)?;
        let definitions = definitions_of(module, callee, &signature).unwrap_or_default();
        Some(Self { signature, definitions })
    }

    /// Whether the call may run code that is not at hand.
    pub(super) fn is_opaque(&self, call: &Call) -> bool {
        let is_opaque = |it: &Definition<M>| {
            it.outline.il_bytes == 0 || call.is_virtual && it.outline.header.is_overridable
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
    let definition = |row: MethodRow| {
        Some(Definition { module: module.clone(), row, outline: code.outline(row)? })
    };
    rows.into_iter().map(definition).collect()
}

/// What is sought: a frame, or an exception.
pub(super) trait Goal<M> {
    /// A callee with more IL than this counts only if nothing surer does.
    fn trusted_bytes(&self) -> u32 {
        INLINED_BYTES
    }
    /// Judges a site that is no call.
    fn site(&self, place: &Place<'_, M>, site: &SiteKind) -> Fit;
    /// Judges a call by itself, without looking into the callee.
    fn call(&self, place: &Place<'_, M>, call: &Call, target: &Target<M>) -> Fit;
}

/// How much of a callee can run without a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Unseen {
    Whole,
    /// Its last calls surely, and the rest only if the JIT went out of its way.
    LastCalls,
}

type Visit = ([u8; 20], MethodRow, Unseen, Arguments);

pub(super) struct Walk<'g, G> {
    goal: &'g G,
    visited: HashMap<Visit, Fit>,
    depth: usize,
}

impl<'g, G> Walk<'g, G> {
    pub(super) fn new(goal: &'g G) -> Self {
        Self { goal, visited: HashMap::new(), depth: 0 }
    }

    /// Judges each site of a frame's method.
    pub(super) fn fits_in<'o, M: Module>(
        &mut self,
        module: &M,
        row: MethodRow,
        outline: &'o Outline,
    ) -> Vec<(Fit, &'o Site)>
    where
        G: Goal<M>,
    {
        // Only F# calls an instance method without first testing its object.
        let first_point = module.cache().method_points(row.0).next();
        let mut nullable = Arguments::PARAMETERS;
        if first_point.is_some_and(|it| it.location.language() == Language::FSharp) {
            nullable.insert(Position::THIS);
        }
        let place = Place { module, nullable };
        let may_inline = outline.header.is_optimised;
        outline.sites.iter().map(|site| (self.fit(&place, site, may_inline), site)).collect()
    }

    fn fit<M: Module>(&mut self, place: &Place<'_, M>, site: &Site, may_inline: bool) -> Fit
    where
        G: Goal<M>,
    {
        let SiteKind::Call(call) = &site.kind else {
            return self.goal.site(place, &site.kind);
        };
        let Some(target) = Target::of(place.module, call.callee) else {
            return Fit::Plausible;
        };
        let mut fit = self.goal.call(place, call, &target);
        for definition in &target.definitions {
            if fit < Fit::Indirect {
                fit = fit.max(self.look_into(definition, call, may_inline));
            }
        }
        fit
    }

    fn look_into<M: Module>(&mut self, callee: &Definition<M>, call: &Call, may_inline: bool) -> Fit
    where
        G: Goal<M>,
    {
        let Definition { module, row, outline } = callee;
        let header = outline.header;
        let can_be_inlined = may_inline && header.is_optimised && !header.forbids_inlining;
        let is_small = outline.il_bytes <= INLINED_BYTES && !outline.has_handlers;
        let unseen = if header.is_hidden || can_be_inlined && is_small {
            Unseen::Whole
        } else if header.is_optimised {
            Unseen::LastCalls
        } else {
            return Fit::No;
        };
        let visit = (module.cache().pdb_id(), *row, unseen, call.nullable);
        if let Some(&known) = self.visited.get(&visit) {
            return known;
        }
        if self.depth == DEEPEST || self.visited.len() >= MOST_VISITS {
            return Fit::Possible;
        }
        // A method that calls itself adds nothing by that.
        self.visited.insert(visit, Fit::No);
        self.depth += 1;
        let place = Place { module, nullable: call.nullable };
        let mut best =
            if unseen == Unseen::LastCalls && can_be_inlined { Fit::Possible } else { Fit::No };
        for site in &outline.sites {
            let is_last_call = matches!(site.kind, SiteKind::Call(Call { is_last: true, .. }));
            if unseen == Unseen::Whole || is_last_call {
                best = best.max(self.fit(&place, site, header.is_optimised));
            }
        }
        let is_doubtful = unseen == Unseen::Whole
            && !header.is_hidden
            && outline.il_bytes > self.goal.trusted_bytes();
        let best = match best {
            Fit::Plausible if is_doubtful => Fit::Possible,
            _ => best.min(if is_doubtful { Fit::Related } else { Fit::Indirect }),
        };
        self.depth -= 1;
        self.visited.insert(visit, best);
        best
    }
}
