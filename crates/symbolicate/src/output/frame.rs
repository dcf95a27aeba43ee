//! A log's frame as a value, and as a line of JSON.

use std::sync::Arc;

use ilsym_trace::{LocationKind, PrintedName};
use serde::{Serialize, Serializer};

use super::judged::JudgedFrame;
use crate::frame_error::Unresolved;
use crate::resolve::{Answer, Lines};
use crate::supply::{Supply, snip};

/// What became of a frame in a log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It has the line of its IL offset.
    Resolved,
    /// It has no usable offset, and its possible lines were inferred.
    Inferred,
    /// It was left as it was.
    Unresolved(Unresolved),
}

impl Status {
    /// A stable name for programs, such as `resolved` or `other_build`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Resolved => "resolved",
            Self::Inferred => "inferred",
            Self::Unresolved(why) => why.code(),
        }
    }
}

/// A frame in a log. It serialises to its line of [`Output::FrameList`](crate::Output::FrameList).
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Frame {
    /// The line of the log that it is on, counted from 1.
    pub input_line: u64,
    form: &'static str,
    /// Its module as the log names it, such as `Shop.dll`.
    pub module: String,
    /// Its method's token, if the log has that.
    #[serde(serialize_with = "token_in_hex")]
    pub token: Option<u32>,
    /// Its IL offset, if the log has that.
    pub il_offset: Option<u32>,
    /// Whether it was resolved, inferred or left as it was.
    #[serde(serialize_with = "status_code")]
    pub status: Status,
    /// If it is unresolved, the reason for a person.
    pub reason: Option<String>,
    /// The source file, as the compiler recorded it.
    pub path: Option<String>,
    /// The line. It is `None` if the frame is unresolved, or has several `candidates`.
    pub line: Option<u32>,
    /// The column, if it is resolved. It is 0 if the PDB has none.
    pub column: Option<u32>,
    /// The function as its author wrote it, if the assembly was available.
    pub function: Option<String>,
    /// The source file's URL, if the build has Source Link.
    pub source_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "release_names")]
    releases: Option<Arc<[String]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    release_set: Option<usize>,
    /// If it is inferred, all the lines that it may be on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub candidates: Vec<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<&'static str>,
    /// The method's name as the log has it.
    pub printed: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Context>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
struct Context {
    first_line: u32,
    lines: Vec<String>,
}

fn token_in_hex<S: Serializer>(token: &Option<u32>, out: S) -> Result<S::Ok, S::Error> {
    token.map(|token| format!("{token:#010x}")).serialize(out)
}

fn status_code<S: Serializer>(status: &Status, out: S) -> Result<S::Ok, S::Error> {
    status.code().serialize(out)
}

fn release_names<S: Serializer>(names: &Option<Arc<[String]>>, out: S) -> Result<S::Ok, S::Error> {
    names.as_deref().serialize(out)
}

impl Frame {
    pub(super) fn new(
        input_line: u64,
        &JudgedFrame { logged, verdict, trace, .. }: &JudgedFrame<'_>,
        supply: &Supply,
        context_lines: Option<u32>,
    ) -> Self {
        let answer = verdict.outcome.as_ref().ok();
        let inferred = answer.and_then(Answer::inferred);
        let (status, column) = match verdict.outcome.as_ref().map(|answer| &answer.lines) {
            Ok(Lines::Exact { column, .. }) => (Status::Resolved, Some(*column)),
            Ok(Lines::Inferred(_)) => (Status::Inferred, None),
            Err(error) => (Status::Unresolved(error.status()), None),
        };
        let method = answer.map(|answer| &answer.method);
        let function = method.and_then(|method| method.symbols.function(method.row));
        let path = answer.map(|answer| answer.document().path());
        Self {
            input_line,
            form: logged.site.form.code(),
            module: logged.site.module.label().into_owned(),
            token: logged.site.token,
            il_offset: (logged.location_kind == LocationKind::Offset).then_some(logged.il_offset),
            status,
            reason: verdict.outcome.as_ref().err().map(|error| error.explain(supply.config())),
            path: path.map(str::to_owned),
            line: answer.and_then(Answer::line),
            column,
            function: function.map(str::to_owned),
            source_url: method.zip(path).and_then(|(method, path)| method.symbols.source_url(path)),
            releases: trace.releases.clone(),
            release_set: None,
            candidates: inferred.map_or_else(Vec::new, |inferred| inferred.lines.clone()),
            evidence: inferred.map(|inferred| inferred.evidence_code()),
            printed: logged.site.printed.as_ref().map(PrintedName::text),
            context: context_lines.and_then(|radius| context(answer?, radius, supply)),
        }
    }

    /// Refers to the frame's releases by the number of their set. Only its first frame keeps the names.
    pub(super) fn number_releases(&mut self, set: usize, is_first: bool) {
        self.release_set = Some(set);
        self.releases.take_if(|_| !is_first);
    }
}

/// The source around a frame's line, or around all its candidates if they are close together.
fn context(answer: &Answer, radius: u32, supply: &Supply) -> Option<Context> {
    const WIDEST: u32 = 200;
    let (&first, &last) = answer.possible_lines().first().zip(answer.possible_lines().last())?;
    let source = supply.source_text(&answer.method.symbols, answer.document())?;
    source.line(last).filter(|_| last - first <= WIDEST)?;
    let first_line = first.saturating_sub(radius).max(1);
    let lines = (first_line..=last.saturating_add(radius)).map_while(|number| source.line(number));
    Some(Context { first_line, lines: lines.map(|line| snip(line).into_owned()).collect() })
}
