//! The module `ilsym._native`. The package's Python code is in `../ilsym`, and docs/python.md describes it.

mod cache;
mod results;
mod symbolicator;

use std::ffi::OsString;
use std::fmt::Display;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(
    ilsym,
    Error,
    PyException,
    "A failure, such as a damaged file or an unknown release. A frame without a line is not one."
);

fn error(cause: impl Display) -> PyErr {
    Error::new_err(cause.to_string())
}

fn log_warnings(py: Python<'_>, messages: impl IntoIterator<Item = String>) -> PyResult<()> {
    for message in messages {
        let logger = py.import("logging")?.call_method1("getLogger", ("ilsym",))?;
        logger.call_method1("warning", (message,))?;
    }
    Ok(())
}

/// Runs the `ilsym` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| ilsym::cli::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<cache::Cache>()?;
    module.add_class::<cache::Location>()?;
    module.add_class::<results::Frame>()?;
    module.add_class::<results::Symbolicated>()?;
    module.add_class::<symbolicator::Symbolicator>()?;
    module.add_function(wrap_pyfunction!(cache::convert, module)?)?;
    module.add_function(wrap_pyfunction!(symbolicator::public_sources, module)?)?;
    module.add_function(wrap_pyfunction!(symbolicator::public_url, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
