//! Headless Chromium, driven through its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

const DEADLINE: Duration = Duration::from_secs(120);
/// Chromium takes the pipe on descriptors 3 and 4. It can resolve no name but the test's own.
const LAUNCH: &str = "exec chromium --headless --no-sandbox --disable-gpu --remote-debugging-pipe \
    --disable-background-networking --no-proxy-server --window-size=1280,900 --user-data-dir=\"$0\" \
    --host-resolver-rules='MAP rebound.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' \
    3<&0 4>&1 </dev/null >/dev/null 2>&1";

pub(crate) struct Browser {
    process: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    last_id: u64,
    /// Uncaught exceptions and what the browser refused, such as breaches of the content security policy.
    pub(crate) complaints: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    pub(crate) fn start() -> Browser {
        let profile = TempDir::new().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", LAUNCH]).arg(profile.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let (output, (sender, messages)) = (BufReader::new(process.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            let mut messages = output.split(0).map_while(|bytes| serde_json::from_slice(&bytes.ok()?).ok());
            messages.try_for_each(|message| sender.send(message))
        });
        let mut browser = Browser {
            process,
            messages,
            session: None,
            last_id: 0,
            complaints: Vec::new(),
            _profile: profile,
        };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let mut attached =
            browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}));
        browser.session = Some(attached["sessionId"].take());
        browser.call("Runtime.enable", json!({}));
        browser.call("Log.enable", json!({}));
        browser
    }

    fn send(&mut self, mut request: Value) -> std::io::Result<()> {
        self.last_id += 1;
        request["id"] = self.last_id.into();
        self.process.stdin.as_mut().unwrap().write_all(format!("{request}\0").as_bytes())
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({"method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        self.send(request).expect("chromium is installed and running");
        loop {
            let mut message =
                self.messages.recv_timeout(DEADLINE).expect("chromium is installed and answers");
            if message["id"] == self.last_id {
                return message["result"].take();
            }
            if message["method"] == "Runtime.exceptionThrown"
                || message["params"]["entry"]["level"] == "error"
            {
                self.complaints.push(message);
            }
        }
    }

    pub(crate) fn be_a_phone(&mut self, width: u32) {
        let screen = json!({"width": width, "height": 740, "deviceScaleFactor": 2, "mobile": true});
        self.call("Emulation.setDeviceMetricsOverride", screen);
    }

    pub(crate) fn open(&mut self, address: &str) {
        self.call("Page.navigate", json!({"url": address}));
        self.await_value("[location.href, document.readyState]", json!([address, "complete"]));
    }

    /// The value of a JavaScript expression, once it has settled; null if it throws.
    pub(crate) fn evaluate(&mut self, expression: &str) -> Value {
        let request = json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        self.call("Runtime.evaluate", request)["result"]["value"].take()
    }

    pub(crate) fn await_value(&mut self, expression: &str, expected: Value) {
        let start = Instant::now();
        loop {
            let value = self.evaluate(expression);
            if value == expected {
                return;
            }
            assert!(
                start.elapsed() < DEADLINE,
                "{expression} is {value}, not {expected}: {:?}",
                self.complaints
            );
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    /// Waits until the elements that match `selector` have exactly these texts.
    pub(crate) fn await_texts(&mut self, selector: &str, texts: &[&str]) {
        let expression =
            format!("[...document.querySelectorAll({selector:?})].map(found => found.textContent)");
        self.await_value(&expression, json!(texts));
    }

    /// Clicks with the mouse on the middle of an element.
    pub(crate) fn click(&mut self, selector: &str) {
        let bounds =
            self.evaluate(&format!("document.querySelector({selector:?}).getBoundingClientRect().toJSON()"));
        let middle =
            |from: &str, to: &str| (bounds[from].as_f64().unwrap() + bounds[to].as_f64().unwrap()) / 2.0;
        let (x, y) = (middle("left", "right"), middle("top", "bottom"));
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Asked to close, Chromium takes its helper processes with it.
        if self.send(json!({"method": "Browser.close"})).is_ok() {
            while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        }
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
