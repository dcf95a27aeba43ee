//! Finding a frame's method in one build, and checking the frame's name against it.

use std::sync::Arc;

use ilsym_cache::Names;
use ilsym_cache::internal::{is_printed_as, last_method, plain_parameters, prefetch_method};
use ilsym_pdb::{MethodRow, Token};
use ilsym_trace::{DeclaredMethod, Form, MethodRef, NameMatch, PrintedName};

use crate::frame_error::{Candidates, Contradiction, FrameError};
use crate::supply::Symbols;

pub(crate) type MethodResult = Result<Method, FrameError>;

/// A method of one build.
#[derive(Clone)]
pub(crate) struct Method {
    pub(crate) symbols: Arc<Symbols>,
    /// A row, or a token.
    pub(crate) row: u32,
    /// Whether the frame has a name, and it was checked against this method's.
    pub(crate) is_confirmed: bool,
    /// The other rows that a frame without an offset may mean.
    pub(crate) overloads: Vec<u32>,
}

impl Method {
    pub(crate) fn new(symbols: Arc<Symbols>, row: u32, is_confirmed: bool) -> Self {
        Self { symbols, row, is_confirmed, overloads: Vec::new() }
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = MethodRow> {
        let rows = std::iter::once(self.row).chain(self.overloads.iter().copied());
        rows.map(|row_or_token| MethodRow(Token(row_or_token).row()))
    }
}

/// How well the name that a frame prints matches a method. It is `None` if the cache has no
/// readable name for the method.
pub(super) fn compare_name(
    printed: &PrintedName,
    form: Form,
    names: &Names<'_>,
    method: u32,
) -> Option<NameMatch> {
    // Nearly every frame is just as .NET printed it, which is much quicker to confirm.
    if is_unaltered(printed, names, method) {
        return Some(NameMatch::Exact);
    }
    compare_in_full(printed, form, names, method)
}

fn is_unaltered(printed: &PrintedName, names: &Names<'_>, method: u32) -> bool {
    let parts = printed.name_and_parameters();
    parts.is_some_and(|(name, parameters)| is_printed_as(names, method, name, parameters))
}

fn compare_in_full(
    printed: &PrintedName,
    form: Form,
    names: &Names<'_>,
    method: u32,
) -> Option<NameMatch> {
    let method = names.method(method)?;
    let declared = DeclaredMethod {
        declaring_type: method.declaring_type(),
        name: method.name(),
        parameters: plain_parameters(&method),
    };
    Some(printed.fit(&declared, form == Form::CrashReport))
}

/// The method with the frame's token, unless the frame's name shows that to be another method.
pub(super) fn by_token(symbols: Arc<Symbols>, site: &MethodRef) -> MethodResult {
    let token = site.token.unwrap_or(0);
    let names = symbols.names().filter(|names| names.method_count() > 0);
    let last_row = names.map(Names::method_count).or_else(|| last_method(symbols.cache()));
    if last_row.is_some_and(|last| Token(token).row() > last) {
        return Err(Contradiction::UnknownToken(token).into());
    }
    prefetch_method(symbols.cache(), names, token);
    let declared_name =
        || symbols.method_name(token).map(|name| name.to_string()).unwrap_or_default().into();
    let compare = |(printed, names)| compare_name(printed, site.form, names, token);
    match site.printed.as_ref().zip(names).and_then(compare) {
        None => Ok(Method::new(symbols, token, false)),
        Some(NameMatch::Exact | NameMatch::Loose) => Ok(Method::new(symbols, token, true)),
        Some(NameMatch::Different) => {
            Err(Contradiction::OtherName { token, name: declared_name() }.into())
        }
        Some(NameMatch::Mangled) => Err(FrameError::MangledName(declared_name())),
    }
}

/// The method that matches a name best. For a frame without an offset, overloads that print alike
/// are returned together.
pub(super) fn best_match(
    mut matching: Vec<(NameMatch, Method)>,
    printed: &PrintedName,
    lacks_offset: bool,
) -> MethodResult {
    let best = matching.iter().map(|(quality, _)| *quality).max();
    matching.retain(|(quality, _)| Some(*quality) == best);
    let mut methods: Vec<Method> = matching.into_iter().map(|(_, method)| method).collect();
    let key = |method: &Method| (method.symbols.debug_id(), method.row);
    methods.sort_by_key(key);
    methods.dedup_by_key(|method| key(method));

    let arity = printed.generic_arity();
    let has_arity = |method: &Method| arity.is_some() && generic_arity(method) == arity;
    if methods.len() > 1 && methods.iter().any(has_arity) {
        methods.retain(has_arity);
    }
    if methods.len() <= 1 {
        return methods.pop().ok_or(FrameError::NoSuchMethod);
    }
    let is_one_build = methods.iter().all(|method| key(method).0 == key(&methods[0]).0);
    if is_one_build && lacks_offset {
        let first = methods.remove(0);
        let overloads = methods.iter().map(|method| method.row).collect();
        return Ok(Method { overloads, ..first });
    }
    let describe = |method: &Method| {
        let function = method.symbols.function(method.row).unwrap_or_default();
        let id = method.symbols.debug_id();
        if is_one_build { function.to_owned() } else { format!("{function} in {id}") }
    };
    Err(FrameError::SeveralMethods(Candidates::new(methods.iter().map(describe))))
}

/// The number of generic parameters. It is read from the function's text, which is all that older
/// caches have.
fn generic_arity(method: &Method) -> Option<usize> {
    let (name, _parameters) = method.symbols.function(method.row)?.split_once('(')?;
    let parameters = name.strip_suffix('>').and_then(|name| name.rsplit_once('<'));
    Some(parameters.map_or(0, |(_, parameters)| parameters.split(',').count()))
}

/// The method of this name in the same type as `move_next`. A type's methods have adjacent rows.
pub(crate) fn sibling(symbols: &Symbols, move_next: u32, name: &str) -> Result<u32, FrameError> {
    let machine = symbols.method_name(move_next).ok_or(FrameError::NoNames)?;
    let member = |row: u32| {
        let method = symbols.method_name(row)?;
        (method.declaring_type() == machine.declaring_type()).then_some((row, method))
    };
    let mut members = (1..move_next).rev().map_while(member).chain((move_next..).map_while(member));
    let found = members.find(|(_, method)| method.name() == name).map(|(row, _)| row);
    found.ok_or(FrameError::NoStateMachineMethod)
}

#[cfg(test)]
mod tests {
    use ilsym_cache::Cache;
    use ilsym_convert::{Options, convert_parsed};
    use ilsym_pdb::{Assembly, PortablePdb};
    use ilsym_testkit::{fixture_bytes, fixture_gzip, without_lines};
    use ilsym_trace::{InputState, MemoSize, Reader};

    use super::*;

    #[test]
    fn the_quick_comparison_accepts_only_what_the_full_one_finds_exact() {
        for app in ["shop", "clinic"] {
            let file = |name: &str| fixture_bytes(&format!("inference/{app}/build/{name}"));
            let (pdb, assembly) = (file("App.pdb"), file("App.dll"));
            let (pdb, assembly) = (PortablePdb::parse(&pdb), Assembly::parse(&assembly));
            let conversion =
                convert_parsed(&pdb.unwrap(), Some(&assembly.unwrap()), &Options::default());
            let bytes = conversion.unwrap().into_bytes();
            let names = Cache::parse(&bytes).unwrap().names().unwrap();
            let mut reader = Reader::new(true, MemoSize::default());
            let log = without_lines(&fixture_gzip(&format!("inference/{app}/cold.txt.gz")));
            reader.push(log.as_bytes());
            let batch = reader.take(InputState::Ended).unwrap();

            let mut accepted = 0;
            for printed in batch.frames().iter().flat_map(|frame| &frame.site.printed) {
                let rows = 1..=names.method_count();
                for row in rows.filter(|&row| is_unaltered(printed, &names, row)) {
                    let in_full = compare_in_full(printed, Form::DotNet, &names, row);
                    assert_eq!(in_full, Some(NameMatch::Exact), "{}", printed.text());
                    accepted += 1;
                }
            }
            assert!(accepted > 100, "only {accepted} frames of {app} were accepted");
        }
    }
}
