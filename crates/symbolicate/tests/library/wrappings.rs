//! For any path and any stack of wrappings, symbolicating the wrapped log gives what other parsers
//! read back as the runtime's own trace.

use std::sync::LazyLock;

use ilsym_symbolicate::{StreamOptions, Symbolicator};
use ilsym_testkit::{Pdb, TempFolder, fixture, fixture_text, seeded};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};
use yaml_rust2::YamlLoader;

use crate::support::with_source;

/// As the runtime prints it, with `@` for each location.
const TRACE: &str = "System.InvalidOperationException: shelf \"B2\" isn't there, sorry
   at Depot.Shelf`1.Take(List`1 items, Int32& count) in @
   at Depot.Program.<>c__DisplayClass1_0.<Count>b__0() in @
   at Depot.Program.Main(String[] args) in @";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Wrapping {
    Json,
    XmlText,
    XmlAttribute,
    Cdata,
    Html,
    Table(u8),
    YamlDoubleQuoted,
    YamlSingleQuoted,
    Repr,
    JsonArray,
    JsonLines,
    Rows(u8),
    YamlBlock,
}

use Wrapping::*;

const ANYWHERE: &[Wrapping] = &[
    Json,
    XmlText,
    XmlAttribute,
    Cdata,
    Html,
    Table(b','),
    Table(b'\t'),
    YamlDoubleQuoted,
    YamlSingleQuoted,
    Repr,
];
/// These take each line by itself, so they would cut an inner wrapping of many lines apart.
const INNERMOST_ONLY: &[Wrapping] = &[JsonArray, JsonLines, Rows(b','), Rows(b'\t'), YamlBlock];

fn escape_xml(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn write_table<'t>(delimiter: u8, cells: impl Iterator<Item = &'t str>) -> String {
    let mut table = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    table.write_record(["time", "exception", "host"]).unwrap();
    cells.for_each(|cell| table.write_record(["2026-01-02", cell, "web1"]).unwrap());
    String::from_utf8(table.into_inner().unwrap()).unwrap()
}

/// The reader refuses a row with another number of columns than the heading's.
fn read_table(delimiter: u8, text: &str) -> Vec<String> {
    let table = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(text.as_bytes());
    table.into_records().map(|row| row.unwrap()[1].to_owned()).collect()
}

/// The escapes of the Python language reference that a path or a trace can need.
fn read_python_string(literal: &str) -> String {
    let mut chars = literal.strip_prefix('\'').unwrap().chars();
    let mut text = String::new();
    loop {
        text.push(match chars.next().unwrap() {
            '\'' => break,
            '\\' => match chars.next().unwrap() {
                'n' => '\n',
                't' => '\t',
                'u' => {
                    let digits: String = chars.by_ref().take(4).collect();
                    char::from_u32(u32::from_str_radix(&digits, 16).unwrap()).unwrap()
                }
                same @ ('\\' | '\'' | '"') => same,
                other => panic!("the escape \\{other}"),
            },
            plain => plain,
        });
    }
    assert_eq!(chars.as_str(), "}");
    text
}

impl Wrapping {
    fn wrap(self, text: &str) -> String {
        let lines = text.split('\n');
        match self {
            Json => json!({"level": "error", "exception": text}).to_string(),
            XmlText => format!("<log><error>{}</error></log>", escape_xml(text)),
            XmlAttribute => {
                let value = escape_xml(text).replace('"', "&quot;");
                let value = value.replace('\n', "&#10;").replace('\t', "&#9;");
                format!("<log><error code=\"1\" trace=\"{value}\" /></log>")
            }
            Cdata => {
                let text = text.replace("]]>", "]]]]><![CDATA[>");
                format!("<log><error><![CDATA[{text}]]></error></log>")
            }
            Html => {
                let text = escape_xml(text).replace('"', "&quot;").replace('\'', "&#39;");
                format!("<html><pre class=\"trace\">{text}</pre></html>")
            }
            Table(delimiter) => write_table(delimiter, [text].into_iter()),
            YamlDoubleQuoted => format!("level: error\nexception: {}\n", Value::from(text)),
            YamlSingleQuoted => {
                // Folding would lose the indent of a further line.
                if text.contains('\n') {
                    return YamlDoubleQuoted.wrap(text);
                }
                format!("exception: '{}'\n", text.replace('\'', "''"))
            }
            Repr => {
                let text = text.replace('\\', "\\\\").replace('\'', "\\'");
                format!("{{'exception': '{}'}}", text.replace('\n', "\\n").replace('\t', "\\t"))
            }
            JsonArray => format!("{:#}", json!({"frames": lines.collect::<Vec<_>>()})),
            JsonLines => lines.map(|line| format!("{}\n", json!({"log": line}))).collect(),
            Rows(delimiter) => write_table(delimiter, lines),
            YamlBlock => format!("exception: |-\n  {}\n", text.replace('\n', "\n  ")),
        }
    }

    fn unwrap(self, text: &str) -> String {
        let json = |text: &str| serde_json::from_str::<Value>(text).unwrap();
        let string = |value: &Value| value.as_str().unwrap().to_owned();
        match self {
            Json => string(&json(text)["exception"]),
            XmlText | XmlAttribute | Cdata | Html => {
                let document = roxmltree::Document::parse(text).unwrap();
                let element = document.root_element().first_child().unwrap();
                assert_eq!(document.descendants().filter(|node| node.is_element()).count(), 2);
                element.attribute("trace").or(element.text()).unwrap().to_owned()
            }
            Table(delimiter) | Rows(delimiter) => read_table(delimiter, text).join("\n"),
            YamlDoubleQuoted | YamlSingleQuoted | YamlBlock => {
                let documents = YamlLoader::load_from_str(text).unwrap();
                documents[0]["exception"].as_str().unwrap().to_owned()
            }
            Repr => read_python_string(text.strip_prefix("{'exception': ").unwrap()),
            JsonArray => {
                let lines: Vec<_> =
                    json(text)["frames"].as_array().unwrap().iter().map(string).collect();
                lines.join("\n")
            }
            JsonLines => {
                let lines: Vec<_> = text.lines().map(|line| string(&json(line)["log"])).collect();
                lines.join("\n")
            }
        }
    }
}

fn paths() -> impl Strategy<Value = String> {
    let parts = [
        "\\",
        "/",
        "new",
        "u00e9",
        "R&D",
        "&amp;",
        ", ",
        ";",
        "<",
        ">",
        "</error>",
        "]]>",
        "\"",
        "'",
        ": ",
        " #",
        "ë",
        "日本",
        "😀",
        "{",
        "%",
        "0x6000001",
    ];
    prop_oneof![
        1 => Just("C:\\R&D, Zoë\\new\\Depot.cs".to_owned()),
        8 => prop::collection::vec(select(parts.to_vec()), 1..8)
            .prop_map(|parts| format!("/{}.cs", parts.concat())),
    ]
}

fn stacks() -> impl Strategy<Value = Vec<Wrapping>> {
    let innermost = prop::option::of(select(INNERMOST_ONLY));
    let others = prop::collection::vec(select(ANYWHERE), 0..4);
    (innermost, others)
        .prop_map(|(innermost, others)| innermost.into_iter().chain(others).collect())
}

fn symbolicate(path: &str, log: &str) -> String {
    let folder = TempFolder::new();
    let pdb = folder.write("Depot.pdb", Pdb::one_point(path, 18).build());
    let mut output = Vec::new();
    let options = StreamOptions::default();
    with_source(pdb, |_| ()).symbolicate_stream(log.as_bytes(), &mut output, &options).unwrap();
    String::from_utf8(output).unwrap()
}

static WITH_CODE: LazyLock<Symbolicator> =
    LazyLock::new(|| with_source(fixture("reports/builds/harbor"), |_| ()));

/// `reports` checks the lines that these get when they are not wrapped.
const BARE_CASES: [&str; 6] = [
    "appinsights-text",
    "await-offers-other-awaits",
    "demystifier",
    "event1026-framework",
    "heading-localized-inner",
    "heading-xunit",
];

fn infer(log: &str) -> String {
    let mut options = StreamOptions::default();
    options.infer = true;
    let mut output = Vec::new();
    WITH_CODE.symbolicate_stream(log.as_bytes(), &mut output, &options).unwrap();
    String::from_utf8(output).unwrap()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_wrapped_log_reads_back_as_the_runtimes_own_trace(path in paths(), stack in stacks()) {
        let trace = TRACE.replace('@', "Depot.dll:token 0x6000001+0x1f");
        let log = stack.iter().fold(trace, |text, wrapping| wrapping.wrap(&text));
        let output = symbolicate(&path, &log);
        let read_back = stack.iter().rev().fold(output, |text, wrapping| wrapping.unwrap(&text));
        prop_assert_eq!(read_back, TRACE.replace('@', &format!("{path}:line 18")), "{}", log);
    }

    #[test]
    fn a_trace_without_offsets_gets_the_same_lines_in_any_wrapping(
        stack in stacks(),
        case in select(&BARE_CASES[..]),
    ) {
        let trace = fixture_text(&format!("reports/harbor/{case}.in")).trim_end().to_owned();
        let log = stack.iter().fold(trace.clone(), |text, wrapping| wrapping.wrap(&text));
        let read_back = stack.iter().rev().fold(infer(&log), |text, wrapping| wrapping.unwrap(&text));
        prop_assert_eq!(read_back, infer(&trace), "{}", log);
    }
}
