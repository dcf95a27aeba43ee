//! The methods of one module, decoded when they are first asked for.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ilsym_cache::internal::{section, tag, type_runs};
use ilsym_cache::{Cache, Names};
use ilsym_pdb::internal::Members;
use ilsym_pdb::{Assembly, Error, Limits, MethodRow};

use crate::flow::Summariser;
use crate::section::Section;
use crate::signature::Signature;
use crate::site::{Callee, MethodSummary};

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

enum CodeSource {
    Assembly(OwnedMembers, Mutex<Summariser>),
    Section(Section),
}

/// The summaries and signatures of one module's methods. It can be shared between threads.
pub struct Code {
    source: CodeSource,
    summaries: Memo<MethodRow, MethodSummary>,
    signatures: Memo<Callee, Signature>,
    rows_by_type: OnceLock<HashMap<String, Vec<Range<u32>>>>,
}

struct Memo<K, V>(Mutex<HashMap<K, Option<Arc<V>>>>);

impl<K: Hash + Eq, V> Memo<K, V> {
    fn get_or_compute(&self, key: K, compute: impl FnOnce() -> Option<V>) -> Option<Arc<V>> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&key) {
            return known.clone();
        }
        let computed = compute().map(Arc::new);
        lock().insert(key, computed.clone());
        computed
    }
}

impl Code {
    fn new(source: CodeSource) -> Self {
        Self {
            source,
            summaries: Memo(Mutex::default()),
            signatures: Memo(Mutex::default()),
            rows_by_type: OnceLock::new(),
        }
    }

    /// Reads the code from an assembly. Returns `None` unless the cache records the same MVID.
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
        Ok(Some(Self::new(CodeSource::Assembly(members, Mutex::default()))))
    }

    /// Reads the code from a cache. Returns `None` if it was converted without call sites.
    pub fn of_cache(cache: &Cache<'_>, limits: &Limits) -> Result<Option<Self>, Error> {
        let Some(stored) = section(cache, tag::CALL_SITES) else { return Ok(None) };
        Ok(Some(Self::new(CodeSource::Section(Section::parse(stored, limits)?))))
    }

    /// Returns `None` if the method's IL is unreadable.
    pub(crate) fn summary(&self, method: MethodRow) -> Option<Arc<MethodSummary>> {
        self.summaries.get_or_compute(method, || match &self.source {
            CodeSource::Assembly(members, summariser) => {
                let mut summariser = summariser.lock().unwrap_or_else(PoisonError::into_inner);
                let members = members.borrow_dependent();
                summariser.summarise(members, method, &mut members.limits().budget(0)).ok()
            }
            CodeSource::Section(section) => section.summary(method),
        })
    }

    pub(crate) fn signature(&self, callee: Callee, names: &Names<'_>) -> Option<Arc<Signature>> {
        self.signatures.get_or_compute(callee, || match (callee, &self.source) {
            (Callee::Defined(row), _) => Signature::of_definition(names, row),
            (Callee::External(row), CodeSource::Section(section)) => section.signature(row),
            (Callee::External(row), CodeSource::Assembly(members, _)) => {
                Signature::of_reference(members.borrow_dependent(), row).ok()
            }
        })
    }

    /// The methods of this module that a call from another module may refer to.
    pub(crate) fn definitions_of(&self, wanted: &Signature, names: &Names<'_>) -> Vec<MethodRow> {
        let rows_by_type = self.rows_by_type.get_or_init(|| {
            let mut rows_by_type: HashMap<String, Vec<Range<u32>>> = HashMap::new();
            for (name, rows) in type_runs(names) {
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
