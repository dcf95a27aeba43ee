//! Releases: which builds of which modules were shipped together.

use std::collections::{BTreeMap, BTreeSet};
use std::time::SystemTime;

use ilsym_files::internal::{BuildId, module_key, module_stem};
use ilsym_files::{FoundAssembly, Module};
use ilsym_pdb::{DebugId, Guid, PdbChecksum};

/// The modules of one release.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Release {
    /// The modules, sorted by name.
    pub modules: BTreeSet<ReleaseModule>,
    /// Assemblies that came without a PDB. If a PDB is added later, these show whether it is stale.
    pub(crate) without_pdb: BTreeSet<ReleaseModule>,
    /// The names of the assemblies that refer to no PDB. No other build's symbols may be used for them.
    pub(crate) without_symbols: BTreeSet<String>,
    /// The GUIDs of the builds that lay together in each folder. If a release has two builds of a
    /// package, this shows which came with a build id. It is empty if all lay together.
    pub(crate) folders: BTreeSet<BTreeSet<Guid>>,
    pub(crate) notes: BTreeMap<DebugId, BuildNote>,
    pub(crate) recorded: Option<SystemTime>,
}

/// Releases are equal if their modules are, whenever they were recorded.
impl PartialEq for Release {
    fn eq(&self, other: &Self) -> bool {
        self.modules == other.modules
    }
}

impl Eq for Release {}

/// One build of one module.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct ReleaseModule {
    /// The module's name, such as `Shop.dll`, or the PDB's if there was no assembly.
    pub name: String,
    /// The id of its PDB.
    pub debug_id: DebugId,
    /// The module version id, if there was an assembly.
    pub mvid: Option<Guid>,
    /// The assembly's COFF time stamp.
    pub timestamp: Option<u32>,
}

/// What else a release says about one build.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct BuildNote {
    /// The checksum of the PDB, as the assembly gives it.
    pub checksum: Option<PdbChecksum>,
    /// The PDB's file name, unless that is the module's name with the extension `.pdb`.
    pub debug_file: Option<String>,
    /// The PDB of another build that came in place of its own, in which case it has no cache.
    pub stale_pdb: Option<DebugId>,
}

impl BuildNote {
    /// The file name of the PDB of `module`.
    pub fn pdb_name(&self, module: &ReleaseModule) -> String {
        self.debug_file.clone().unwrap_or_else(|| {
            match self.build_id(module).and(BuildId::split(&module.name)) {
                Some((plain, _)) => format!("{plain}.pdb"),
                None => usual_pdb_name(&module.name),
            }
        })
    }

    /// The build id of `module`.
    pub fn build_id(&self, module: &ReleaseModule) -> Option<BuildId> {
        module.mvid?;
        BuildId::of_assembly(&module.name, module.debug_id.guid, self.debug_file.as_deref())
    }

    pub(crate) fn fill_from(&mut self, other: &Self) {
        self.checksum = self.checksum.take().or_else(|| other.checksum.clone());
        self.debug_file = self.debug_file.take().or_else(|| other.debug_file.clone());
        self.stale_pdb = self.stale_pdb.or(other.stale_pdb);
    }
}

fn usual_pdb_name(module: &str) -> String {
    format!("{}.pdb", module_stem(module))
}

/// A module of which a release already has another build.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReusedName {
    /// The build that the release has.
    pub recorded: ReleaseModule,
    /// The build that was to be added.
    pub added: ReleaseModule,
}

impl ReleaseModule {
    fn of_assembly(assembly: &FoundAssembly, debug_id: DebugId) -> Self {
        let name = assembly.module_name.clone();
        Self { name, debug_id, mvid: Some(assembly.mvid), timestamp: assembly.timestamp }
    }

    /// Whether this assembly refers to the PDB `id`. An iOS assembly has an age in place of a stamp.
    pub(crate) fn refers_to(&self, id: DebugId) -> bool {
        self.debug_id.admits(id)
    }
}

impl Release {
    /// Adds a module under the name of each of its assemblies or, without any, of its PDB.
    pub fn add(&mut self, module: &Module) {
        let debug_id = module.debug_id;
        for assembly in &module.assemblies {
            self.modules.insert(ReleaseModule::of_assembly(assembly, debug_id));
            self.note_pdb(assembly, debug_id);
        }
        if module.assemblies.is_empty() {
            for origin in module.origins() {
                let name = origin.file_name();
                self.modules.insert(ReleaseModule { name, debug_id, mvid: None, timestamp: None });
            }
        }
    }

    pub(crate) fn add_without_pdb(&mut self, assembly: &FoundAssembly) {
        if let Some(pdb) = &assembly.pdb {
            self.without_pdb.insert(ReleaseModule::of_assembly(assembly, pdb.debug_id));
            self.note_pdb(assembly, pdb.debug_id);
        }
    }

    fn note_pdb(&mut self, assembly: &FoundAssembly, id: DebugId) {
        let Some(pdb) = &assembly.pdb else { return };
        let is_unusual = |name: &String| *name != usual_pdb_name(&assembly.module_name);
        let debug_file = Some(pdb.file_name.clone()).filter(is_unusual);
        let note = BuildNote { checksum: pdb.checksum.clone(), debug_file, stale_pdb: None };
        self.notes.entry(id).or_default().fill_from(&note);
    }

    /// Every build whose debug id is known, whether or not its PDB came with it.
    pub(crate) fn builds(&self) -> impl Iterator<Item = &ReleaseModule> {
        self.modules.iter().chain(modules_without_pdb(self))
    }

    pub(crate) fn build_id_of(&self, module: &ReleaseModule) -> Option<BuildId> {
        note_on(self, module).unwrap_or(&BuildNote::default()).build_id(module)
    }

    /// The recorded folders, or else one folder with every build.
    pub(crate) fn all_folders(&self) -> BTreeSet<BTreeSet<Guid>> {
        if !self.folders.is_empty() {
            return self.folders.clone();
        }
        BTreeSet::from([self.builds().map(|module| module.debug_id.guid).collect()])
    }

    /// Sets the folders. They are left out unless there are several, and a build id to choose by.
    fn set_folders(&mut self, folders: BTreeSet<BTreeSet<Guid>>) {
        let guids: BTreeSet<Guid> = self.builds().map(|module| module.debug_id.guid).collect();
        let folders = folders.iter().map(|folder| folder & &guids);
        self.folders = folders.filter(|folder| !folder.is_empty()).collect();
        if self.folders.len() < 2 || self.builds().all(|build| self.build_id_of(build).is_none()) {
            self.folders.clear();
        }
    }

    /// The modules that came with a stale PDB, each with that PDB's id. The release has the
    /// assembly's build, whose frames resolve once the right PDB is in the store.
    pub fn stale_pdbs(&self) -> impl Iterator<Item = (&ReleaseModule, DebugId)> {
        self.modules.iter().filter_map(|module| Some((module, note_on(self, module)?.stale_pdb?)))
    }

    /// Adds all that `other` has.
    pub(crate) fn merge(&mut self, other: &Self) {
        let folders = &self.all_folders() | &other.all_folders();
        self.modules.extend(other.modules.iter().cloned());
        self.without_pdb.extend(other.without_pdb.iter().cloned());
        self.without_symbols.extend(other.without_symbols.iter().cloned());
        for (&id, note) in &other.notes {
            self.notes.entry(id).or_default().fill_from(note);
        }
        for module in &other.modules {
            let has_own_pdb = note_on(other, module).is_none_or(|note| note.stale_pdb.is_none());
            if has_own_pdb && let Some(own) = self.notes.get_mut(&module.debug_id) {
                own.stale_pdb = None;
            }
        }
        self.pair_up();
        self.set_folders(folders);
    }

    /// Pairs the assemblies that came without a PDB with the PDBs that came without an assembly.
    /// A PDB that has an assembly's name but not its id is stale, so the release records the
    /// assembly's build in its place.
    pub(crate) fn pair_up(&mut self) {
        let lone_pdbs: Vec<ReleaseModule> =
            self.modules.iter().filter(|module| module.mvid.is_none()).cloned().collect();
        let mut stale = Vec::new();
        for pdb in lone_pdbs {
            let is_owner = |assembly: &&ReleaseModule| assembly.refers_to(pdb.debug_id);
            let owners: Vec<&ReleaseModule> = self.without_pdb.iter().filter(is_owner).collect();
            if owners.is_empty() {
                stale.push(pdb);
                continue;
            }
            self.modules.remove(&pdb);
            for owner in owners {
                self.modules.remove(owner);
                self.modules.insert(ReleaseModule { debug_id: pdb.debug_id, ..owner.clone() });
                let note = self.notes.entry(owner.debug_id).or_default();
                note.stale_pdb = None;
                let debug_file = note.debug_file.clone();
                self.notes.entry(pdb.debug_id).or_default().debug_file = debug_file;
            }
        }
        for pdb in stale {
            let key = module_key(&pdb.name);
            let has_same_name = |assembly: &&ReleaseModule| {
                let own_pdb = note_on(self, assembly).and_then(|note| note.debug_file.as_ref());
                own_pdb.into_iter().chain([&assembly.name]).any(|name| module_key(name) == key)
            };
            for assembly in Vec::from_iter(self.without_pdb.iter().filter(has_same_name)) {
                self.modules.remove(&pdb);
                let mut assemblies = self.modules.iter().filter(|module| module.mvid.is_some());
                if !assemblies.any(|module| assembly.refers_to(module.debug_id)) {
                    self.modules.insert(assembly.clone());
                    self.notes.entry(assembly.debug_id).or_default().stale_pdb = Some(pdb.debug_id);
                }
            }
        }
    }

    /// The builds that this release adds to `earlier`, where `earlier` has another build of the
    /// same module.
    pub(crate) fn reused_names(&self, earlier: &Self) -> Vec<ReusedName> {
        let is_earlier = |module: &ReleaseModule| {
            earlier.modules.iter().any(|known| known.refers_to(module.debug_id))
        };
        let common = earlier.modules.intersection(&self.modules);
        let kept = BTreeMap::from_iter(common.map(|module| (module_key(&module.name), module)));
        let reuse = |added: &ReleaseModule| {
            let recorded = kept.get(&module_key(&added.name)).filter(|_| !is_earlier(added))?;
            Some(ReusedName { recorded: (*recorded).clone(), added: added.clone() })
        };
        self.modules.difference(&earlier.modules).filter_map(reuse).collect()
    }
}

/// The union of two releases.
pub fn merged(mut first: Release, second: Release) -> Release {
    first.merge(&second);
    first
}

/// What else a release records about one of its modules.
pub fn note_on<'r>(release: &'r Release, module: &ReleaseModule) -> Option<&'r BuildNote> {
    release.notes.get(&module.debug_id)
}

/// The assemblies of a release that came without a PDB, and whose PDB was not added later.
pub fn modules_without_pdb(release: &Release) -> impl Iterator<Item = &ReleaseModule> {
    let has_pdb = |assembly: &ReleaseModule| {
        release.modules.iter().any(|module| assembly.refers_to(module.debug_id))
    };
    release.without_pdb.iter().filter(move |assembly| !has_pdb(assembly))
}

/// Whether two releases say the same about the same builds. `==` compares only their modules.
pub fn is_identical(a: &Release, b: &Release) -> bool {
    let notes = |release: &Release| {
        let modules = release.modules.iter().chain(&release.without_pdb);
        Vec::from_iter(modules.map(|module| note_on(release, module).cloned().unwrap_or_default()))
    };
    (&a.modules, &a.without_pdb, &a.without_symbols, &a.folders)
        == (&b.modules, &b.without_pdb, &b.without_symbols, &b.folders)
        && notes(a) == notes(b)
}
