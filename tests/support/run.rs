//! A command and what it printed.

use std::process::{Child, Command, Stdio};

/// `program` behind a `launcher` such as `["ip", "netns", "exec", "a"]`, which may be empty, without the
/// variables by which the developer's shell would change it.
pub fn command(launcher: &[String], program: &str) -> Command {
    let mut words = launcher.iter().map(String::as_str).chain([program]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words).stdin(Stdio::null()).env_remove("RUST_LOG").env_remove("STATE_DIRECTORY");
    for (variable, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("AGG")) {
        command.env_remove(variable);
    }
    command
}

/// A process that is killed when this is dropped.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &mut Command) -> Background {
        let failed = format!("cannot start {:?}; is it installed?", command.get_program());
        Background(command.spawn().expect(&failed))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A command that has ended.
#[derive(Debug)]
pub struct Run {
    /// None if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    /// Whether `words` are on standard output or standard error.
    pub fn has(&self, words: &str) -> bool {
        self.stdout.contains(words) || self.stderr.contains(words)
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Run {
        assert!(self.has(words), "no {words:?} in {self:#?}");
        self
    }

    /// Standard output as JSON; null if it is none.
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_default()
    }
}
