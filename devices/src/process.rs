//! Commands named in the node's config. They are started directly, never through a shell.

use std::cell::RefCell;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use aggd_core::text::shortened;
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, ChildStdin, ChildStdout};

use crate::lines;

/// How long to go on reading after an exit, in case a child of the command holds its pipes open.
const LAST_WORDS: Duration = Duration::from_millis(200);
/// The daemon's token, and its line to systemd, are no business of a command.
const PRIVATE_VARIABLES: [&str; 3] = ["AGGD_", "NOTIFY_SOCKET", "WATCHDOG_"];

#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub(crate) program: PathBuf,
    pub(crate) arguments: Vec<String>,
    pub(crate) directory: PathBuf,
}

/// A running command. Dropping it kills the command and all that it started.
pub(crate) struct Process {
    child: Child,
    group: Option<Pid>,
    name: String,
}

/// How a command ended.
pub(crate) struct Exit {
    pub(crate) success: bool,
    /// The status, and the last line on its standard error.
    pub(crate) description: String,
}

impl Command {
    /// Starts the command, to read what it prints.
    pub(crate) fn read(&self) -> Result<(Process, ChildStdout), String> {
        let mut process = self.start(Stdio::null(), Stdio::piped())?;
        let output = process.child.stdout.take().ok_or("the command has no output")?;
        Ok((process, output))
    }

    /// Starts the command, to write to it.
    pub(crate) fn write(&self) -> Result<(Process, ChildStdin), String> {
        let mut process = self.start(Stdio::piped(), Stdio::null())?;
        let input = process.child.stdin.take().ok_or("the command has no input")?;
        Ok((process, input))
    }

    fn start(&self, input: Stdio, output: Stdio) -> Result<Process, String> {
        let name = self.program.display().to_string();
        let mut command = tokio::process::Command::new(&self.program);
        command.args(&self.arguments).current_dir(&self.directory).process_group(0);
        command.stdin(input).stdout(output).stderr(Stdio::piped());
        // Python would otherwise hold back its lines until it has 8 KiB of them.
        command.env("PYTHONUNBUFFERED", "1");
        for (variable, _) in std::env::vars_os() {
            if PRIVATE_VARIABLES.iter().any(|prefix| variable.to_string_lossy().starts_with(prefix)) {
                command.env_remove(variable);
            }
        }
        let child = command.spawn().map_err(|error| format!("cannot start {name}: {error}"))?;
        let group = child.id().and_then(|id| i32::try_from(id).ok()).and_then(Pid::from_raw);
        Ok(Process { child, group, name })
    }
}

impl Process {
    /// Waits for the command to end.
    pub(crate) async fn exit(mut self) -> Exit {
        let complaint = RefCell::new(String::new());
        let errors = self.child.stderr.take();
        let listen = async {
            let Some(errors) = errors else { return };
            lines::read(errors, |line| {
                complaint.replace(format!(": {}", shortened(String::from_utf8_lossy(line).trim(), 200)));
            })
            .await;
        };
        let status = while_draining(self.child.wait(), listen).await;
        let success = status.as_ref().is_ok_and(|status| status.success());
        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        Exit { success, description: format!("{} ended ({status}){}", self.name, complaint.take()) }
    }
}

/// Runs `drain` beside `main`, and for a moment longer if it has not finished by then.
pub(crate) async fn while_draining<T>(main: impl Future<Output = T>, drain: impl Future<Output = ()>) -> T {
    tokio::pin!(main, drain);
    tokio::select! {
        () = &mut drain => main.await,
        result = &mut main => {
            let _ = tokio::time::timeout(LAST_WORDS, drain).await;
            result
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(group) = self.group {
            let _ = kill_process_group(group, Signal::KILL);
        }
    }
}
