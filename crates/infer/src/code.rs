//! The methods of one module, decoded when they are first asked for.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ilsym_cache::internal::{section, tag, type_runs};
use ilsym_cache::{Cache, Names};
use ilsym_pdb::internal::Members;
use ilsym_pdb::{Assembly, Error, Limits, MethodRow};

use crate::flow::Outliner;
use crate::section::Section;
use crate::site::{Callee, MemberRow, Outline, Signature};

self_cell::self_cell! {
    struct OwnedAssembly {
        owner: Vec<u8>,
        #[covariant]
        dependent: Assembly,
    }
}

self_cell::self_cell! {
    struct OwnedMembers {
        owner: OwnedAssembly,
        #[covariant]
        dependent: Members,
    }
}

enum Source {
    Assembly(OwnedMembers, Mutex<Outliner>),
    Section(Section),
}

/// What inference knows of one module's code. One serves any number of threads.
pub struct Code {
    source: Source,
    outlines: Memo<MethodRow, Outline>,
    signatures: Memo<Callee, Signature>,
    rows_by_type: OnceLock<HashMap<String, Vec<Range<u32>>>>,
}

struct Memo<K, V>(Mutex<HashMap<K, Option<Arc<V>>>>);

impl<K: Hash + Eq, V> Memo<K, V> {
    fn get_or_make(&self, key: K, make: impl FnOnce() -> Option<V>) -> Option<Arc<V>> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&key) {
            return known.clone();
        }
        let made = make().map(Arc::new);
        lock().insert(key, made.clone());
        made
    }
}

impl Code {
    fn new(source: Source) -> Self {
        Self {
            source,
            outlines: Memo(Mutex::default()),
            signatures: Memo(Mutex::default()),
            rows_by_type: OnceLock::new(),
        }
    }

    /// The code of an assembly's file, unless it is another build than the cache's.
    pub fn of_assembly(
        file: Vec<u8>,
        cache: &Cache<'_>,
        limits: &Limits,
    ) -> Result<Option<Self>, Error> {
        let assembly = OwnedAssembly::try_new(file, |bytes| Assembly::parse(bytes))?;
        let mvid = assembly.borrow_dependent().mvid().to_bytes();
        if cache.names().is_none_or(|names| names.module().mvid != mvid) {
            return Ok(None);
        }
        let members =
            OwnedMembers::try_new(assembly, |file| Members::of(file.borrow_dependent(), limits))?;
        Ok(Some(Self::new(Source::Assembly(members, Mutex::default()))))
    }

    /// The code that a cache keeps, if it was converted with its call sites.
    pub fn of_cache(cache: &Cache<'_>, limits: &Limits) -> Result<Option<Self>, Error> {
        let section = section(cache, tag::CALL_SITES)
            .map(|stored| Section::parse(stored, limits))
            .transpose()?;
        Ok(section.map(|section| Self::new(Source::Section(section))))
    }

    /// `None` if the method is unreadable.
    pub(crate) fn outline(&self, method: MethodRow) -> Option<Arc<Outline>> {
        self.outlines.get_or_make(method, || match &self.source {
            Source::Assembly(members, outliner) => {
                let mut outliner = outliner.lock().unwrap_or_else(PoisonError::into_inner);
                let members = members.borrow_dependent();
                outliner.outline(members, method, &mut members.limits().budget(0)).ok()
            }
            Source::Section(section) => section.outline(method),
        })
    }

    pub(crate) fn signature(&self, callee: Callee, names: &Names<'_>) -> Option<Arc<Signature>> {
        self.signatures.get_or_make(callee, || match (callee, &self.source) {
            (Callee::Defined(row), _) => defined_signature(names, row),
            (Callee::External(row), Source::Section(section)) => section.signature(row),
            (Callee::External(row), Source::Assembly(members, _)) => {
                external_signature(members.borrow_dependent(), row).ok()
            }
        })
    }

    /// The methods that another module's call may mean.
    pub(crate) fn definitions_of(&self, wanted: &Signature, names: &Names<'_>) -> Vec<MethodRow> {
        let rows_by_type = self.rows_by_type.get_or_init(|| {
            let mut rows_by_type: HashMap<String, Vec<Range<u32>>> = HashMap::new();
            for (name, rows) in type_runs(&names) {
                rows_by_type.entry(name.to_owned()).or_default().push(rows);
            }
            rows_by_type
        });
        let is_wanted = |own: Arc<Signature>| {
            let mut pairs = own.parameters.iter().zip(&wanted.parameters);
            own.parameters.len() == wanted.parameters.len()
                && pairs.all(|(own, wanted)| own.is_empty() || own == wanted)
        };
        let rows =
            rows_by_type.get(&wanted.declaring_type).into_iter().flatten().cloned().flatten();
        rows.filter(|&row| names.method(row).is_some_and(|method| method.name() == wanted.name))
            .map(MethodRow)
            .filter(|&row| self.signature(Callee::Defined(row), names).is_some_and(is_wanted))
            .collect()
    }
}

impl std::fmt::Debug for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Code").finish_non_exhaustive()
    }
}

fn defined_signature(names: &Names<'_>, row: MethodRow) -> Option<Signature> {
    let method = names.method(row.0)?;
    // Only its lack of a namespace tells a generic parameter.
    let bare_type = |ty: &str| {
        let bare = ty.split(['[', '&', '*']).next().unwrap_or_default();
        if bare.contains('.') { bare.to_owned() } else { String::new() }
    };
    Some(Signature {
        assembly: String::new(),
        declaring_type: method.declaring_type().to_owned(),
        name: method.name().to_owned(),
        parameters: method.format_parameters().iter().map(|(ty, _)| bare_type(ty)).collect(),
    })
}

pub(crate) fn external_signature(
    members: &Members<'_>,
    row: MemberRow,
) -> Result<Signature, Error> {
    let method = members.method(row.token())?;
    let assembly = method.owner.and_then(|owner| members.assembly_of(owner));
    let declaring_type = method.owner.map(|owner| members.type_name(owner)).transpose()?;
    Ok(Signature {
        assembly: assembly.unwrap_or_default().into_owned(),
        declaring_type: declaring_type.unwrap_or_default(),
        parameters: members.parameter_types(&method)?,
        name: method.name.into_owned(),
    })
}
