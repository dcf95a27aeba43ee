//! The page, in Chromium. With `ILSYM_SCREENSHOTS` set to a folder, pictures of it are left there.

use base64::prelude::{BASE64_STANDARD, Engine};
use ilsym_testkit::{Version, assert_has, fixture_bytes, gzip, trace_of};
use serde_json::json;

use super::browser::Browser;
use super::{Served, record};
use crate::build_ids::publish;
use crate::support::Sandbox;

const TRACE: &str = "System.InvalidOperationException: out of stock
   at Shop.Stock.Check(Int32 count) in Shop.dll:token 0x6000036+0x10
   at Shop.Cart.Add(Int32 count)
   at Billing.Invoice.Close() in Billing.dll:token 0x6000002+0x7";

fn open(sandbox: &Sandbox, served: &Served) -> Browser {
    Browser::open(sandbox, &format!("http://{}/", served.address))
}

fn take_picture(browser: &mut Browser, name: &str) {
    if let Some(folder) = std::env::var_os("ILSYM_SCREENSHOTS") {
        let picture = browser.call("Page.captureScreenshot", json!({}));
        let picture = BASE64_STANDARD.decode(picture["data"].as_str().unwrap()).unwrap();
        std::fs::write(std::path::Path::new(&folder).join(name), picture).unwrap();
    }
}

fn drop_file(browser: &mut Browser, bytes: &[u8]) {
    browser.evaluate(&format!(
        "var dataTransfer = new DataTransfer();
         dataTransfer.items.add(new File([new Uint8Array({bytes:?})], 'dropped'));
         document.body.dispatchEvent(new DragEvent('drop', {{dataTransfer, bubbles: true}}));"
    ));
}

#[test]
#[ignore = "needs Chromium"]
fn with_chromium_a_trace_is_resolved_read_and_copied_by_keyboard() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1.4.2");
    record(&sandbox, "csharp-debug", "nightly");
    let served = Served::start(&sandbox, &["--store", "store"]);
    let mut browser = open(&sandbox, &served);
    browser.set_window(1000, 660, "light");
    take_picture(&mut browser, "empty.png");
    browser.tab_to("#trace");
    browser.type_text(TRACE);
    browser.tab_to("#search");
    browser.type_text("1.4");
    browser.press("Enter");
    browser.wait_for_status("Resolved 1 of 3 frames. Inferred 1");
    assert_eq!(browser.text(".resolved .location"), "/src/Shop.cs:line 29");
    assert_eq!(browser.text(".inferred .location"), "/src/Shop.cs:line 38 (inferred)");
    assert_eq!(
        browser.text(".unresolved .why"),
        r#"No line: no symbols: release "1.4.2" does not have this module"#
    );
    assert_has(
        browser.evaluate("document.querySelector('.resolved a').href").as_str().unwrap(),
        "Shop.cs",
    );

    browser.tab_to("#copy");
    browser.press("Enter");
    browser.wait_for("document.querySelector('#copy').innerText == 'Copied'");
    assert_eq!(
        browser.evaluate("navigator.clipboard.readText()"),
        served.post("release=1.4.2&infer", TRACE).text()
    );
    assert!(!browser.text("#result").contains("throw new"));
    browser.tab_to("summary");
    browser.press("Enter");
    assert_has(&browser.text(".resolved .marked"), "throw new InvalidOperationException");

    browser.evaluate("document.activeElement.blur(); document.querySelector('#trace').rows = 4; document.querySelector('#copy').innerText = 'Copy'; scrollTo(0, 0)");
    take_picture(&mut browser, "page.png");
    let background = "getComputedStyle(document.body).backgroundColor";
    let light = browser.evaluate(background);
    browser.set_window(340, 900, "dark");
    assert_ne!(browser.evaluate(background), light);
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
    take_picture(&mut browser, "narrow.png");

    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
    let own = format!("http://{}/", served.address);
    assert!(
        browser.requests.iter().all(|url| url.starts_with(&own) || url.starts_with("data:")),
        "{:?}",
        browser.requests
    );
}

#[test]
#[ignore = "needs Chromium"]
fn with_chromium_the_token_is_asked_for_and_dropped_files_resolve() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1");
    let served =
        Served::start_with(&sandbox, &[("ILSYM_SERVE_TOKEN", "hush")], &["--store", "store"]);
    let mut browser = open(&sandbox, &served);
    browser.wait_for_status("needs its token");
    browser.tab_to("#token");
    browser.type_text("hush");
    browser.tab_to("#resolve");
    browser.wait_for("document.querySelector('#release').value == 'any-release'");
    drop_file(&mut browser, &gzip(&fixture_bytes("crash.log")));
    browser.wait_for_status("dropped: Resolved 6 of 6 frames. Releases that fit: 1.");
    drop_file(&mut browser, json!({"error": TRACE}).to_string().as_bytes());
    browser.wait_for_status("Resolved 1 of 3");
    assert_has(
        &browser.text(".resolved"),
        "at Shop.Stock.Check(Int32 count) in /src/Shop.cs:line 29",
    );
    drop_file(&mut browser, &fixture_bytes("csharp-release/event.json"));
    browser.wait_for("document.querySelectorAll('.resolved details').length > 30");
    take_picture(&mut browser, "event.png");
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
}

#[test]
#[ignore = "needs Chromium"]
fn with_chromium_traces_paths_and_release_names_stay_text() {
    const MARKUP: &str = "<img src=x onerror=alert(1)>";
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", MARKUP);
    let served = Served::start(&sandbox, &["--store", "store"]);
    let mut browser = open(&sandbox, &served);
    browser.wait_for(&format!("document.querySelector('#release').innerText.includes('{MARKUP}')"));
    let frame = json!({"function": MARKUP, "abs_path": MARKUP, "lineno": 1, "context_line": MARKUP, "source_link": "javascript:alert(1)//https://"});
    let event = json!({"debug_meta": {"images": []}, "exception": [{"type": MARKUP, "stacktrace": {"frames": [frame]}}]});
    drop_file(&mut browser, format!("{MARKUP}\n{event}\n{TRACE}").as_bytes());
    browser.wait_for_status(MARKUP);
    assert_eq!(browser.text("#result").matches(MARKUP).count(), 4);
    assert_eq!(browser.evaluate("document.querySelectorAll('img, a:not([href^=http])').length"), 0);
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
}

#[test]
#[ignore = "needs Chromium"]
fn with_chromium_a_trace_with_a_build_id_needs_no_choice_of_release() {
    let sandbox = Sandbox::new();
    let [package, app] = publish(&sandbox, 1);
    publish(&sandbox, 2);
    for name in ["1", "2"] {
        sandbox.run(&["convert", name, "--store", "store", "--release", name]).ok();
    }
    let served = Served::start(&sandbox, &["--store", "store"]);
    let mut browser = open(&sandbox, &served);
    drop_file(&mut browser, trace_of(&[package, app]).as_bytes());
    browser.wait_for_status("Resolved 2 of 2 frames");
    assert_eq!(browser.text(".resolved .location"), format!("/src/Kit.cs:line {}", package.line()));
}

#[test]
#[ignore = "needs Chromium"]
fn with_chromium_searching_for_a_release_never_leaves_anothers_lines_on_show() {
    let sandbox = Sandbox::new();
    let builds = [1, 2].map(|number| Version::without_id("App", number));
    for (build, name) in builds.into_iter().zip(["a", "b"]) {
        build.write(&sandbox, name);
        sandbox.run(&["convert", name, "--store", "store", "--release", name]).ok();
    }
    let served = Served::start(&sandbox, &["--store", "store"]);
    let mut browser = open(&sandbox, &served);
    drop_file(&mut browser, trace_of(&builds[..1]).as_bytes());
    browser.wait_for_status("Resolved 0 of 1");
    for (build, name) in builds.into_iter().zip(["a", "b"]) {
        browser.evaluate("document.querySelector('#search').value = ''; document.querySelector('#search').focus()");
        browser.type_text(name);
        browser.wait_for(&format!("document.querySelector('#release').value == 'release={name}'"));
        browser.wait_for_status("Resolved 1 of 1");
        assert_eq!(browser.text(".location"), format!("/src/App.cs:line {}", build.line()));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn with_chromium_a_long_log_shows_its_traces_and_folds_the_rest() {
    let sandbox = Sandbox::new();
    record(&sandbox, "csharp-release", "1");
    let served = Served::start(&sandbox, &["--store", "store"]);
    let mut browser = open(&sandbox, &served);
    let log = ["all is well\n".repeat(8000).into_bytes(), fixture_bytes("crash.log")].concat();
    drop_file(&mut browser, &gzip(&log));
    browser.wait_for_status("Resolved 6 of 6");
    let count = |selector: &str| format!("document.querySelectorAll('{selector}').length");
    assert_eq!(browser.evaluate(&count(".resolved")), 6);
    assert_has(&browser.text("#result"), "out of stock");
    assert_eq!(browser.text(".fold"), "Show 7995 more lines");
    browser.evaluate("document.querySelector('.fold').click()");
    assert_eq!(browser.text(".fold"), "Show 2995 more lines");

    drop_file(&mut browser, b"all is well");
    browser.wait_for_status("No .NET frame was found");
    assert!(!browser.text("#status").contains("turn on"));
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
}
