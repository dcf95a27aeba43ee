//! From what a frame says of its method to a row of one module's symbols.

use std::sync::Arc;

use ilsym_cache::MethodName;
use ilsym_pdb::{MethodRow, Token};
use ilsym_trace::{Declared, Fit, Form, Printed, Site};

use super::catalog::some_of;
use super::refusal::{NEEDS_NAMES, Refusal, Unresolved};
use crate::Symbols;

/// A method of one build.
#[derive(Clone)]
pub(super) struct Method {
    pub(super) symbols: Arc<Symbols>,
    /// A row, or a token.
    pub(super) row: u32,
    /// Whether the frame's name was seen to be this method's.
    pub(super) is_confirmed: bool,
    /// The other rows that a frame without an offset may mean.
    pub(super) overloads: Vec<u32>,
}

impl Method {
    pub(super) fn new(symbols: Arc<Symbols>, row: u32, is_confirmed: bool) -> Self {
        Self { symbols, row, is_confirmed, overloads: Vec::new() }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = MethodRow> {
        let rows = std::iter::once(self.row).chain(self.overloads.iter().copied());
        rows.map(|row_or_token| MethodRow(Token(row_or_token).row()))
    }
}

pub(super) fn fit(printed: &Printed, form: Form, method: &MethodName<'_>) -> Fit {
    let declared = Declared {
        declaring_type: method.declaring_type(),
        name: method.name(),
        parameters: method.format_parameters(),
    };
    printed.fit(&declared, form == Form::CrashReport)
}

/// The frame's token, unless the cache has names and they say that it means another method.
pub(super) fn by_token(symbols: Arc<Symbols>, site: &Site) -> Result<Method, Refusal> {
    let token = site.token.unwrap_or(0);
    let names = symbols.cache().names().filter(|names| names.method_count() > 0);
    let last_method = names
        .map(|names| names.method_count())
        .or(ilsym_cache::internal::last_method(symbols.cache()));
    if last_method.is_some_and(|last| token & 0x00ff_ffff > last) {
        return Err(Refusal::proof_of_other_build(format_args!("they have no method {token:#x}")));
    }
    let name = names.and_then(|names| names.method(token));
    let is_confirmed = match name.zip(site.printed.as_ref()) {
        None => false,
        Some((name, printed)) => match fit(printed, site.form, &name) {
            Fit::Exact | Fit::Loose => true,
            Fit::Different => {
                return Err(Refusal::proof_of_other_build(format_args!(
                    "in them, {token:#x} is {name}"
                )));
            }
            Fit::Mangled => {
                return Err(Unresolved::Mangled.because(format_args!(
                    "its name was cut or changed on its way, so it cannot be checked against {name}"
                )));
            }
        },
    };
    Ok(Method::new(symbols, token, is_confirmed))
}

/// The one method among those that fit a name, if there is any.
pub(super) fn the_one(
    mut fitting: Vec<(Fit, Method)>,
    printed: &Printed,
    lacks_offset: bool,
) -> Result<Option<Method>, Refusal> {
    let best = fitting.iter().map(|(fit, _)| *fit).max();
    fitting.retain(|(fit, _)| Some(*fit) == best);
    let mut methods: Vec<Method> = fitting.into_iter().map(|(_, method)| method).collect();
    let key = |method: &Method| (method.symbols.debug_id(), method.row);
    methods.sort_by_key(key);
    methods.dedup_by_key(|method| key(method));

    // Android prints no generic parameters at all, so there none means nothing.
    let arity = printed.generic_arity();
    let has_arity = |method: &Method| generic_arity(method) == Some(arity);
    if methods.len() > 1
        && (arity > 0 || printed.has_parameter_list())
        && methods.iter().any(has_arity)
    {
        methods.retain(has_arity);
    }
    if methods.len() <= 1 {
        return Ok(methods.pop());
    }
    let is_one_build = methods.iter().all(|method| key(method).0 == key(&methods[0]).0);
    if is_one_build && lacks_offset {
        let first = methods.remove(0);
        return Ok(Some(Method { overloads: methods.iter().map(|it| it.row).collect(), ..first }));
    }
    let describe = |method: &Method| {
        let function = method.symbols.function(method.row).unwrap_or_default();
        if is_one_build {
            function.to_owned()
        } else {
            format!("{function} in {}", method.symbols.debug_id())
        }
    };
    Err(Unresolved::AmbiguousMethod
        .because(format_args!("several methods fit: {}", some_of(methods.iter().map(describe)))))
}

/// Read from the function's text, which both kinds of names section have.
fn generic_arity(method: &Method) -> Option<usize> {
    let (name, _parameters) = method.symbols.function(method.row)?.split_once('(')?;
    let parameters = name.strip_suffix('>').and_then(|name| name.rsplit_once('<'));
    Some(parameters.map_or(0, |(_, parameters)| parameters.split(',').count()))
}

/// The method of this name in the same type as `move_next`. A type's methods are neighbours.
pub(super) fn sibling(symbols: &Symbols, move_next: u32, name: &str) -> Result<u32, Refusal> {
    let machine =
        symbols.method_name(move_next).ok_or_else(|| Unresolved::NoNames.because(NEEDS_NAMES))?;
    let member = |row: u32| {
        let method = symbols.method_name(row)?;
        (method.declaring_type() == machine.declaring_type()).then_some((row, method))
    };
    let mut members = (1..move_next).rev().map_while(member).chain((move_next..).map_while(member));
    let found = members.find(|(_, method)| method.name() == name).map(|(row, _)| row);
    found.ok_or_else(|| {
        Unresolved::OtherBuild
            .because("these symbols are from another build: the state machine has no such method")
    })
}
