//! A symbolicated event as a stack trace for people, innermost frame first as .NET prints it.

use std::io::{self, Write};

use ilsym_files::printable;
use serde_json::Value;

use super::exception_tree::{self, Relation, TreeNode};
use super::style::Styles;

pub(crate) fn write_readable(out: &mut dyn Write, event: &str, in_color: bool) -> io::Result<()> {
    let styles = Styles::new(in_color);
    let Ok(event) = serde_json::from_str::<Value>(event) else {
        // `serde_json` refuses very deep nesting and huge numbers, so such an event stays JSON.
        return writeln!(out, "{}", printable(event));
    };
    let list = |name: &str| {
        event[name].get("values").unwrap_or(&event[name]).as_array().map_or(&[][..], Vec::as_slice)
    };
    for node in exception_tree::in_print_order(list("exception")) {
        write_exception(out, &node, styles)?;
    }
    for thread in list("threads").iter().filter(|thread| thread["stacktrace"].is_object()) {
        let mut title = vec!["Thread".to_owned()];
        title.extend(texts(thread, ["id", "name"]));
        write_trace(out, &title.join(" "), thread, styles)?;
    }
    if event["stacktrace"].is_object() {
        let title = text(&event["message"]).unwrap_or("Stack trace".to_owned());
        write_trace(out, &title, &event, styles)?;
    }
    Ok(())
}

fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(printable(text).into_owned()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// The text of each of an object's members, leaving out those that it lacks.
fn texts(object: &Value, members: [&str; 2]) -> Vec<String> {
    members.iter().filter_map(|member| text(&object[member])).collect()
}

fn write_exception(out: &mut dyn Write, node: &TreeNode<'_>, styles: Styles) -> io::Result<()> {
    /// Indentation stops at this depth, or a hostile event's output would be quadratic.
    const DEEPEST: usize = 20;
    let heading = texts(node.exception, ["type", "value"]).join(": ");
    let lead = match node.relation {
        Relation::Root => String::new(),
        Relation::Cause => "Caused by ".to_owned(),
        Relation::Member { number, count } => format!("Inner exception {number} of {count}: "),
    };
    let mut trace = Vec::new();
    write_trace(&mut trace, &(lead + &heading), node.exception, styles)?;
    let indent = "    ".repeat(node.depth.min(DEEPEST));
    for line in trace.split_inclusive(|&byte| byte == b'\n') {
        if line != b"\n" {
            out.write_all(indent.as_bytes())?;
        }
        out.write_all(line)?;
    }
    Ok(())
}

fn write_trace(out: &mut dyn Write, title: &str, owner: &Value, styles: Styles) -> io::Result<()> {
    writeln!(out, "{0}{title}{0:#}", styles.strong)?;
    for frame in owner["stacktrace"]["frames"].as_array().into_iter().flatten().rev() {
        write_frame(out, frame, styles)?;
    }
    writeln!(out)
}

fn write_frame(out: &mut dyn Write, frame: &Value, styles: Styles) -> io::Result<()> {
    let field = |name: &str| text(&frame[name]);
    let function = match (field("module"), field("function")) {
        (Some(module), Some(function)) if !function.starts_with(&module) => {
            format!("{module}.{function}")
        }
        (_, Some(function)) => function,
        (_, None) => format!("method {}", field("function_id").unwrap_or("?".to_owned())),
    };
    write!(out, "   at {function}")?;
    let path = field("abs_path").or(field("filename"));
    let (Some(path), Some(line)) = (path, frame["lineno"].as_u64()) else {
        let why = texts(frame, ["status", "status_reason"]).join(": ");
        if why.is_empty() {
            return writeln!(out);
        }
        return writeln!(out, " {0}({why}){0:#}", styles.faint);
    };
    writeln!(out, " in {0}{path}:line {line}{0:#}", styles.location)?;
    let Some(own) = frame["context_line"].as_str() else {
        return Ok(());
    };
    let lines = |name: &str| {
        frame[name].as_array().into_iter().flatten().map(|line| line.as_str().unwrap_or_default())
    };
    let first = line.saturating_sub(lines("pre_context").count() as u64);
    let context = lines("pre_context").chain([own]).chain(lines("post_context"));
    styles.write_context(out, (first..=u64::MAX).zip(context), |number| number == line, "\n")
}
