//! Rating a method's sites. A callee has no frame if it was inlined, is hidden or left by a tail
//! call, so the sites of such callees are rated too.

use std::collections::HashMap;

use ilsym_cache::Language;
use ilsym_pdb::MethodRow;

use super::target::{CallTarget, Definition, Module};
use crate::site::{ArgumentSet, Call, MethodSummary, Position, Site, SiteKind};
use Likelihood::{Indirect, Plausible, Possible, Related, RuledOut};

/// The JIT inlines no method with more IL than this, unless a profile shows that the call is hot.
pub(super) const MAX_INLINED_BYTES: u32 = 128;
/// The longest chain of callees without frames that is followed.
const MAX_DEPTH: usize = 8;
/// The most callees that are examined for one frame.
const MAX_VISITS: usize = 2000;

/// How likely a site is to have caused the frame above or the exception, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likelihood {
    RuledOut,
    /// Nothing rules the site out. It is a candidate only if no site is `Related` or better.
    Possible,
    /// The site is always a candidate, but does not displace any other.
    Plausible,
    /// The site calls code that resembles the cause. It is a candidate only if no site is better.
    Related,
    /// The site leads to the cause through a callee that has no frame.
    Indirect,
    /// The site itself calls the frame above, or raises the exception.
    Direct,
}

/// The context of the method whose sites are being rated.
pub(super) struct Context<'p, M> {
    pub(super) module: &'p M,
    /// The arguments that may be null.
    pub(super) nullable: ArgumentSet,
}

/// Rates sites against one cause: a frame or an exception.
pub(super) trait SiteRater<M> {
    /// A callee with more IL than this is rarely inlined, so its sites are rated `Related` at best.
    fn likely_inlined_bytes(&self) -> u32 {
        MAX_INLINED_BYTES
    }
    /// Rates a site that is not a call.
    fn rate_site(&self, context: &Context<'_, M>, site: &SiteKind) -> Likelihood;
    /// Rates a call by its target alone, without examining the callee's own sites.
    fn rate_call(&self, call: &Call, target: &CallTarget<M>) -> Likelihood;
}

/// Which of a callee's sites can be reached without the callee having a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Frameless {
    AllSites,
    /// Only tail calls can, unless the JIT inlines a larger method than it usually does.
    TailCalls,
}

/// A callee's debug id and row, and the context in which it was examined.
type VisitKey = ([u8; 20], MethodRow, Frameless, ArgumentSet);

struct CalleeWalk<'a, M> {
    rater: &'a dyn SiteRater<M>,
    visited: HashMap<VisitKey, Likelihood>,
    depth: usize,
}

/// Rates each site of a frame's method.
pub(super) fn rate_sites<'o, M: Module>(
    rater: &dyn SiteRater<M>,
    module: &M,
    row: MethodRow,
    summary: &'o MethodSummary,
) -> Vec<(Likelihood, &'o Site)> {
    // Only F# calls instance methods without a null check, so only there can `this` be null.
    let first_point = module.cache().method_points(row.0).next();
    let mut nullable = ArgumentSet::PARAMETERS;
    if first_point.is_some_and(|point| point.location.language() == Language::FSharp) {
        nullable.insert(Position::THIS);
    }
    let context = Context { module, nullable };
    let may_inline = summary.header.is_optimised;
    let mut walk = CalleeWalk { rater, visited: HashMap::new(), depth: 0 };
    summary.sites.iter().map(|site| (walk.rate(&context, site, may_inline), site)).collect()
}

impl<M: Module> CalleeWalk<'_, M> {
    fn rate(&mut self, context: &Context<'_, M>, site: &Site, may_inline: bool) -> Likelihood {
        let SiteKind::Call(call) = &site.kind else {
            return self.rater.rate_site(context, &site.kind);
        };
        let Some(target) = CallTarget::of(context.module, call.callee) else {
            return Plausible;
        };
        let mut likelihood = self.rater.rate_call(call, &target);
        for definition in &target.definitions {
            if likelihood < Indirect {
                likelihood = likelihood.max(self.rate_callee(definition, call, may_inline));
            }
        }
        likelihood
    }

    fn rate_callee(&mut self, callee: &Definition<M>, call: &Call, may_inline: bool) -> Likelihood {
        let Definition { module, row, summary } = callee;
        let header = summary.header;
        let can_be_inlined = may_inline && header.is_optimised && !header.forbids_inlining;
        let is_small = summary.il_bytes <= MAX_INLINED_BYTES && !summary.has_handlers;
        let frameless = if header.is_hidden || can_be_inlined && is_small {
            Frameless::AllSites
        } else if header.is_optimised {
            Frameless::TailCalls
        } else {
            return RuledOut;
        };
        let visit = (module.cache().pdb_id(), *row, frameless, call.nullable);
        if let Some(&known) = self.visited.get(&visit) {
            return known;
        }
        if self.depth == MAX_DEPTH || self.visited.len() >= MAX_VISITS {
            return Possible;
        }
        // A recursive call cannot reach any new site, so this placeholder rules it out.
        self.visited.insert(visit, RuledOut);
        self.depth += 1;
        let context = Context { module, nullable: call.nullable };
        let mut best =
            if frameless == Frameless::TailCalls && can_be_inlined { Possible } else { RuledOut };
        for site in &summary.sites {
            let is_tail_call = matches!(site.kind, SiteKind::Call(Call { is_tail: true, .. }));
            if frameless == Frameless::AllSites || is_tail_call {
                best = best.max(self.rate(&context, site, header.is_optimised));
            }
        }
        let is_rarely_inlined = frameless == Frameless::AllSites
            && !header.is_hidden
            && summary.il_bytes > self.rater.likely_inlined_bytes();
        let best = match best {
            Plausible if is_rarely_inlined => Possible,
            _ => best.min(if is_rarely_inlined { Related } else { Indirect }),
        };
        self.depth -= 1;
        self.visited.insert(visit, best);
        best
    }
}
