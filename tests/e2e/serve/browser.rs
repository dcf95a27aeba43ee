//! Chromium, driven through its DevTools pipe. It can reach only the loopback address.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::support::Sandbox;

/// The pipe is descriptors 3 and 4. Chromium's own sandbox refuses to run as root.
const START: &str = r#"exec "${ILSYM_CHROMIUM:-chromium}" --headless --remote-debugging-pipe --user-data-dir=profile \
    --disable-gpu --disable-dev-shm-usage --disable-background-networking --disable-component-update --no-proxy-server \
    --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' $([ "$(id -u)" = 0 ] && echo --no-sandbox) \
    3<&0 4>&1 </dev/null >/dev/null"#;

pub(super) struct Browser {
    child: Child,
    answers: BufReader<ChildStdout>,
    tab: Value,
    calls: u64,
    /// Uncaught exceptions, dialogs, and breaches of the content security policy.
    pub(super) faults: Vec<Value>,
    /// The URLs that the page asked for.
    pub(super) requests: Vec<String>,
}

impl Browser {
    pub(super) fn open(sandbox: &Sandbox, url: &str) -> Self {
        let mut command = sandbox.isolate(Command::new("sh"));
        let mut child = command.args(["-c", START]).stderr(Stdio::null()).spawn().unwrap();
        let answers = BufReader::new(child.stdout.take().unwrap());
        let mut browser = Self {
            child,
            answers,
            tab: Value::Null,
            calls: 0,
            faults: Vec::new(),
            requests: Vec::new(),
        };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let permissions = ["clipboardReadWrite", "clipboardSanitizedWrite"];
        browser.call("Browser.grantPermissions", json!({"permissions": permissions}));
        let attach = json!({"targetId": target["targetId"], "flatten": true});
        browser.tab = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        browser.call("Page.navigate", json!({"url": url}));
        browser.wait_for("document.querySelector('#release option')");
        browser
    }

    pub(super) fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": parameters});
        if !self.tab.is_null() {
            call["sessionId"] = self.tab.clone();
        }
        self.child.stdin.as_mut().unwrap().write_all(format!("{call}\0").as_bytes()).unwrap();
        loop {
            let mut message = Vec::new();
            self.answers.read_until(0, &mut message).unwrap();
            assert_eq!(message.pop(), Some(0), "Chromium ended");
            let mut message: Value = serde_json::from_slice(&message).unwrap();
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.note(message);
        }
    }

    fn note(&mut self, event: Value) {
        let details = &event["params"];
        match event["method"].as_str().unwrap_or_default() {
            "Network.requestWillBeSent" => {
                self.requests.extend(details["request"]["url"].as_str().map(str::to_owned))
            }
            "Runtime.exceptionThrown" | "Page.javascriptDialogOpening" => self.faults.push(event),
            "Log.entryAdded" if details["entry"]["source"] == "security" => self.faults.push(event),
            _ => {}
        }
    }

    #[track_caller]
    pub(super) fn evaluate(&mut self, expression: &str) -> Value {
        let mut answer = self.call(
            "Runtime.evaluate",
            json!({"expression": expression, "returnByValue": true, "awaitPromise": true}),
        );
        assert!(answer["exceptionDetails"].is_null(), "{expression}: {answer}");
        answer["result"]["value"].take()
    }

    #[track_caller]
    pub(super) fn wait_for(&mut self, condition: &str) {
        let started = std::time::Instant::now();
        while self.evaluate(&format!("Boolean({condition})")) != true {
            assert!(
                started.elapsed() < super::PATIENCE,
                "{condition}: {:?}\n{}",
                self.faults.clone(),
                self.text("body")
            );
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    }

    /// The visible text of the first element that matches.
    pub(super) fn text(&mut self, selector: &str) -> String {
        let text = self.evaluate(&format!("document.querySelector('{selector}').innerText"));
        text.as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub(super) fn wait_for_status(&mut self, part: &str) {
        self.wait_for(&format!(
            "document.querySelector('#status').innerText.includes({})",
            json!(part)
        ));
    }

    pub(super) fn type_text(&mut self, text: &str) {
        self.call("Input.insertText", json!({"text": text}));
    }

    pub(super) fn press(&mut self, key: &str) {
        let (code, text) = if key == "Enter" { (13, "\r") } else { (9, "") };
        for kind in ["keyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text}),
            );
        }
    }

    /// Presses Tab until an element that matches has the focus.
    #[track_caller]
    pub(super) fn tab_to(&mut self, selector: &str) {
        for _ in 0..60 {
            if self.evaluate(&format!("document.activeElement.matches('{selector}')")) == true {
                return;
            }
            self.press("Tab");
        }
        panic!("Tab does not reach {selector}");
    }

    pub(super) fn set_window(&mut self, width: u32, height: u32, scheme: &str) {
        self.call(
            "Emulation.setDeviceMetricsOverride",
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false}),
        );
        self.call(
            "Emulation.setEmulatedMedia",
            json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]}),
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
