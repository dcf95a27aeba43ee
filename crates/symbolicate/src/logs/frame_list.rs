//! A line of JSON for each frame of a log.

use std::borrow::Cow;
use std::io::{self, Write};

use ilsym_trace::{Frame, Given, Printed};
use serde::Serialize;

use super::inferred::Inferred;
use super::judge::{Answer, Verdict};
use crate::source_text::snip;
use crate::{SourceText, Symbolicator};

#[derive(Serialize)]
struct Listed<'a> {
    input_line: u64,
    form: &'static str,
    module: String,
    token: Option<String>,
    il_offset: Option<u32>,
    status: &'static str,
    reason: Option<&'a str>,
    path: Option<&'a str>,
    line: Option<u32>,
    column: Option<u32>,
    function: Option<&'a str>,
    source_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    releases: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    candidates: Option<&'a [u32]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<&'static str>,
    /// The method as the log has it.
    printed: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Context<'a>>,
}

#[derive(Serialize)]
struct Context<'a> {
    first_line: u32,
    lines: Vec<Cow<'a, str>>,
}

/// The source around a frame's line, or around all its candidates if they are close together.
fn context<'s>(source: &'s SourceText, answer: &Answer<'_>, radius: u32) -> Option<Context<'s>> {
    const WIDEST: u32 = 60;
    let (first, last) = match answer {
        Answer::Exact(at) => (at.line(), at.line()),
        Answer::Inferred(_, inferred) => (*inferred.lines.first()?, *inferred.lines.last()?),
    };
    source.line(last).filter(|_| last - first <= WIDEST)?;
    let first_line = first.saturating_sub(radius).max(1);
    let lines = (first_line..=last.saturating_add(radius)).map_while(|number| source.line(number));
    Some(Context { first_line, lines: lines.map(snip).collect() })
}

pub(super) fn write(
    input_line: u64,
    frame: &Frame,
    verdict: &Verdict,
    symbolicator: &Symbolicator,
    context_lines: Option<u32>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let refusal = verdict.outcome.as_ref().err();
    let found = verdict.outcome.as_ref().ok();
    let method = found.map(|found| &found.method);
    let answer = found.map(|found| found.answer());
    let inferred = found.and_then(|found| found.inferred());
    let path = answer.as_ref().map(|answer| answer.document().path());
    let success = if inferred.is_some() { "inferred" } else { "resolved" };
    let wanted = method.zip(answer.as_ref()).filter(|_| context_lines.is_some());
    let source = wanted
        .and_then(|(method, answer)| symbolicator.source_text(&method.symbols, answer.document()));
    let context =
        source.as_ref().and_then(|source| context(source, answer.as_ref()?, context_lines?));
    let listed = Listed {
        printed: frame.site.printed.as_ref().map(Printed::text),
        context,
        input_line,
        form: frame.site.form.code(),
        module: frame.site.module.label(),
        token: frame.site.token.map(|token| format!("{token:#010x}")),
        il_offset: Some(frame.il_offset).filter(|_| frame.given == Given::Offset),
        status: refusal.map_or(success, |refusal| refusal.status.code()),
        reason: refusal.map(|refusal| &*refusal.reason),
        path,
        line: answer.as_ref().and_then(Answer::line),
        column: match answer {
            Some(Answer::Exact(at)) => Some(at.column()),
            _ => None,
        },
        function: method.and_then(|method| method.symbols.function(method.row)),
        source_url: method.zip(path).and_then(|(method, path)| method.symbols.source_url(path)),
        candidates: inferred.map(|inferred| &inferred.lines[..]),
        evidence: inferred.map(Inferred::evidence_code),
        releases: verdict.releases.as_deref(),
    };
    serde_json::to_writer(&mut *out, &listed)?;
    out.write_all(b"\n")
}
