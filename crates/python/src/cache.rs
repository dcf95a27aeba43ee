//! Converting one PDB, and looking up lines in its cache.

use std::path::PathBuf;

use ilsym::convert::internal::Pdb;
use ilsym::convert::{Conversion, Options};
use ilsym::pdb::Assembly;
use ilsym::{CacheFile, Span};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::{error, log_warnings};

/// Converts a PDB to a cache, and returns the cache's bytes.
///
/// `pdb` is a Portable PDB, a Windows PDB, or an assembly that embeds its PDB. With `assembly`, the
/// PDB is checked against that assembly, and the cache gets the methods' names. `sources` keeps the
/// embedded source files, and `call_sites` keeps what inference needs.
#[pyfunction]
#[pyo3(signature = (pdb, assembly=None, *, sources=false, call_sites=false))]
pub(crate) fn convert(
    py: Python<'_>,
    pdb: PyBackedBytes,
    assembly: Option<PyBackedBytes>,
    sources: bool,
    call_sites: bool,
) -> PyResult<Vec<u8>> {
    let mut options = Options::default();
    (options.sources, options.call_sites) = (sources, call_sites);
    let convert = || -> Result<Conversion, ilsym::convert::Error> {
        match &assembly {
            // An assembly that embeds its PDB may be given as both.
            Some(assembly) if **assembly != *pdb => Pdb::parse(&pdb, &options.limits)?
                .convert(Some(&Assembly::parse(assembly)?), &options),
            _ => ilsym::convert_with(&pdb, &options),
        }
    };
    let conversion = py.detach(convert).map_err(error)?;
    log_warnings(py, conversion.warnings().messages())?;
    Ok(conversion.into_bytes())
}

/// The lines of one build of one assembly.
///
/// `Cache(data)` takes the bytes that `convert` returned. A damaged cache raises `Error`.
#[pyclass(module = "ilsym", frozen)]
pub(crate) struct Cache(CacheFile);

impl Cache {
    fn verified(file: CacheFile) -> Result<Self, ilsym::cache::Error> {
        file.cache().verify()?;
        Ok(Self(file))
    }
}

#[pymethods]
impl Cache {
    #[new]
    fn new(py: Python<'_>, data: PyBackedBytes) -> PyResult<Self> {
        py.detach(|| Self::verified(CacheFile::from_bytes(data.to_vec())?)).map_err(error)
    }

    /// Reads a cache from a file.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let open = || Ok(Self::verified(CacheFile::read(&path)?)?);
        let failed = |cause: ilsym::cache::OpenError| error(format!("{}: {cause}", path.display()));
        py.detach(open).map_err(failed)
    }

    /// Returns the location of an IL offset in a method, or None if it has none.
    ///
    /// `method` is a token, such as 0x6000036, or a row of the method table.
    fn lookup(&self, method: i64, il_offset: i64) -> Option<Location> {
        // .NET gives -1 for an offset that it does not know.
        let at = self.0.cache().lookup(method.try_into().ok()?, il_offset.try_into().ok()?)?;
        let Span { line, column, end_line, end_column } = at.span();
        Some(Location { path: at.path().to_owned(), line, column, end_line, end_column })
    }
}

/// Where a statement is in the source code.
#[pyclass(module = "ilsym", frozen, get_all, eq, hash)]
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Location {
    /// The source file, as the compiler recorded it.
    path: String,
    /// The first line, counted from 1.
    line: u32,
    /// The first column, counted from 1. It is 0 if the PDB has none.
    column: u16,
    /// The last line.
    end_line: u32,
    /// The column after the last one.
    end_column: u16,
}

#[pymethods]
impl Location {
    fn __repr__(&self) -> String {
        format!("<ilsym.Location {}:{}:{}>", self.path, self.line, self.column)
    }
}
