//! Builds of a module that differ only in their ids and lines, and the frames that each would log.

use sha2::{Digest, Sha256};

use crate::{Assembly, DebugEntry, Pdb, Point, TempFolder, TypeDef, guid, hex};

/// What a tool did to a build after the compiler. Either tool keeps the module's name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rewrite {
    None,
    /// The methods keep their tokens, and the same offset is on another line.
    Woven,
    /// An unused method is gone, so the others have other tokens.
    Trimmed,
}

/// The ways in which a frame can be printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameForm {
    DotNet,
    Mono,
    Unity,
    Android,
    ProductionStackTrace,
    ErrorReport,
    CrashReport,
    WithoutOffset,
}

/// One build of a module with the type `{name}.Work`. Its method `Run` is on a line of its own in every
/// build, and its method `Stop` is always on [`Version::SHARED_LINE`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version {
    pub name: &'static str,
    pub number: u32,
    pub has_id: bool,
    pub rewrite: Rewrite,
}

impl Version {
    pub const SHARED_LINE: u32 = 7;

    pub const fn without_id(name: &'static str, number: u32) -> Self {
        Self { name, number, has_id: false, rewrite: Rewrite::None }
    }

    pub const fn with_id(name: &'static str, number: u32) -> Self {
        Self { has_id: true, ..Self::without_id(name, number) }
    }

    pub const fn after(self, rewrite: Rewrite) -> Self {
        Self { rewrite, ..self }
    }

    /// The line of `Run`.
    pub fn line(self) -> u32 {
        100 * self.number + 10 * u32::from(self.has_id) + self.rewrite as u32
    }

    /// A GUID with hyphens, which differs for each build and each purpose.
    fn guid(self, purpose: &str) -> String {
        let digits = hex(&Sha256::digest(format!("{self:?} {purpose}"))).to_lowercase();
        [0..8, 8..12, 12..16, 16..20, 20..32].map(|range| &digits[range]).join("-")
    }

    /// The GUID of the debug id, as 32 digits.
    pub fn pdb_guid(self) -> String {
        self.guid("pdb").replace('-', "")
    }

    pub fn build_id(self) -> String {
        self.after(Rewrite::None).pdb_guid()[..12].to_owned()
    }

    pub fn module_name(self) -> String {
        let id = if self.has_id { format!("_{}", self.build_id()) } else { String::new() };
        format!("{}{id}.dll", self.name)
    }

    fn timestamp(self) -> u32 {
        0x8000_0000 + self.line()
    }

    fn methods(self) -> Vec<(&'static str, u32)> {
        let all = [("Unused", 1), ("Run", self.line()), ("Stop", Self::SHARED_LINE)];
        all[usize::from(self.rewrite == Rewrite::Trimmed)..].to_vec()
    }

    pub fn pdb(self) -> Pdb {
        let mut pdb = Pdb::with_document(&format!("/src/{}.cs", self.name));
        pdb.id[..16].copy_from_slice(&guid(&self.guid("pdb")));
        for (_, line) in self.methods() {
            pdb.method(&[Point::at(0, line)]);
        }
        pdb
    }

    /// The assembly, under any module name and with any name for its PDB.
    pub fn assembly_named(self, module: &str, pdb_name: &str) -> Assembly {
        const NO_PARAMETERS: &[u8] = &[0, 0, 1];
        let mut assembly = Assembly::new(module, guid(&self.guid("mvid")));
        assembly.timestamp = self.timestamp();
        // A PDB's checksum is taken with its id zeroed.
        let checksum = Sha256::digest(Pdb { id: [0; 20], ..self.pdb() }.build());
        assembly.debug.push(DebugEntry::code_view(self.pdb().id, &format!("/obj/{pdb_name}")));
        assembly.debug.push(DebugEntry::checksum("SHA256", &checksum));
        let methods = Vec::from_iter(self.methods().iter().map(|&(name, _)| (name, NO_PARAMETERS)));
        assembly.add_type(TypeDef { namespace: self.name, name: "Work", methods: &methods });
        assembly
    }

    pub fn write_assembly(self, root: &TempFolder, folder: &str) {
        let assembly = self.assembly_named(&self.module_name(), &format!("{}.pdb", self.name));
        root.write(&format!("{folder}/{}.dll", self.name), assembly.build());
    }

    pub fn write_pdb(self, root: &TempFolder, folder: &str) {
        root.write(&format!("{folder}/{}.pdb", self.name), self.pdb().build());
    }

    pub fn write(self, root: &TempFolder, folder: &str) {
        self.write_assembly(root, folder);
        self.write_pdb(root, folder);
    }

    /// The line that .NET logs for a frame in `Run`.
    pub fn frame(self) -> String {
        self.frame_in("Run", FrameForm::DotNet)
    }

    /// A frame, with the table of modules that its form needs.
    pub fn frame_in(self, method: &str, form: FrameForm) -> String {
        let row = 1 + self.methods().iter().position(|&(name, _)| name == method).unwrap();
        let (name, token, module) = (self.name, 0x600_0000 + row, self.module_name());
        let (method, mvid) = (format!("{name}.Work.{method}"), self.guid("mvid"));
        let compact_mvid = mvid.replace('-', "");
        match form {
            FrameForm::DotNet => format!("   at {method}() in {module}:token {token:#x}+0x2\n"),
            FrameForm::Mono => format!("  at {method} () [0x00002] in <{compact_mvid}>:0\n"),
            FrameForm::Unity => format!("{method} () (at <{compact_mvid}>:IL_0002)\n"),
            FrameForm::Android => format!("\tat {method} + 0x2(Unknown Source)\n"),
            FrameForm::ProductionStackTrace => format!(
                "   at {name}!{token:#010x}!{method}() +0x2\nMODULE: {name} => {name}; G:{}; A:1\n",
                self.pdb_guid()
            ),
            FrameForm::ErrorReport => {
                format!("CLR20r3\nP4: {name}\nP6: {:x}\nP7: {row:x}\nP8: 2\n", self.timestamp())
            }
            FrameForm::CrashReport => {
                format!("#00 [1] {method} + 0x2 (token={token:#x})\n[1] {name}.dll {{{mvid}}}\n")
            }
            FrameForm::WithoutOffset => format!("   at {method}()\n"),
        }
    }
}

/// An exception whose trace has a frame in each of these builds.
pub fn trace_of(builds: &[Version]) -> String {
    let frames: String = builds.iter().map(|build| build.frame()).collect();
    format!("System.Exception: failed\n{frames}")
}
