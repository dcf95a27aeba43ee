//! Writing a line with its frames resolved, or the list of those frames.

use std::io::{self, Write};

use ilsym_cache::{Location, Miss};
use ilsym_files::printable;
use ilsym_trace::{Form, Frame};
use serde::Serialize;

use super::TraceSummary;
use super::refusal::{Refusal, Unresolved};
use super::resolver::{Resolver, Target};
use crate::context::{Paint, write_context};
use crate::{Output, Release, StreamOptions, Symbolicator};

pub(super) struct Rewriter<'s> {
    symbolicator: &'s Symbolicator,
    options: &'s StreamOptions,
    release: Option<Release>,
    /// Made for the first frame, since it lists every source on disk.
    resolver: Option<Resolver<'s>>,
    /// The line of the last frame, if that was part of a Mono `Environment.StackTrace`.
    unthrown_stack: Option<u64>,
    pub(super) summary: TraceSummary,
}

type Outcome<'t> = Result<(&'t Target, Location<'t>), Refusal>;

/// One line of `--json`.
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
}

impl<'s> Rewriter<'s> {
    pub(super) fn new(
        symbolicator: &'s Symbolicator,
        release: Option<Release>,
        options: &'s StreamOptions,
    ) -> Self {
        Self {
            symbolicator,
            options,
            release,
            resolver: None,
            unthrown_stack: None,
            summary: TraceSummary::default(),
        }
    }

    pub(super) fn copy(&self, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        if self.options.output == Output::FrameList { Ok(()) } else { out.write_all(text) }
    }

    pub(super) fn write(
        &mut self,
        number: u64,
        line: &[u8],
        frames: &[Frame],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (mut copied, mut context) = (0, Vec::new());
        for frame in frames {
            let target = self.resolve(number, frame);
            let outcome = target
                .as_ref()
                .map_err(Refusal::clone)
                .and_then(|target| Ok((target, locate(target, frame.il_offset)?)));
            self.summary.count(|| frame.module.label(), outcome.as_ref().err());
            if self.options.output == Output::FrameList {
                list(number, frame, &outcome, out)?;
            } else if let Ok((target, at)) = outcome
                && frame.replaced.start >= copied
            {
                out.write_all(&line[copied..frame.replaced.start])?;
                out.write_all(
                    ilsym_trace::escape(
                        frame.form.location(&printable(at.path()), at.line()),
                        frame.quoting,
                    )
                    .as_bytes(),
                )?;
                copied = frame.replaced.end;
                // More lines would break a JSON log, and would not sit under a flattened frame.
                if frame.quoting == 0 && frames.len() == 1 {
                    self.write_context(target, at, line, &mut context)?;
                }
            }
        }
        self.copy(&line[copied..], out)?;
        out.write_all(&context)
    }

    fn resolve(&mut self, number: u64, frame: &Frame) -> Result<Target, Refusal> {
        // Without its own symbols, Mono prints 0 for every offset of a stack that was not thrown.
        let is_zero = frame.form == Form::Mono && frame.il_offset == 0;
        let opens = || {
            frame
                .printed
                .as_ref()
                .is_some_and(|printed| printed.name.ends_with("System.Environment.get_StackTrace"))
        };
        let continues = self.unthrown_stack.is_some_and(|last| number <= last + 1);
        self.unthrown_stack = (is_zero && (continues || opens())).then_some(number);
        self.resolver.take_if(|resolver| resolver.is_outdated());
        let resolver = self.resolver.get_or_insert_with(|| {
            Resolver::new(
                self.symbolicator,
                self.release.as_ref(),
                self.options.context_lines.is_some(),
            )
        });
        let target = resolver.resolve(frame)?;
        match self.unthrown_stack {
            Some(_) => {
                Err(Unresolved::NoLine
                    .because("Mono prints no true offsets in Environment.StackTrace"))
            }
            None => Ok(target),
        }
    }

    fn write_context(
        &self,
        target: &Target,
        at: Location<'_>,
        line: &[u8],
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let Some((radius, source)) = self.options.context_lines.and_then(|radius| {
            Some((radius, self.symbolicator.source_text(&target.symbols, at.document())?))
        }) else {
            return Ok(());
        };
        if !line.ends_with(b"\n") {
            out.push(b'\n');
        }
        let lines = source.around(at.line(), radius).map(|(number, text)| (number.into(), text));
        write_context(
            out,
            lines,
            at.line().into(),
            if line.ends_with(b"\r\n") { "\r\n" } else { "\n" },
            Paint { in_color: self.options.color },
        )
    }
}

fn locate(target: &Target, il_offset: u32) -> Result<Location<'_>, Refusal> {
    target.symbols.cache().try_lookup(target.method, il_offset).map_err(|miss| match miss {
        Miss::UnknownMethod => Unresolved::OtherBuild.because(miss),
        _ => Unresolved::NoLine.because(miss),
    })
}

fn list(
    input_line: u64,
    frame: &Frame,
    outcome: &Outcome<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (found, refusal) = (outcome.as_ref().ok(), outcome.as_ref().err());
    let listed = Listed {
        input_line,
        form: frame.form.code(),
        module: frame.module.label(),
        token: frame.token.map(|token| format!("{token:#010x}")),
        il_offset: frame.il_offset,
        status: refusal.map_or("resolved", |refusal| refusal.status.code()),
        reason: refusal.map(|refusal| refusal.reason.as_str()),
        path: found.map(|(_, at)| at.path()),
        line: found.map(|(_, at)| at.line()),
        column: found.map(|(_, at)| at.column()),
        function: found.and_then(|(target, _)| target.symbols.function(target.method)),
        source_url: found.and_then(|(target, at)| target.symbols.source_url(at.path())),
    };
    serde_json::to_writer(&mut *out, &listed)?;
    out.write_all(b"\n")
}
