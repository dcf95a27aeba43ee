//! `ilsym check FILE...`

use std::io;

use crate::convert::Limits;
use crate::files::Exemption;
use crate::inspect::Verdict;
use serde_json::{Value, json};

use crate::cli::args::Check;
use crate::cli::framework::FrameworkAssemblies;
use crate::cli::output::{self, Outcome, shown};

pub(crate) fn run(args: &Check) -> anyhow::Result<Outcome> {
    let verdicts = crate::inspect::check(&args.files, &Limits::default());
    let is_ok = verdicts.iter().all(|verdict| verdict.problems.is_empty());
    let printed = if args.json {
        let files: Value = verdicts.iter().map(to_json).collect();
        output::print_json(json!({"ok": is_ok, "files": files}))
    } else {
        print_all(&verdicts)
    };
    Outcome::failure_if(!is_ok).after(printed)
}

fn print_all(verdicts: &[Verdict]) -> io::Result<()> {
    let (framework, own): (Vec<&Verdict>, Vec<&Verdict>) =
        verdicts.iter().partition(|verdict| verdict.exemption == Some(Exemption::Framework));
    own.into_iter().try_for_each(print)?;
    let have_ids = framework.iter().map(|verdict| verdict.debug_id.is_some());
    FrameworkAssemblies::from_iter(have_ids).lines().try_for_each(output::print_line)
}

fn print(verdict: &Verdict) -> io::Result<()> {
    let path = shown(&verdict.path);
    verdict.problems.iter().for_each(|problem| output::error(format_args!("{path}: {problem}")));
    let result = match (verdict.kind, verdict.debug_id) {
        _ if verdict.exemption.is_some() => "ok, an assembly without code".to_owned(),
        (Some(kind), Some(id)) if verdict.problems.is_empty() => format!("ok, {kind} {id}"),
        _ => "failed".to_owned(),
    };
    output::print_line(format_args!("{path}: {result}"))
}

fn to_json(verdict: &Verdict) -> Value {
    json!({
        "path": verdict.path.to_string_lossy(),
        "kind": verdict.kind,
        "debug_id": verdict.debug_id.map(|id| id.to_string()),
        "ok": verdict.problems.is_empty(),
        "needs_no_pdb": verdict.exemption.map(Exemption::code),
        "problems": verdict.problems,
    })
}
