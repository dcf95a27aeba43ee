//! `ilsym inspect FILE`

use std::io::Write;

use crate::convert::Limits;
use crate::files::SymbolFile;
use crate::inspect::{Format, Table};

use crate::cli::args::Inspect;
use crate::cli::output::{self, Outcome};

pub(crate) fn run(args: &Inspect) -> anyhow::Result<Outcome> {
    let is_chosen = |table: &Table| match table {
        _ if args.all => true,
        Table::Documents => args.documents,
        Table::Methods => args.methods,
        Table::Points => args.points,
        Table::StateMachines => args.state_machines,
        Table::Scopes | Table::Variables | Table::Constants => args.scopes,
        Table::ImportScopes | Table::Imports => args.imports,
        Table::Custom => args.custom,
        Table::References => args.references,
        _ => false,
    };
    let tables: Vec<Table> = Table::ALL.iter().copied().filter(is_chosen).collect();
    let (limits, format) = (Limits::default(), if args.json { Format::Json } else { Format::Text });
    let file = SymbolFile::open(&args.file, &limits)?;
    let mut out = output::stdout();
    crate::inspect::inspect(&file, &tables, format, &limits, &mut out)
        .map_err(|error| output::about(&args.file, error))?;
    out.flush()?;
    Ok(Outcome::Success)
}
