use ilsym_pdb::{DebugId, PdbChecksum};

/// What a crash report says about a module's PDB.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct DebugImage {
    pub(crate) id: DebugId,
    /// The PDB's file name in lower case. It is safe as one segment of a path.
    pub(crate) file_name: Option<String>,
    /// The same name in its original case, which some servers require.
    pub(crate) original_name: Option<String>,
    pub(crate) checksum: Option<PdbChecksum>,
}

impl DebugImage {
    /// An image known by its id alone, which is enough for a store or a build folder.
    pub fn new(id: DebugId) -> Self {
        Self { id, file_name: None, original_name: None, checksum: None }
    }

    /// Adds the PDB's path, with either slash. Symbol servers need its last segment.
    ///
    /// A segment that could not be a file's name is ignored.
    pub fn with_debug_file(self, path: &str) -> Self {
        const LONGEST_FILE_NAME: usize = 255;
        let name = ilsym_pdb::file_name(path);
        let is_plain = !name.trim_matches(['.', ' ']).is_empty()
            && name.len() <= LONGEST_FILE_NAME
            && !name.contains(|c: char| c.is_control() || c == ':');
        let original_name = is_plain.then(|| name.to_owned());
        Self { file_name: is_plain.then(|| name.to_lowercase()), original_name, ..self }
    }

    /// Adds the PDB's checksum, which a PDB must then match before it is used. NuGet's symbol
    /// server requires one.
    pub fn with_checksum(self, checksum: PdbChecksum) -> Self {
        Self { checksum: Some(checksum), ..self }
    }

    /// The debug id.
    pub fn id(&self) -> DebugId {
        self.id
    }

    /// The PDB's file name, in lower case.
    pub fn debug_file(&self) -> Option<&str> {
        self.file_name.as_deref()
    }

    /// The PDB's checksum.
    pub fn checksum(&self) -> Option<&PdbChecksum> {
        self.checksum.as_ref()
    }
}
