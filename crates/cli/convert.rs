//! `ilsym convert INPUT [-o FILE]`

use crate::convert::Options;
use crate::files::{Cause, Error, SymbolFile, write_output};
use anyhow::bail;
use serde_json::json;

use crate::cli::args::{Convert, wrong_usage};
use crate::cli::output::{self, Outcome, counted, shown};

pub(crate) fn run(args: &Convert) -> anyhow::Result<Outcome> {
    let [input] = args.inputs.as_slice() else {
        wrong_usage("convert", "several inputs need --store DIR");
    };
    let mut options = Options::default();
    options.sources = args.sources;
    options.call_sites = args.call_sites;
    let SymbolFile::Build(build) = SymbolFile::open(input, &options.limits)? else {
        bail!(Error::new(input, Cause::AlreadyCache));
    };
    let conversion = build.convert(&options)?;
    let (summary, warnings, bytes) =
        (conversion.summary(), conversion.warnings(), conversion.as_bytes());
    output::conversion_warnings(shown(input), warnings);
    if args.strict && !warnings.is_empty() {
        bail!("{}: not converted, because --strict allows no warnings", shown(input));
    }

    let path = args.output.clone().unwrap_or_else(|| input.with_extension("ilsym"));
    write_output(&path, bytes, &[input, build.pdb_path().unwrap_or(input)])?;
    if args.json {
        output::print_json(json!({
            "input": input.to_string_lossy(),
            "cache": path.to_string_lossy(),
            "debug_id": summary.debug_id.to_string(),
            "methods": summary.methods,
            "points": summary.points,
            "documents": summary.documents,
            "bytes": bytes.len(),
            "warnings": warnings.messages().collect::<Vec<_>>(),
        }))?;
    } else {
        let counts = [
            (summary.methods, "method"),
            (summary.points, "point"),
            (summary.documents, "document"),
            (bytes.len(), "byte"),
        ];
        let counts = counts.map(|(count, noun)| counted(count, noun)).join(", ");
        output::print_line(format_args!("{}: {counts}, id {}", shown(&path), summary.debug_id))?;
    }
    Ok(Outcome::Success)
}
