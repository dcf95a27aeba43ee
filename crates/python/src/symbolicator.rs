//! The library's symbolicator. The class of the same name in `_symbolicator.py` wraps it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use ilsym::{Config, EventOptions, Server, Source, Store, StreamOptions};
use ilsym_symbolicate::internal::symbolicate_many;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyString};

use crate::results::Symbolicated;
use crate::{error, log_warnings};

/// The attributes of a `Settings` object from `_settings.py`.
#[derive(FromPyObject)]
struct Settings {
    store: Option<PathBuf>,
    symbols: Vec<SymbolsEntry>,
    remote_store: Option<String>,
    timeout: f64,
    max_open_caches: u64,
}

/// A string may be a URL or a list, as for the command. A path object is always a path.
#[derive(FromPyObject)]
enum SymbolsEntry {
    Text(String),
    Path(PathBuf),
}

impl Settings {
    fn into_config(self) -> PyResult<Config> {
        let mut config = Config::default();
        for entry in self.symbols {
            match entry {
                SymbolsEntry::Text(text) => {
                    config.sources.extend(Source::parse(&text).map_err(error)?)
                }
                SymbolsEntry::Path(path) => config.sources.push(Source::Path(path)),
            }
        }
        config.remote_store =
            self.remote_store.as_deref().map(Server::new).transpose().map_err(error)?;
        config.store = self.store.map(Store::open).transpose().map_err(error)?;
        if let Some(bucket) = config.store.take_if(|store| store.is_bucket()) {
            config.shared_store =
                Some(Server::new(&bucket.root().to_string_lossy()).map_err(error)?);
        }
        // A mapped cache would crash the interpreter if another program cut its file short.
        config.store = config.store.take().map(Store::without_mapping);
        config.timeout = Duration::try_from_secs_f64(self.timeout).map_err(error)?;
        config.max_open_caches = self.max_open_caches;
        ilsym::cli::add_credentials(&mut config);
        ilsym::cli::expect_deployments(&mut config);
        Ok(config)
    }
}

/// A server's URL without its login and its query.
#[pyfunction]
pub(crate) fn public_url(url: &str) -> PyResult<String> {
    Ok(Server::new(url).map_err(error)?.to_string())
}

/// The servers and folders in an entry of `symbols`, without logins and queries.
#[pyfunction]
pub(crate) fn public_sources(text: &str) -> PyResult<Vec<String>> {
    let public = |source: Source| match source {
        Source::Server(server) => Some(server.to_string()),
        // The rest of a query after a `;` is read as a path, but no such path exists.
        Source::Path(path) if path.exists() => Some(path.to_string_lossy().into_owned()),
        _ => None,
    };
    Ok(Source::parse(text).map_err(error)?.into_iter().filter_map(public).collect())
}

/// A log, as it is given to the library.
enum Log {
    Text(PyBackedStr),
    /// A string with lone surrogates, which UTF-8 cannot hold, encoded with [`KEEP_SURROGATES`].
    TextWithSurrogates(PyBackedBytes),
    Bytes(PyBackedBytes),
}

const KEEP_SURROGATES: (&str, &str) = ("utf-8", "surrogatepass");

impl Log {
    fn of(log: &Bound<'_, PyAny>) -> PyResult<Self> {
        if !log.is_instance_of::<PyString>() {
            let wrong_type = || {
                Err(PyTypeError::new_err(format!(
                    "a log must be str or bytes, not {}",
                    log.get_type().name()?
                )))
            };
            return log.extract().map_or_else(|_| wrong_type(), |bytes| Ok(Self::Bytes(bytes)));
        }
        match log.extract() {
            Ok(text) => Ok(Self::Text(text)),
            Err(_) => Ok(Self::TextWithSurrogates(
                log.call_method1("encode", KEEP_SURROGATES)?.extract()?,
            )),
        }
    }

    /// Gives the library's output the type that this log had.
    fn result_like<'py>(&self, py: Python<'py>, output: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Text(_) => Ok(PyString::new(py, &String::from_utf8_lossy(output)).into_any()),
            Self::TextWithSurrogates(_) => {
                PyBytes::new(py, output).call_method1("decode", KEEP_SURROGATES)
            }
            Self::Bytes(_) => Ok(PyBytes::new(py, output).into_any()),
        }
    }
}

impl AsRef<[u8]> for Log {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::TextWithSurrogates(bytes) | Self::Bytes(bytes) => bytes,
        }
    }
}

#[pyclass(module = "ilsym._native", frozen)]
pub(crate) struct Symbolicator {
    library: ilsym::Symbolicator,
    /// Warnings wait here until a call returns, because the threads that raise them lack the GIL.
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Symbolicator {
    /// Runs `work` without the GIL, and then logs the warnings.
    fn detached<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        let result = py.detach(work);
        let warnings =
            std::mem::take(&mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        log_warnings(py, warnings)?;
        Ok(result)
    }
}

#[pymethods]
impl Symbolicator {
    #[new]
    fn new(settings: Settings) -> PyResult<Self> {
        let mut config = settings.into_config()?;
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let queue = warnings.clone();
        config.on_warning = Some(Arc::new(move |message: &str| {
            queue.lock().unwrap_or_else(PoisonError::into_inner).push(message.to_owned());
        }));
        Ok(Self { library: ilsym::Symbolicator::new(config), warnings })
    }

    fn symbolicate_many(
        &self,
        logs: &Bound<'_, PyAny>,
        release: Option<String>,
        any_release: bool,
        infer: bool,
    ) -> PyResult<Vec<Symbolicated>> {
        let py = logs.py();
        let logs: Vec<Log> = logs.try_iter()?.map(|log| Log::of(&log?)).collect::<PyResult<_>>()?;
        let mut options = StreamOptions::default();
        (options.release, options.any_release, options.infer) = (release, any_release, infer);
        let results = self.detached(py, || symbolicate_many(&self.library, &logs, &options))?;
        let results = logs.iter().zip(results.map_err(error)?).map(|(log, (output, frames))| {
            Ok(Symbolicated::new(log.result_like(py, &output)?.unbind(), frames))
        });
        results.collect()
    }

    fn symbolicate_event(
        &self,
        py: Python<'_>,
        json: &str,
        context_lines: Option<u32>,
    ) -> PyResult<String> {
        let mut options = EventOptions::default();
        options.context_lines = context_lines.or(options.context_lines);
        let event = self.detached(py, || self.library.symbolicate_event(json, &options))?;
        Ok(event.map_err(error)?.json)
    }
}
