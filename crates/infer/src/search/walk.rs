//! Rating a method's sites. A callee has no frame if it was inlined, is hidden or left by a tail
//! call, so the sites of such callees are rated too.

use foldhash::HashMap;
use ilsym_cache::Language;
use ilsym_pdb::MethodRow;

use super::message::{LiteralMatch, Message};
use super::target::{CallTarget, Definition, Module};
use crate::literal::Literal;
use crate::signature::Signature;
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
    /// The site awaits a task that was stored earlier, and could be any method's. It is always a
    /// candidate, and displaces only those that are `Possible`.
    Untraced,
    /// The site calls code that resembles the cause. It is a candidate only if no site is better.
    Related,
    /// The callee's name or the delegate's signature fits the frame above. It displaces `Related`.
    Likely,
    /// The site leads to the cause through a callee that has no frame.
    Indirect,
    /// The site itself calls the frame above, or raises the exception.
    Direct,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Rating {
    pub(super) likelihood: Likelihood,
    /// What the exception's message has of the site's literals, and of its frameless callees'.
    pub(super) matched: LiteralMatch,
}

impl From<Likelihood> for Rating {
    fn from(likelihood: Likelihood) -> Self {
        Self { likelihood, matched: LiteralMatch::default() }
    }
}

impl Rating {
    /// The rating of a site that can reach the cause in either of two ways.
    fn or(self, other: Self) -> Self {
        let matched =
            if other.likelihood >= Plausible { other.matched } else { LiteralMatch::default() };
        let matched = self.matched.joined_with(matched);
        Self { likelihood: self.likelihood.max(other.likelihood), matched }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct RatedSite<'s> {
    pub(super) site: &'s Site,
    pub(super) rating: Rating,
}

/// The context of the method whose sites are being rated.
pub(super) struct Context<'p, M> {
    pub(super) module: &'p M,
    pub(super) method: MethodRow,
    /// The arguments that may be null.
    pub(super) nullable: ArgumentSet,
}

impl<'p, M: Module> Context<'p, M> {
    /// The context of a frame's own method, whose arguments are not known.
    pub(super) fn of_frame(module: &'p M, method: MethodRow) -> Self {
        // Only F# calls instance methods without a null check, so only there can `this` be null.
        let first_point = module.cache().method_points(method.0).next();
        let mut nullable = ArgumentSet::PARAMETERS;
        if first_point.is_some_and(|point| point.location.language() == Language::FSharp) {
            nullable.insert(Position::THIS);
        }
        Self { module, method, nullable }
    }
}

/// Rates sites against one cause: a frame or an exception.
pub(super) trait SiteRater<M> {
    /// A callee with more IL than this is rarely inlined, so its sites are rated `Related` at best.
    fn likely_inlined_bytes(&self) -> u32 {
        MAX_INLINED_BYTES
    }
    /// Rates a site that is not a call.
    fn rate_site(&self, context: &Context<'_, M>, site: &Site) -> Likelihood;
    /// The message that a callee without IL is known to throw with.
    fn fixed_message(&self, _callee: &Signature) -> Option<&'static str> {
        None
    }
    /// The overrides of a virtual method that are worth examining.
    fn overrides(&self, _caller: &M, _target: &CallTarget<M>) -> Vec<Definition<M>> {
        Vec::new()
    }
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
    message: &'a Message,
    visited: HashMap<VisitKey, Rating>,
    depth: usize,
}

/// Rates each site of a frame's method.
pub(super) fn rate_sites<'s, M: Module>(
    rater: &dyn SiteRater<M>,
    context: &Context<'_, M>,
    summary: &'s MethodSummary,
    message: &Message,
) -> Vec<RatedSite<'s>> {
    let may_inline = summary.header.is_optimised;
    let mut walk = CalleeWalk { rater, message, visited: HashMap::default(), depth: 0 };
    let rate = |site| RatedSite { site, rating: walk.rate(context, site, may_inline) };
    summary.sites.iter().map(rate).collect()
}

impl<M: Module> CalleeWalk<'_, M> {
    fn rate(&mut self, context: &Context<'_, M>, site: &Site, may_inline: bool) -> Rating {
        let mut rating = match &site.kind {
            SiteKind::Call(call) => self.rate_call(context, call, may_inline),
            _ => self.rater.rate_site(context, site).into(),
        };
        if rating.likelihood > RuledOut {
            rating.matched = rating.matched.joined_with(self.message.match_of(site.literals()));
        }
        rating
    }

    fn rate_call(&mut self, context: &Context<'_, M>, call: &Call, may_inline: bool) -> Rating {
        let Some(target) = CallTarget::of(context.module, call.callee) else {
            return Plausible.into();
        };
        let mut rating = Rating::from(self.rater.rate_call(call, &target));
        if let Some(text) = self.rater.fixed_message(&target.signature) {
            rating.matched = self.message.match_of(Literal::of_string(text));
        }
        for definition in &target.definitions {
            if rating.likelihood < Indirect {
                rating = rating.or(self.rate_callee(definition, call, may_inline));
            }
        }
        if rating.likelihood < Indirect
            && call.is_virtual
            && target.is_opaque(true)
            && self.depth == 0
        {
            for definition in self.rater.overrides(context.module, &target) {
                rating = rating.or(self.rate_callee(&definition, call, false));
            }
        }
        rating
    }

    fn rate_callee(&mut self, callee: &Definition<M>, call: &Call, may_inline: bool) -> Rating {
        let Definition { module, row, summary } = callee;
        let header = summary.header;
        // An async method puts its exception into its task, even if it is inlined.
        if header.is_runtime_async {
            return RuledOut.into();
        }
        let can_be_inlined = may_inline && header.is_optimised && !header.forbids_inlining;
        let is_small = summary.il_bytes <= MAX_INLINED_BYTES && !summary.has_handlers;
        let frameless = if header.is_hidden || can_be_inlined && is_small {
            Frameless::AllSites
        } else if header.is_optimised {
            Frameless::TailCalls
        } else {
            return RuledOut.into();
        };
        let visit = (module.cache().pdb_id(), *row, frameless, call.nullable);
        if let Some(&known) = self.visited.get(&visit) {
            return known;
        }
        if self.depth == MAX_DEPTH || self.visited.len() >= MAX_VISITS {
            return Possible.into();
        }
        // A recursive call cannot reach any new site, so this placeholder rules it out.
        self.visited.insert(visit, RuledOut.into());
        self.depth += 1;
        let context = Context { module, method: *row, nullable: call.nullable };
        let may_still_inline = frameless == Frameless::TailCalls && can_be_inlined;
        let mut best = Rating::from(if may_still_inline { Possible } else { RuledOut });
        for site in &summary.sites {
            let is_tail_call = matches!(site.kind, SiteKind::Call(Call { is_tail: true, .. }));
            if frameless == Frameless::AllSites || is_tail_call {
                best = best.or(self.rate(&context, site, header.is_optimised));
            }
        }
        let is_rarely_inlined = frameless == Frameless::AllSites
            && !header.is_hidden
            && summary.il_bytes > self.rater.likely_inlined_bytes();
        best.likelihood = match best.likelihood {
            Plausible if is_rarely_inlined => Possible,
            other => other.min(if is_rarely_inlined { Related } else { Indirect }),
        };
        self.depth -= 1;
        self.visited.insert(visit, best);
        best
    }
}
