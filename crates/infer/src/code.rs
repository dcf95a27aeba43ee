//! The methods of one module, decoded when they are first asked for.

use std::hash::Hash;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use ilsym_cache::internal::{own_name, section, tag, type_runs};
use ilsym_cache::{Cache, Names};
use ilsym_pdb::internal::Members;
use ilsym_pdb::{Assembly, Error, Limits, MethodRow};

use crate::flow::Summariser;
use crate::section::{Layout, Section};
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
    Assembly(OwnedMembers, Box<Mutex<Summariser>>),
    Section(Section),
}

/// The summaries and signatures of one module's methods. It can be shared between threads.
pub struct Code {
    source: CodeSource,
    summaries: Memo<MethodRow, MethodSummary>,
    signatures: Memo<Callee, Signature>,
    overrides: Memo<Arc<Signature>, Vec<MethodRow>>,
    rows_by_type: OnceLock<HashMap<String, Vec<Range<u32>>>>,
    rows_by_name: OnceLock<HashMap<String, Vec<MethodRow>>>,
}

/// A map that is emptied when it is full.
struct Memo<K, V>(Mutex<HashMap<K, Option<Arc<V>>>>);

impl<K: Hash + Eq, V> Memo<K, V> {
    fn get_or_compute(&self, key: K, compute: impl FnOnce() -> Option<V>) -> Option<Arc<V>> {
        const MAX_ENTRIES: usize = 3072;
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&key) {
            return known.clone();
        }
        let computed = compute().map(Arc::new);
        let mut known = lock();
        if known.len() >= MAX_ENTRIES {
            known.clear();
        }
        known.insert(key, computed.clone());
        computed
    }
}

impl Code {
    fn new(source: CodeSource) -> Self {
        Self {
            source,
            summaries: Memo(Mutex::default()),
            signatures: Memo(Mutex::default()),
            overrides: Memo(Mutex::default()),
            rows_by_type: OnceLock::new(),
            rows_by_name: OnceLock::new(),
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
        let mut budget = limits.budget(assembly.borrow_dependent().metadata_size());
        let members =
            OwnedMembers::try_new(assembly, |file| Members::of(file.borrow_dependent(), limits))?;
        let summariser = Summariser::new(members.borrow_dependent(), &mut budget);
        Ok(Some(Self::new(CodeSource::Assembly(members, Box::new(Mutex::new(summariser))))))
    }

    /// Reads the code from a cache. Returns `None` if it was converted without call sites.
    pub fn of_cache(cache: &Cache<'_>, limits: &Limits) -> Result<Option<Self>, Error> {
        let (stored, layout) =
            match (section(cache, tag::CALL_SITES), section(cache, tag::OLDER_CALL_SITES)) {
                (Some(stored), _) => (stored, Layout::WithInputs),
                (None, Some(stored)) => (stored, Layout::WithoutInputs),
                (None, None) => return Ok(None),
            };
        Ok(Some(Self::new(CodeSource::Section(Section::parse(stored, layout, limits)?))))
    }

    /// Returns `None` if the method's IL is unreadable.
    pub(crate) fn summary(&self, method: MethodRow) -> Option<Arc<MethodSummary>> {
        self.summaries.get_or_compute(method, || match &self.source {
            CodeSource::Assembly(members, summariser) => {
                let summariser = summariser.lock().unwrap_or_else(PoisonError::into_inner);
                let members = members.borrow_dependent();
                summariser.summarise(members, method, &mut members.limits().budget(0)).ok()
            }
            CodeSource::Section(section) => section.summary(method),
        })
    }

    pub(crate) fn signature(&self, callee: Callee, cache: &Cache<'_>) -> Option<Arc<Signature>> {
        self.signatures.get_or_compute(callee, || match (callee, &self.source) {
            (Callee::Defined(row), _) => Signature::of_definition(&cache.names()?, row),
            (Callee::External(row), CodeSource::Section(section)) => section.signature(row),
            (Callee::External(row), CodeSource::Assembly(members, _)) => {
                Signature::of_reference(members.borrow_dependent(), row).ok()
            }
        })
    }

    /// The methods of this module that a call from another module may refer to.
    pub(crate) fn definitions_of(&self, wanted: &Signature, cache: &Cache<'_>) -> Vec<MethodRow> {
        let Some(names) = &cache.names() else { return Vec::new() };
        let rows_by_type = self.rows_by_type.get_or_init(|| {
            let mut rows_by_type: HashMap<String, Vec<Range<u32>>> = HashMap::default();
            for (name, rows) in type_runs(names) {
                rows_by_type.entry(name.to_owned()).or_default().push(rows);
            }
            rows_by_type
        });
        let rows =
            rows_by_type.get(&wanted.declaring_type).into_iter().flatten().cloned().flatten();
        rows.filter(|&row| own_name(names, row) == Some(&wanted.name))
            .map(MethodRow)
            .filter(|&row| self.has_parameters_of(row, wanted, cache, false))
            .collect()
    }

    /// The methods of this module that may implement or override a virtual method, going by their
    /// names and parameters.
    pub(crate) fn overrides_of(
        &self,
        wanted: &Arc<Signature>,
        cache: &Cache<'_>,
    ) -> Option<Arc<Vec<MethodRow>>> {
        self.overrides.get_or_compute(wanted.clone(), || {
            Some(self.find_overrides(wanted, cache, &cache.names()?))
        })
    }

    fn find_overrides(
        &self,
        wanted: &Signature,
        cache: &Cache<'_>,
        names: &Names<'_>,
    ) -> Vec<MethodRow> {
        let rows_by_name = self.rows_by_name.get_or_init(|| {
            let mut rows_by_name: HashMap<String, Vec<MethodRow>> = HashMap::default();
            for row in type_runs(names).into_iter().flat_map(|(_, rows)| rows) {
                let Some(name) = own_name(names, row) else { continue };
                // An explicit implementation has its interface's name before its own.
                let name = name.rsplit('.').next().unwrap_or_default();
                rows_by_name.entry(name.to_owned()).or_default().push(MethodRow(row));
            }
            rows_by_name
        });
        let rows = rows_by_name.get(&wanted.name).into_iter().flatten().copied();
        rows.filter(|&row| self.has_parameters_of(row, wanted, cache, true)).collect()
    }

    /// An override may have a real type where `wanted` has a generic parameter.
    fn has_parameters_of(
        &self,
        row: MethodRow,
        wanted: &Signature,
        cache: &Cache<'_>,
        is_override: bool,
    ) -> bool {
        self.signature(Callee::Defined(row), cache).is_some_and(|own| {
            let mut pairs = own.parameters.iter().zip(&wanted.parameters);
            own.parameters.len() == wanted.parameters.len()
                && pairs.all(|(own, wanted)| {
                    own.is_empty() || own == wanted || is_override && wanted.is_empty()
                })
        })
    }
}

impl std::fmt::Debug for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Code").finish_non_exhaustive()
    }
}
