use ilsym_convert::internal::Pdb;

/// A table that [`inspect`](crate::inspect) can list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    /// Source files, with their languages and hashes.
    Documents,
    /// Method names, from an assembly or a cache that has them.
    Methods,
    /// Sequence points.
    Points,
    /// Async and iterator methods with their `MoveNext`.
    StateMachines,
    /// Local scopes.
    Scopes,
    /// Local variables.
    Variables,
    /// Local constants.
    Constants,
    /// Import scopes.
    ImportScopes,
    /// The imports of those scopes.
    Imports,
    /// Custom debug information.
    Custom,
    /// The assemblies that the compilation referred to.
    References,
}

impl Table {
    /// Every table.
    pub const ALL: &[Self] = &[
        Self::Documents,
        Self::Methods,
        Self::Points,
        Self::StateMachines,
        Self::Scopes,
        Self::Variables,
        Self::Constants,
        Self::ImportScopes,
        Self::Imports,
        Self::Custom,
        Self::References,
    ];

    /// The table's key in a JSON report.
    pub fn name(self) -> &'static str {
        match self {
            Self::Documents => "documents",
            Self::Methods => "methods",
            Self::Points => "points",
            Self::StateMachines => "state_machines",
            Self::Scopes => "scopes",
            Self::Variables => "variables",
            Self::Constants => "constants",
            Self::ImportScopes => "import_scopes",
            Self::Imports => "imports",
            Self::Custom => "custom",
            Self::References => "references",
        }
    }

    /// ilsym reads only those parts of a Windows PDB that a cache needs.
    pub(crate) fn is_shown_for(self, pdb: &Pdb<'_>) -> bool {
        pdb.as_portable().is_ok()
            || matches!(self, Self::Documents | Self::Methods | Self::Points | Self::StateMachines)
    }
}
