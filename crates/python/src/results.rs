//! A symbolicated log and its frames.

use std::sync::OnceLock;

use pyo3::prelude::*;
use pyo3::types::PyList;

/// A symbolicated log.
#[pyclass(module = "ilsym", frozen, generic)]
pub(crate) struct Symbolicated {
    /// The log, with a location in each frame that has one. It is bytes if the log was bytes.
    #[pyo3(get)]
    text: Py<PyAny>,
    frames: Vec<ilsym::Frame>,
    /// Many callers want only the text, so the Python objects are made when first asked for.
    list: OnceLock<Py<PyList>>,
}

impl Symbolicated {
    pub(crate) fn new(text: Py<PyAny>, frames: Vec<ilsym::Frame>) -> Self {
        Self { text, frames, list: OnceLock::new() }
    }
}

#[pymethods]
impl Symbolicated {
    /// The log's frames in order, resolved or not. Those without an IL offset are listed only with `infer`.
    #[getter]
    fn frames(&self, py: Python<'_>) -> PyResult<Py<PyList>> {
        if let Some(list) = self.list.get() {
            return Ok(list.clone_ref(py));
        }
        let list = PyList::new(py, self.frames.iter().cloned().map(Frame))?.unbind();
        Ok(self.list.get_or_init(|| list).clone_ref(py))
    }

    fn __repr__(&self) -> String {
        let with_path = self.frames.iter().filter(|frame| frame.path.is_some()).count();
        format!("<ilsym.Symbolicated: {with_path} of {} frames have a location>", self.frames.len())
    }
}

/// One frame of a log.
#[pyclass(module = "ilsym", frozen, eq)]
#[derive(PartialEq)]
pub(crate) struct Frame(ilsym::Frame);

#[pymethods]
impl Frame {
    /// `resolved`, `inferred`, or why it has no line, such as `no_symbols`.
    #[getter]
    fn status(&self) -> &'static str {
        self.0.status.code()
    }

    /// If it has no line, the reason for a person.
    #[getter]
    fn reason(&self) -> Option<&str> {
        self.0.reason.as_deref()
    }

    /// The source file, as the compiler recorded it.
    #[getter]
    fn path(&self) -> Option<&str> {
        self.0.path.as_deref()
    }

    /// The line. It is None if the frame is unresolved, or has several `candidates`.
    #[getter]
    fn line(&self) -> Option<u32> {
        self.0.line
    }

    /// The column, if the frame is resolved.
    #[getter]
    fn column(&self) -> Option<u32> {
        self.0.column
    }

    /// The function as its author wrote it, if the cache has names.
    #[getter]
    fn function(&self) -> Option<&str> {
        self.0.function.as_deref()
    }

    /// The source file's URL, if the build has Source Link.
    #[getter]
    fn source_url(&self) -> Option<&str> {
        self.0.source_url.as_deref()
    }

    /// If the frame is inferred, all the lines that it may be on.
    #[getter]
    fn candidates(&self) -> Vec<u32> {
        self.0.candidates.clone()
    }

    /// The frame's module as the log names it, such as `Shop.dll`.
    #[getter]
    fn module(&self) -> &str {
        &self.0.module
    }

    /// The line of the log that the frame is on, counted from 1.
    #[getter]
    fn input_line(&self) -> u64 {
        self.0.input_line
    }

    fn __repr__(&self) -> String {
        match (&self.0.path, self.0.line) {
            (Some(path), Some(line)) => format!("<ilsym.Frame {} {path}:{line}>", self.status()),
            _ => format!("<ilsym.Frame {} {}>", self.status(), self.0.module),
        }
    }
}
