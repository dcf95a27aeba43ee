//! `ilsym lookup FILE [METHOD OFFSET]`

use std::io::{self, BufRead, BufReader, Write};

use crate::Symbols;
use crate::cache::CacheFile;
use crate::convert::Options;
use crate::files::{SymbolFile, printable};
use serde::Serialize;

use crate::cli::args::{Lookup, wrong_usage};
use crate::cli::output::{self, Outcome, shown};
use crate::cli::query::{Query, SYNTAX};

pub(crate) fn run(args: &Lookup) -> anyhow::Result<Outcome> {
    let query = args.method.as_ref().map(|method| {
        let text = format!("{method} {}", args.offset.as_deref().unwrap_or_default());
        Query::parse(text.as_bytes()).unwrap_or_else(|| wrong_usage("lookup", SYNTAX))
    });
    let answerer = Answerer { symbols: open(args)?, args };
    let mut out = output::stdout();
    match query {
        Some(query) => answerer.answer(Some(query), &mut out)?,
        None => answerer.answer_lines(&mut out)?,
    }
    out.flush()?;
    Ok(Outcome::Success)
}

fn open(args: &Lookup) -> anyhow::Result<Symbols> {
    let options = Options::default();
    let file = match SymbolFile::open(&args.file, &options.limits)? {
        SymbolFile::Cache(file) => file,
        SymbolFile::Build(mut build) => {
            if args.functions {
                build.find_assembly(&options.limits);
            }
            let conversion = build.convert(&options)?;
            output::conversion_warnings(shown(&args.file), conversion.warnings());
            CacheFile::from_bytes(conversion.into_bytes())?
        }
    };
    if args.functions && file.cache().names().is_none() {
        output::warning(format_args!(
            "{}: it has no method names; give or convert the assembly instead of the PDB",
            shown(&args.file)
        ));
    }
    Ok(Symbols::new(file))
}

#[derive(Default, Serialize)]
struct JsonAnswer<'a> {
    method: Option<u32>,
    il_offset: Option<u32>,
    found: bool,
    path: Option<&'a str>,
    line: Option<u32>,
    column: Option<u16>,
    end_line: Option<u32>,
    end_column: Option<u16>,
    language: Option<&'static str>,
    source_url: Option<String>,
    function: Option<&'a str>,
    raw_function: Option<String>,
    reason: Option<&'static str>,
}

struct Answerer<'a> {
    symbols: Symbols,
    args: &'a Lookup,
}

impl Answerer<'_> {
    fn answer_lines(&self, out: &mut impl Write) -> io::Result<()> {
        /// No query is nearly this long, so a longer line is rejected without being kept.
        const LONGEST_LINE: usize = 4096;
        let mut input = BufReader::with_capacity(64 << 10, io::stdin().lock());
        let mut line = Vec::new();
        for number in 1_u64.. {
            // Flush only before a read that could block. A parent process then gets each answer at
            // once, and a long pipe is still fast.
            if !input.buffer().contains(&b'\n') {
                out.flush()?;
            }
            line.clear();
            if io::Read::take(&mut input, LONGEST_LINE as u64).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            let is_too_long = line.len() == LONGEST_LINE && !line.ends_with(b"\n");
            if is_too_long {
                input.skip_until(b'\n')?;
            }
            let query = Query::parse(&line).filter(|_| !is_too_long);
            if query.is_none() {
                output::warning(format_args!("line {number}: {SYNTAX}"));
            }
            self.answer(query, out)?;
        }
        Ok(())
    }

    fn answer(&self, query: Option<Query>, out: &mut impl Write) -> io::Result<()> {
        if self.args.json {
            output::write_json(out, &self.json_answer(query))?;
            return out.write_all(b"\n");
        }
        if self.args.functions {
            let function = query.and_then(|query| self.symbols.function(query.method));
            write!(out, "{} at ", printable(function.unwrap_or("??")))?;
        }
        match query.and_then(|query| self.symbols.cache().lookup(query.method, query.il_offset)) {
            Some(at) => writeln!(out, "{}:{}:{}", printable(at.path()), at.line(), at.column()),
            None => out.write_all(b"??:0\n"),
        }
    }

    fn json_answer(&self, query: Option<Query>) -> JsonAnswer<'_> {
        let Some(Query { method, il_offset }) = query else {
            return JsonAnswer { reason: Some("invalid_query"), ..JsonAnswer::default() };
        };
        let outcome = self.symbols.cache().try_lookup(method, il_offset);
        let at = outcome.ok();
        JsonAnswer {
            method: Some(method),
            il_offset: Some(il_offset),
            found: at.is_some(),
            path: at.map(|at| at.path()),
            line: at.map(|at| at.line()),
            column: at.map(|at| at.span().column),
            end_line: at.map(|at| at.span().end_line),
            end_column: at.map(|at| at.span().end_column),
            language: at.map(|at| at.language().name()),
            source_url: at.and_then(|at| self.symbols.source_url(at.path())),
            function: self.symbols.function(method),
            raw_function: self.symbols.method_name(method).map(|name| name.to_string()),
            reason: outcome.err().map(|miss| miss.code()),
        }
    }
}
