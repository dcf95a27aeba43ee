use std::fmt;
use std::io::Read;

/// What a file's first bytes say that it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// No bytes.
    Empty,
    /// ECMA-335 metadata on its own, which is how a Portable PDB starts.
    PortablePdb,
    /// The older PDB format, managed or native.
    WindowsPdb,
    /// A PE image: a .NET assembly, a native library or a single-file bundle.
    Pe,
    /// A WebAssembly module or a bare WebCIL payload, either of which may be an assembly.
    WebAssembly,
    /// An ELF or Mach-O program, which may be a single-file bundle.
    NativeProgram,
    /// A zip archive, such as a NuGet package.
    Zip,
    /// An ilsym cache.
    Cache,
    /// None of these.
    Unknown,
    /// A cabinet archive, as which a symbol store compresses a PDB.
    Cabinet,
    /// The source files of one build, as `sentry-cli` bundles them.
    SourceBundle,
    /// A tar archive, plain or compressed with gzip.
    Tar,
    /// The blob in which an Android app ships its assemblies.
    AssemblyStore,
    /// One assembly as an Android app ships it, compressed.
    CompressedAssembly,
    /// An `.mdb`, the symbols of Mono's old compiler.
    MonoSymbols,
}

impl FileKind {
    /// How many leading bytes [`FileKind::of`] looks at.
    pub const PREFIX_BYTES: usize = 4096;

    /// Recognises a file by its content.
    pub fn of(bytes: &[u8]) -> Self {
        const MAGICS: &[(&[u8], FileKind)] = &[
            (b"BSJB", FileKind::PortablePdb),
            (b"Microsoft C/C++ ", FileKind::WindowsPdb),
            (b"MZ", FileKind::Pe),
            (b"\0asm", FileKind::WebAssembly),
            (b"WbIL", FileKind::WebAssembly),
            (b"\x7fELF", FileKind::NativeProgram),
            (b"\xcf\xfa\xed\xfe", FileKind::NativeProgram),
            (b"\xca\xfe\xba\xbe", FileKind::NativeProgram),
            (b"PK\x03\x04", FileKind::Zip),
            (b"PK\x05\x06", FileKind::Zip),
            (b"ILSYM\0", FileKind::Cache),
            (b"MSCF\0\0\0\0", FileKind::Cabinet),
            (b"SYSB", FileKind::SourceBundle),
            (b"XABA", FileKind::AssemblyStore),
            (b"XALZ", FileKind::CompressedAssembly),
            (b"XAZS", FileKind::CompressedAssembly),
            (&0x45e8_2623_fd7f_a614_u64.to_le_bytes(), FileKind::MonoSymbols),
        ];
        if bytes.is_empty() {
            return Self::Empty;
        }
        // First, because a tar starts with a file's name, which may be any of the others' magic.
        if is_tar(bytes) || is_compressed_tar(bytes) {
            return Self::Tar;
        }
        let known = MAGICS.iter().find(|(magic, _)| bytes.starts_with(magic));
        known.map_or(Self::Unknown, |&(_, kind)| kind)
    }
}

const TAR_MAGIC: std::ops::Range<usize> = 257..265;

fn is_tar(bytes: &[u8]) -> bool {
    matches!(bytes.get(TAR_MAGIC), Some(b"ustar\x0000" | b"ustar  \0"))
}

fn is_compressed_tar(bytes: &[u8]) -> bool {
    if !bytes.starts_with(b"\x1f\x8b") {
        return false;
    }
    let mut start = [0; TAR_MAGIC.end];
    let prefix = &bytes[..bytes.len().min(FileKind::PREFIX_BYTES)];
    flate2::bufread::MultiGzDecoder::new(prefix).read_exact(&mut start).is_ok() && is_tar(&start)
}

impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "an empty file",
            Self::PortablePdb => "a Portable PDB",
            Self::WindowsPdb => "a Windows PDB",
            Self::Pe => "a PE image",
            Self::WebAssembly => "a WebAssembly module",
            Self::NativeProgram => "a native program",
            Self::Zip => "a zip archive",
            Self::Cache => "an ilsym cache",
            Self::Cabinet => "a cabinet archive",
            Self::SourceBundle => "a source bundle",
            Self::Tar => "a tar archive",
            Self::AssemblyStore => "an Android assembly store",
            Self::CompressedAssembly => "a compressed Android assembly",
            Self::MonoSymbols => "an .mdb of Mono's",
            Self::Unknown => "a file of an unknown kind",
        })
    }
}
