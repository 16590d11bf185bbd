//! A client of `aggctl lsp`, which shares no code with it.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use crate::{AGGCTL, Project};

/// Marks the place of the cursor in a text.
const CURSOR: char = '‸';

pub(crate) struct Editor {
    pub(crate) project: Project,
    server: Child,
    messages: Receiver<Value>,
    /// The file, the text and the cursor that requests are about.
    current: (String, String, Value),
}

fn receive(output: &mut BufReader<ChildStdout>) -> Option<Value> {
    let headers = Vec::from_iter(output.lines().map_while(Result::ok).take_while(|line| !line.is_empty()));
    let mut body = vec![0; headers.first()?.strip_prefix("Content-Length: ")?.parse().ok()?];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

/// The bytes of `text` that a range of the protocol means.
pub(crate) fn bytes(text: &str, range: &Value) -> std::ops::Range<usize> {
    let offset = |at: &Value| {
        let mut offsets = text.char_indices().map(|(offset, _)| offset).chain([text.len()]);
        offsets.find(|&offset| position(&text[..offset]) == *at).unwrap()
    };
    offset(&range["start"])..offset(&range["end"])
}

fn position(before: &str) -> Value {
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

pub(crate) fn edited(text: &str, edits: &Value) -> String {
    let mut edits =
        Vec::from_iter(edits.as_array().unwrap().iter().map(|it| (bytes(text, &it["range"]), it)));
    edits.sort_by_key(|edit| std::cmp::Reverse(edit.0.start));
    let mut text = text.replace(CURSOR, "");
    edits.into_iter().for_each(|(range, edit)| text.replace_range(range, edit["newText"].as_str().unwrap()));
    text
}

impl Editor {
    pub(crate) fn with(files: &[(&str, &str)]) -> Editor {
        let project = Project::with(files);
        let mut server =
            project.command(AGGCTL).arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) =
            (BufReader::new(server.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| receive(&mut output)).try_for_each(|it| sender.send(it))
        });
        let mut editor = Editor { project, server, messages, current: Default::default() };
        editor.request("initialize", json!({ "capabilities": {}, "rootUri": editor.uri("") }));
        editor.notify("initialized", json!({}));
        editor
    }

    pub(crate) fn uri(&self, name: &str) -> String {
        format!("file://{}", self.project.path(name).display()).replace(' ', "%20").replace('ü', "%C3%BC")
    }

    pub(crate) fn text(&self) -> &str {
        &self.current.1
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        write!(self.server.stdin.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    fn next(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        std::iter::repeat_with(|| self.messages.recv_timeout(Duration::from_secs(90)).unwrap())
            .find(is_wanted)
            .unwrap()
    }

    pub(crate) fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
    }

    /// The whole response.
    pub(crate) fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "id": 1, "method": method, "params": params }));
        self.next(|message| message["id"] == 1)
    }

    /// Opens a file, or changes the one that is open, without saving it.
    pub(crate) fn type_in(&mut self, name: &str, marked: &str) -> &mut Editor {
        let (uri, text) = (self.uri(name), marked.replace(CURSOR, ""));
        if self.current.0 == uri {
            let change = json!({ "textDocument": { "uri": uri }, "contentChanges": [{ "text": text }] });
            self.notify("textDocument/didChange", change);
        } else {
            self.notify("textDocument/didOpen", json!({ "textDocument": { "uri": uri, "text": text } }));
        }
        self.current = (uri, text, position(marked.split(CURSOR).next().unwrap()));
        self
    }

    /// Waits until `count` diagnostics of a file are published.
    pub(crate) fn diagnostics(&self, name: &str, count: usize) -> Value {
        let uri = self.uri(name);
        let is_wanted = |it: &Value| it["uri"] == uri && it["diagnostics"].as_array().unwrap().len() == count;
        self.next(|message| is_wanted(&message["params"]))["params"]["diagnostics"].take()
    }

    fn at_cursor(&mut self, method: &str, new_name: &str) -> Value {
        let (uri, _, position) = &self.current;
        let params = json!({ "textDocument": { "uri": uri }, "position": position, "newName": new_name });
        self.request(&format!("textDocument/{method}"), params)
    }

    /// The result of a request about the cursor.
    pub(crate) fn ask(&mut self, method: &str) -> Value {
        let mut response = self.at_cursor(method, "");
        assert!(response["error"].is_null(), "{response}");
        response["result"].take()
    }

    /// The edits of each file, or the refusal.
    pub(crate) fn rename(&mut self, new_name: &str) -> Result<Value, String> {
        let mut response = self.at_cursor("rename", new_name);
        let refusal = response["error"]["message"].as_str().map(str::to_owned);
        refusal.map_or(Ok(response["result"]["changes"].take()), Err)
    }

    pub(crate) fn quit(&mut self) -> Option<i32> {
        self.request("shutdown", Value::Null);
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}
