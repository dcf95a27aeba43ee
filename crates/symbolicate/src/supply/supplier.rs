use super::Problem;
use super::request::{Request, Supplied};

/// A place that has symbols. The store, folders and servers are suppliers, and
/// [`Config::suppliers`](crate::Config::suppliers) takes your own.
///
/// ```
/// use std::collections::HashMap;
/// use std::sync::Arc;
///
/// use ilsym_symbolicate::{
///     Config, DebugId, DebugImage, Problem, Request, Supplied, SymbolSupplier, Symbolicator,
/// };
///
/// struct Database(HashMap<DebugId, Vec<u8>>);
///
/// impl SymbolSupplier for Database {
///     fn name(&self) -> String {
///         "the database".to_owned()
///     }
///
///     fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
///         let pdb = self.0.get(&request.image().id()).ok_or(Problem::NotFound)?;
///         request.accept_pdb(pdb)
///     }
/// }
///
/// # let pdb = ilsym_testkit::Pdb::one_point("/src/Cart.cs", 12).build();
/// let id: DebugId = "84838281-8685-8887-898a-8b8c8d8e8f90-94939291".parse()?;
/// let mut config = Config::default();
/// config.suppliers.push(Arc::new(Database(HashMap::from([(id, pdb)]))));
/// let at = Symbolicator::new(config).resolve(&DebugImage::new(id), 1, 0)?;
/// assert_eq!(at.span.line, 12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait SymbolSupplier: Send + Sync {
    /// The supplier's name in messages. It must hold no secret.
    fn name(&self) -> String;

    /// Finds the PDB or the cache of the request's image, and passes it to
    /// [`Request::accept_pdb`] or [`Request::accept_cache`], which check it.
    ///
    /// It may block. If several threads want the same image at once, it is called only once, and
    /// its answer is remembered.
    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem>;
}
