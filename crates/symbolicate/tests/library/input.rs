//! How bytes become a log: envelopes and their lookalikes, compression, long lines and exports.

use std::cell::Cell;
use std::io::{self, Read, Write};

use ilsym_symbolicate::{StreamError, StreamOptions, StreamSummary, Symbolicator};
use ilsym_testkit::{Pdb, TempFolder, gzip, zip, zstd_frame};
use serde_json::{Value, json};

use crate::support::{config, run, with_source};

const FRAME: &str = "   at A.B(Int32 a, Int32 b) in Shop.dll:token 0x6000001+0x1c";
/// The path needs escaping, so a frame whose wrapping is missed gives other bytes.
const RESOLVED: &str = "   at A.B(Int32 a, Int32 b) in C:\\src\\Cart.cs:line 12";

struct Shop {
    symbolicator: Symbolicator,
    _folder: TempFolder,
}

impl Shop {
    fn with_line_limit(line_bytes: u64) -> Self {
        let folder = TempFolder::new();
        let pdb = Pdb::one_point("C:\\src\\Cart.cs", 12).build();
        folder.write("Shop.pdb", pdb);
        let symbolicator =
            with_source(folder.path(""), |config| config.limits.line_bytes = line_bytes);
        Self { symbolicator, _folder: folder }
    }

    fn new() -> Self {
        Self::with_line_limit(16 << 20)
    }

    fn run(&self, input: &[u8]) -> (String, Result<StreamSummary, StreamError>) {
        let mut output = Vec::new();
        let outcome =
            self.symbolicator.symbolicate_stream(input, &mut output, &StreamOptions::default());
        (String::from_utf8_lossy(&output).into_owned(), outcome)
    }

    /// Checks that `wrap` of the frame becomes `wrap` of the resolved frame.
    #[track_caller]
    fn assert_resolves(&self, wrap: impl Fn(&str) -> String) {
        let (output, summary) = self.run(wrap(FRAME).as_bytes());
        assert!(output == wrap(RESOLVED), "{:.300}\nbecame\n{output:.300}", wrap(FRAME));
        let summary = summary.unwrap();
        assert_eq!((summary.unread, summary.events.unreadable), (0, 0));
    }
}

/// Without compression, so that a cut falls where the test expects it.
fn stored_gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_json_log_is_a_log_whatever_its_members_are_called() {
    let id = "7f3a9c0e5b1d4e2f8a6b0c9d1e2f3a4b";
    let firsts = [
        json!({"event_id": id, "message": "paid"}),
        json!({"event_id": id, "sent_at": "noon", "message": "paid"}),
        json!({"event_id": id}),
        json!({"level": "info"}),
    ];
    let seconds = [
        json!({"type": "transaction", "amount": 3}),
        json!({"type": "event", "name": "click"}),
        json!({"type": "session", "user": "zoe", "length": 30}),
        json!({"type": "attachment", "user": "zoe", "length": 100_000}),
        json!({"type": "video", "user": "zoe", "length": 1_u64 << 40}),
    ];
    let shop = Shop::new();
    for first in &firsts {
        for second in &seconds {
            shop.assert_resolves(|frame| {
                format!("{first}\n{second}\n{0}\n{0}\n", json!({"error": frame}))
            });
            shop.assert_resolves(|frame| format!("{second}\n{}\n", json!({"error": frame})));
        }
    }
    // These are whole item headers, but the line before them is no sure header of an envelope.
    for second in [json!({"type": "transaction"}), json!({"type": "transaction", "length": 30})] {
        shop.assert_resolves(|frame| {
            format!("{}\n{second}\n{}\n", firsts[0], json!({"error": frame}))
        });
    }
}

#[test]
fn a_log_that_starts_exactly_like_an_envelope_resolves_or_is_reported_as_unread() {
    let shop = Shop::new();
    let past_the_end = json!({"type": "attachment", "length": 5000});
    for first in ["", "{\"level\":\"info\"}\n"] {
        shop.assert_resolves(|frame| {
            format!("{first}{past_the_end}\n{}\n", json!({"error": frame}))
        });
    }
    let starts = [
        (json!({"event_id": "9e", "msg": "x"}), json!({"type": "attachment", "length": 1 << 30})),
        (json!({"event_id": "9e"}), json!({"type": "upload", "length": 100_000})),
        (json!({}), json!({"type": "log"})),
    ];
    for (first, second) in starts {
        let log = format!("{first}\n{second}\n{}\n", json!({"error": FRAME}));
        let (output, summary) = shop.run(log.as_bytes());
        assert_eq!((output, summary.unwrap().unread), (log, 1));
    }
}

#[test]
fn a_long_array_is_cut_between_values_of_any_kind() {
    for value in ["7", "-1.5", "null", "[true,false]"] {
        let filler = format!("{value},").repeat(5000);
        Shop::with_line_limit(4096)
            .assert_resolves(|frame| format!("[{0},{filler}{0}]\n", json!({"error": frame})));
    }
}

#[test]
fn an_array_on_one_line_that_breaks_off_keeps_the_frames_of_its_whole_values() {
    let record = |frame: &str| json!({"error": frame}).to_string();
    let compressed = stored_gzip(format!("[{}]", vec![record(FRAME); 9].join(",")).as_bytes());
    // The cut takes gzip's eight last bytes, and the last digit of the last offset.
    let (output, outcome) = Shop::new().run(&compressed[..compressed.len() - 8 - "c\"}]".len()]);
    let cut_record = record(FRAME).replace("c\"}", "");
    assert_eq!(output, format!("[{},{cut_record}", vec![record(RESOLVED); 8].join(",")));
    assert!(matches!(outcome, Err(StreamError::Read(_))));
}

#[test]
fn a_trace_in_an_envelopes_attachment_is_left_alone() {
    let shop = Shop::new();
    let sized = json!({"type": "attachment", "length": FRAME.len(), "filename": "app.log"});
    let with_own_key = json!({"type": "attachment", "length": FRAME.len(), "added_by": "gateway"});
    let envelopes = [
        (json!({"event_id": "9e", "sent_at": "noon"}), json!({"type": "attachment"})),
        (json!({"event_id": "9e", "sent_at": "noon"}), with_own_key),
        (json!({"event_id": "9e", "received_by": "gateway"}), sized),
    ];
    for (header, item) in envelopes {
        for ending in ["", "\n"] {
            let envelope = format!("{header}\n{item}\n{FRAME}{ending}");
            assert_eq!(shop.run(envelope.as_bytes()).0, envelope);
        }
    }
}

#[test]
fn an_envelope_with_an_unknown_header_goes_on_after_an_event_without_a_length() {
    let attachment = json!({"type": "attachment", "length": FRAME.len()});
    let envelope = format!(
        "{}\n{}\n{}\n{attachment}\n{FRAME}\n",
        json!({"event_id": "9e", "via": "gateway"}),
        json!({"type": "event"}),
        json!({"debug_meta": {}}),
    );
    let (output, summary) = Shop::new().run(envelope.as_bytes());
    assert_eq!((output, summary.unwrap().events.read), (envelope, 1));
}

#[test]
fn a_sized_event_without_a_final_line_break_is_answered_before_the_next_read() {
    let event = json!({"debug_meta": {}}).to_string();
    let item = json!({"type": "event", "length": event.len(), "via": "gateway"});
    let envelope = format!("{}\n{item}\n{event}", json!({"event_id": "9e"}));

    /// Stands for a sender that waits for its answer.
    struct Waiting<'w>(&'w Backlog);

    impl Read for Waiting<'_> {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            assert_eq!(self.0.bytes.get(), 0, "some input has no answer yet");
            Ok(0)
        }
    }

    let (backlog, mut output) = (Backlog::default(), Vec::new());
    let reader = Counted(envelope.as_bytes(), &backlog).chain(Waiting(&backlog));
    let writer = Counted(&mut output, &backlog);
    let summary =
        Shop::new().symbolicator.symbolicate_stream(reader, writer, &StreamOptions::default());
    assert_eq!(summary.unwrap().events.read, 1);
}

#[test]
fn an_event_of_the_web_api_does_not_end_the_wrapping_that_it_is_in() {
    // Lines of source are added only under a frame that is in no wrapping.
    let mut pdb = Pdb::one_point("/src/Cart.cs", 12);
    let event = "{\n  \"eventID\": \"9e\",\n  \"entries\": []\n}";
    let mut options = StreamOptions::default();
    options.context_lines = Some(1);
    let folder = TempFolder::new();
    pdb.embed(1, 0, "code\n".repeat(20).as_bytes());
    let log = format!("<log><![CDATA[\n{event}\n{FRAME}\n]]></log>\n");
    let written = run(config(folder.write("Shop.pdb", pdb.build())), &options, &log);
    assert_eq!(written.summary.events.from_web_api, 1);
    assert_eq!(written.text, log.replace("Shop.dll:token 0x6000001+0x1c", "/src/Cart.cs:line 12"));
}

#[test]
fn compressed_input_that_breaks_off_gives_what_it_has_and_leaves_the_cut_frame() {
    let shop = Shop::new();
    // The last frame loses the `c` of its offset, and would look whole.
    let (log, cut_frame) = (format!("{FRAME}\n{FRAME}\n{FRAME}"), &FRAME[..FRAME.len() - 1]);
    let (kept, lost) = log.as_bytes().split_at(log.len() - 1);
    let zstd = zstd_frame(&[kept, &[lost, b"\n"].concat()], 23);
    let gzip = stored_gzip(log.as_bytes());
    for input in [&zstd[..zstd.len() - 1], &gzip[..gzip.len() - 9]] {
        let (output, outcome) = shop.run(input);
        assert_eq!(output, format!("{RESOLVED}\n{RESOLVED}\n{cut_frame}"));
        assert!(outcome.unwrap_err().to_string().contains("damaged or cut short"));
    }
}

#[test]
fn a_zstandard_window_may_be_128_mib_and_no_more() {
    let shop = Shop::new();
    assert_eq!(shop.run(&zstd_frame(&[FRAME.as_bytes()], 27)).0, RESOLVED);
    let (output, outcome) = shop.run(&zstd_frame(&[&b"x"[..]; 17_000], 31));
    let error = outcome.unwrap_err().to_string();
    assert!(output.is_empty() && error.contains("over the limit of 134217728"), "{error}");
}

#[test]
fn a_long_line_is_resolved_however_its_values_are_spaced_and_nested() {
    fn quoted(text: &str) -> String {
        Value::from(text).to_string()
    }
    let records: [fn(&str) -> String; 8] = [
        |frame| json!({"error": frame}).to_string(),
        |frame| format!(r#"{{ "1st": "}}, {{\"a", "error": {} }}"#, quoted(frame)),
        |frame| json!({"frames": [{"text": frame}, {"text": frame}], "level": 3}).to_string(),
        |frame| json!([[frame, "it's"]]).to_string(),
        |frame| quoted(&format!("boom\n{frame}")),
        quoted,
        |frame| format!("{{'error': '{}'}}", frame.replace('\\', "\\\\")),
        |frame| json!({"note": "x".repeat(1500), "error": frame}).to_string(),
    ];
    let shop = Shop::with_line_limit(2000);
    for record in records {
        for separator in [",", ", ", " ,\t"] {
            for (opening, closing) in [("[", "]\n"), (r#"INFO {"count": 2, "hits": ["#, "]}")] {
                shop.assert_resolves(|frame| {
                    format!("{opening}{}{closing}", vec![record(frame); 90].join(separator))
                });
            }
        }
    }
    shop.assert_resolves(|frame| format!("it's \"broken\", again{frame} ").repeat(90));
}

#[test]
fn what_is_passed_on_unread_is_counted() {
    let shop = Shop::with_line_limit(100_000);
    let event = json!({"stacktrace": {"frames": []}, "debug_meta": {"images": []}});
    let deep = (0..9).fold(format!("boom\n{FRAME}"), |text, _| json!({"e": text}).to_string());
    let inputs = [
        json!({"error": format!("{FRAME}\n").repeat(2000)}).to_string(),
        json!([event]).to_string(),
        json!(vec![event; 2000]).to_string(),
        deep,
    ];
    for input in inputs {
        let (output, summary) = shop.run(input.as_bytes());
        assert!(output == input && summary.unwrap().unread > 0, "{input:.100}");
    }
}

#[test]
fn archives_and_symbols_are_refused_by_name_even_inside_gzip() {
    let mut tar = vec![0; 1024];
    tar[..7].copy_from_slice(b"app.log");
    tar[257..265].copy_from_slice(b"ustar\x0000");
    let files = [
        (zip(&[("app.log", FRAME.as_bytes())]), "a zip archive"),
        (tar, "a tar archive"),
        (b"\xfd7zXZ\0\0\x04\xe6\xd6\xb4\x46".to_vec(), "an xz file"),
        (b"BZh91AY&SY\xc1\xc0\x80\xe2\0\0\x01".to_vec(), "a bzip2 file"),
        (b"ElfFile\0\0\0\0\0".to_vec(), "a Windows event log"),
        (Pdb::one_point("Cart.cs", 12).build(), "a Portable PDB"),
        (b"Microsoft C/C++ MSF 7.00\r\n\x1aDS\0\0\0".to_vec(), "a Windows PDB"),
        (b"MZ\x90\0\x03\0".to_vec(), "a PE image"),
        (gzip(&gzip(FRAME.as_bytes())), "compressed twice"),
    ];
    let shop = Shop::new();
    for (file, name) in files {
        for input in [gzip(&file), file] {
            let (output, outcome) = shop.run(&input);
            let error = outcome.unwrap_err().to_string();
            assert!(output.is_empty() && error.contains(name), "{name}: {error}");
        }
    }
}

#[test]
fn a_log_is_read_even_if_it_starts_like_a_binary_file_or_with_zeros() {
    let shop = Shop::new();
    for start in [
        "MZ-42 \x1b[31mfailed\x1b[0m",
        "Microsoft C/C++ Optimizing Compiler",
        "BZh",
        "\0\0\0\0\0\0",
    ] {
        shop.assert_resolves(|frame| format!("{start}\n{frame}\n"));
    }
}

/// Notes how far reading ever gets ahead of writing, which bounds what is held in memory.
#[derive(Default)]
struct Backlog {
    bytes: Cell<i64>,
    most: Cell<i64>,
}

struct Counted<'c, T>(T, &'c Backlog);

impl Read for Counted<'_, &[u8]> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.bytes.update(|bytes| bytes + count as i64);
        self.1.most.update(|most| most.max(self.1.bytes.get()));
        Ok(count)
    }
}

impl Write for Counted<'_, &mut Vec<u8>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.bytes.update(|backlog| backlog - bytes.len() as i64);
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_indented_export_is_written_while_it_is_read() {
    let records = |frame: &str| vec![json!({"exception": frame, "note": "x".repeat(2000)}); 1500];
    let exports: [fn(Vec<Value>) -> Value; 2] =
        [Value::from, |records| json!({"took": 3, "hits": {"hits": records}})];
    let shop = Shop::new();
    for export in exports {
        let pretty = |frame: &str| serde_json::to_vec_pretty(&export(records(frame))).unwrap();
        let (input, backlog, mut output) = (pretty(FRAME), Backlog::default(), Vec::new());
        let (reader, writer) = (Counted(&input[..], &backlog), Counted(&mut output, &backlog));
        shop.symbolicator.symbolicate_stream(reader, writer, &StreamOptions::default()).unwrap();
        assert!(output == pretty(RESOLVED));
        assert!(backlog.most.get() < 1 << 20, "{} bytes were held", backlog.most.get());
    }
}

#[test]
fn a_large_indented_event_is_still_an_event() {
    let event = format!(
        "{{\n  \"breadcrumbs\": {},\n  \"debug_meta\": {{}}\n}}\n",
        serde_json::to_string_pretty(&vec![json!({"message": "x".repeat(2000)}); 500]).unwrap()
    );
    assert_eq!(Shop::new().run(event.as_bytes()).1.unwrap().events.read, 1);
}
