//! A line of JSON for each frame of a log.

use std::io::{self, Write};

use ilsym_trace::Frame;
use serde::Serialize;

use super::judge::Verdict;

#[derive(Serialize)]
struct Listed<'a> {
    input_line: u64,
    form: &'static str,
    module: String,
    token: Option<String>,
    il_offset: u32,
    status: &'static str,
    reason: Option<&'a str>,
    path: Option<&'a str>,
    line: Option<u32>,
    column: Option<u32>,
    function: Option<&'a str>,
    source_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    releases: Option<&'a [String]>,
}

pub(super) fn write(
    input_line: u64,
    frame: &Frame,
    verdict: &Verdict,
    out: &mut dyn Write,
) -> io::Result<()> {
    let refusal = verdict.outcome.as_ref().err();
    let found = verdict.outcome.as_ref().ok();
    let method = found.map(|found| &found.method);
    let at = found.map(|found| found.location());
    let listed = Listed {
        input_line,
        form: frame.site.form.code(),
        module: frame.site.module.label(),
        token: frame.site.token.map(|token| format!("{token:#010x}")),
        il_offset: frame.il_offset,
        status: refusal.map_or("resolved", |refusal| refusal.status.code()),
        reason: refusal.map(|refusal| &*refusal.reason),
        path: at.map(|at| at.path()),
        line: at.map(|at| at.line()),
        column: at.map(|at| at.column()),
        function: method.and_then(|method| method.symbols.function(method.row)),
        source_url: method.zip(at).and_then(|(method, at)| method.symbols.source_url(at.path())),
        releases: verdict.releases.as_deref(),
    };
    serde_json::to_writer(&mut *out, &listed)?;
    out.write_all(b"\n")
}
