//! Rating how likely each site is to have raised an exception of a given type.

use std::sync::Arc;

use ilsym_pdb::internal::Fault;

use super::target::{CallTarget, Definition, Module};
use super::walk::Likelihood::{Direct, Indirect, Plausible, Possible, Related, RuledOut};
use super::walk::{Context, Likelihood, MAX_INLINED_BYTES, SiteRater};
use crate::framework::{self, NULL_REFERENCE, TYPE_INITIALIZATION};
use crate::literal::simple_name;
use crate::signature::Signature;
use crate::site::{Call, Callee, Origin, Position, Site, SiteKind};

pub(super) struct ExceptionRater<'a> {
    /// The name of the exception's type, without its namespace.
    pub(super) name: &'a str,
}

fn direct_if(holds: bool) -> Likelihood {
    if holds { Direct } else { RuledOut }
}

impl ExceptionRater<'_> {
    fn is_own_constructor(&self, method: &Signature) -> bool {
        method.is_constructor() && simple_name(&method.declaring_type) == self.name
    }

    fn rate_throw<M: Module>(&self, module: &M, creator: Option<Callee>) -> Likelihood {
        let Some(creator) = creator.and_then(|creator| CallTarget::of(module, creator)) else {
            return Plausible;
        };
        if creator.signature.is_constructor() {
            return direct_if(self.is_own_constructor(&creator.signature));
        }
        let constructed: Vec<_> = creator.definitions.iter().flat_map(constructors_in).collect();
        if constructed.iter().any(|constructor| self.is_own_constructor(constructor)) {
            Direct
        } else if framework::is_raised_only_by_runtime(self.name)
            || constructed.iter().any(|other| other.declaring_type.ends_with("Exception"))
        {
            Possible
        } else {
            Plausible
        }
    }

    /// An `await` raises an exception itself if its task was cancelled, or was given an exception
    /// that was never thrown.
    fn rate_await<M: Module>(&self, module: &M, producer: Option<Callee>) -> Likelihood {
        let producer = producer.and_then(|producer| CallTarget::of(module, producer));
        let has_own_frame = producer.is_some_and(|producer| {
            !producer.is_opaque(true) && producer.definitions.iter().all(Definition::is_async)
        });
        if framework::is_raised_by_await(self.name) && !has_own_frame { Related } else { Possible }
    }
}

/// The constructors that a method calls.
fn constructors_in<M: Module>(factory: &Definition<M>) -> impl Iterator<Item = Arc<Signature>> {
    factory.summary.sites.iter().filter_map(|site| {
        let SiteKind::Call(call) = site.kind else { return None };
        let signature = factory.module.code()?.signature(call.callee, factory.module.cache())?;
        signature.is_constructor().then_some(signature)
    })
}

fn rate_dereference<M: Module>(context: &Context<'_, M>, origin: Origin) -> Likelihood {
    let is_never_null = |callee: Callee| {
        let Some(target) = CallTarget::of(context.module, callee) else { return false };
        let is_proven = |Definition { summary, .. }: &Definition<M>| {
            summary.never_returns_null && summary.il_bytes > 0 && !summary.header.is_overridable
        };
        framework::never_returns_null(target.signature.method_name())
            || !target.definitions.is_empty() && target.definitions.iter().all(is_proven)
    };
    match origin {
        Origin::Argument(position) => direct_if(context.nullable.contains(position)),
        Origin::InitialisedStatic => Possible,
        Origin::ReturnedBy(callee) if is_never_null(callee) => Possible,
        _ => Direct,
    }
}

impl<M: Module> SiteRater<M> for ExceptionRater<'_> {
    /// Nearly any callee can dereference null, and the JIT mostly inlines only the smallest.
    fn likely_inlined_bytes(&self) -> u32 {
        if self.name == NULL_REFERENCE { 32 } else { MAX_INLINED_BYTES }
    }

    fn rate_site(&self, context: &Context<'_, M>, site: &Site) -> Likelihood {
        match site.kind {
            SiteKind::Throw(_)
                if self.name == "ArgumentNullException" && context.nullable.is_empty() =>
            {
                Possible
            }
            SiteKind::Throw(creator) => self.rate_throw(context.module, creator),
            SiteKind::Dereference(origin) if self.name == NULL_REFERENCE => {
                rate_dereference(context, origin)
            }
            // A division overflows only for the least integer over -1.
            SiteKind::Fault(Fault::Division) if self.name == "OverflowException" => Related,
            SiteKind::Fault(fault) => direct_if(framework::is_raised_by(self.name, fault)),
            SiteKind::StaticField => direct_if(self.name == TYPE_INITIALIZATION),
            SiteKind::Await(producer) => self.rate_await(context.module, producer),
            SiteKind::IndirectCall | SiteKind::AsyncRethrow => Possible,
            _ => RuledOut,
        }
    }

    fn fixed_message(&self, callee: &Signature) -> Option<&'static str> {
        framework::fixed_message(callee)
    }

    fn rate_call(&self, call: &Call, target: &CallTarget<M>) -> Likelihood {
        let signature = &*target.signature;
        let initialises = |callee: &Definition<M>| callee.summary.header.initialises_type;
        if self.name == TYPE_INITIALIZATION && target.definitions.iter().any(initialises) {
            return Direct;
        }
        if !target.is_opaque(call.is_virtual) {
            return RuledOut;
        }
        let is_third_party = target.definitions.is_empty()
            && !framework::is_framework_type(&signature.declaring_type);
        let may_fault = match self.name {
            // Framework methods check their arguments for null, but not `this`.
            NULL_REFERENCE => {
                call.nullable.contains(Position::THIS)
                    || is_third_party && !call.is_virtual && !call.nullable.is_empty()
            }
            TYPE_INITIALIZATION => is_third_party,
            _ => false,
        };
        if framework::raises_without_frame(signature, self.name) {
            Indirect
        } else if is_third_party
            && framework::is_guard(signature)
            && !framework::is_raised_only_by_runtime(self.name)
        {
            Related
        } else if may_fault {
            Plausible
        } else if framework::calls_nothing(signature) {
            RuledOut
        } else {
            Possible
        }
    }
}
