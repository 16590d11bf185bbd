//! `aggctl sim` and `aggctl test`, as users and their scripts call them.

#![expect(clippy::unwrap_used, reason = "helpers of tests fail as tests do")]

mod batches;
mod copies;
mod examples;
mod files;
mod flags;
mod seeing;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod testing;

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const GRADIENT: &str = include_str!("../../examples/scenarios/gradient.fc");

/// A directory that holds `p.fc`.
struct Desk(TempDir);

struct Ran {
    code: Option<i32>,
    out: String,
    errors: String,
}

impl Ran {
    fn of(command: &mut Command) -> Ran {
        let output = command.output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code(), out, errors }
    }
}

impl Desk {
    fn with(program: &str) -> Desk {
        let desk = Desk(TempDir::new().unwrap());
        desk.write("p.fc", program);
        desk
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn aggctl(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_aggctl"));
        command.current_dir(&self.0).args(words.split_whitespace());
        command
    }

    fn command(&self, flags: &str) -> Command {
        self.aggctl(&format!("sim p.fc {flags}"))
    }

    fn attempt(&self, flags: &str) -> Ran {
        Ran::of(&mut self.command(flags))
    }

    fn run(&self, flags: &str) -> String {
        let ran = self.attempt(flags);
        assert_eq!(ran.code, Some(0), "{}", ran.errors);
        ran.out
    }

    fn json(&self, flags: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{flags} --json"))).unwrap()
    }

    fn values(&self, flags: &str) -> Value {
        self.json(flags)["nodes"].as_array().unwrap().iter().map(|node| node["value"].clone()).collect()
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}
