//! What is said about .NET's own assemblies, which come without PDBs.

/// Whether a module or a PDB of this name is one of .NET's own. A log has only the name to go by.
pub(crate) fn is_framework_name(name: &str) -> bool {
    const PREFIXES: [&str; 11] = [
        "System.",
        "Microsoft.AspNetCore.",
        "Microsoft.CSharp.",
        "Microsoft.Extensions.",
        "Microsoft.JSInterop.",
        "Microsoft.VisualBasic.",
        "Microsoft.Win32.",
        "mscorlib.",
        "PresentationCore.",
        "PresentationFramework.",
        "WindowsBase.",
    ];
    PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

#[derive(Default)]
pub(crate) struct FrameworkAssemblies {
    with_debug_id: usize,
    /// Trimming removes the debug id, so no symbol server can have the PDBs of these.
    trimmed: usize,
}

/// Counts assemblies, each given as whether it has a debug id.
impl FromIterator<bool> for FrameworkAssemblies {
    fn from_iter<I: IntoIterator<Item = bool>>(assemblies: I) -> Self {
        let mut counts = Self::default();
        for has_debug_id in assemblies {
            counts.with_debug_id += usize::from(has_debug_id);
            counts.trimmed += usize::from(!has_debug_id);
        }
        counts
    }
}

impl FrameworkAssemblies {
    pub(crate) fn count(&self) -> usize {
        self.with_debug_id + self.trimmed
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = String> {
        let groups = [
            (self.with_debug_id, "`symbolicate --symbols microsoft` fetches theirs"),
            (self.trimmed, "trimming removed their debug ids, so no PDBs can be fetched"),
        ];
        groups.into_iter().filter(|&(count, _)| count > 0).map(|(count, remark)| {
            let noun = if count == 1 { "assembly" } else { "assemblies" };
            format!("{count} framework {noun} without a PDB; {remark}")
        })
    }
}
