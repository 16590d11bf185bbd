//! Commands named in the node's config. They are started directly, never through a shell.

use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use aggd_core::text::shortened;
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, ChildStdin, ChildStdout};

use crate::fault::{Exit, Fault};
use crate::lines;

/// How long to go on reading after an exit, in case a child of the command holds its pipes open.
const DRAIN_TIME: Duration = Duration::from_millis(200);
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
    program: PathBuf,
}

impl Command {
    /// Starts the command, to read what it prints.
    pub(crate) fn read(&self) -> Result<(Process, ChildStdout), Fault> {
        let mut process = self.start(Stdio::null(), Stdio::piped())?;
        let output =
            process.child.stdout.take().ok_or_else(|| self.unstarted(io::ErrorKind::BrokenPipe.into()))?;
        Ok((process, output))
    }

    /// Starts the command, to write to it.
    pub(crate) fn write(&self) -> Result<(Process, ChildStdin), Fault> {
        let mut process = self.start(Stdio::piped(), Stdio::null())?;
        let input =
            process.child.stdin.take().ok_or_else(|| self.unstarted(io::ErrorKind::BrokenPipe.into()))?;
        Ok((process, input))
    }

    fn start(&self, input: Stdio, output: Stdio) -> Result<Process, Fault> {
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
        let child = command.spawn().map_err(|cause| self.unstarted(cause))?;
        let group = child.id().and_then(|id| i32::try_from(id).ok()).and_then(Pid::from_raw);
        Ok(Process { child, group, program: self.program.clone() })
    }

    fn unstarted(&self, cause: io::Error) -> Fault {
        Fault::Start { program: self.program.clone(), cause }
    }
}

impl Process {
    /// Waits for the command to end.
    pub(crate) async fn exit(mut self) -> Exit {
        let mut last_error_line = None;
        let errors = self.child.stderr.take();
        let listen = async {
            let Some(errors) = errors else { return };
            let mut note = |line: &[u8]| {
                last_error_line = Some(shortened(String::from_utf8_lossy(line).trim(), 200).into_owned());
            };
            if let Some(rest) = lines::read(errors, &mut note).await {
                note(&rest);
            }
        };
        let (status, _) = while_draining(self.child.wait(), listen).await;
        Exit { program: self.program.clone(), status, last_error_line }
    }
}

/// Runs `drain` beside `main`, and for a moment longer if it has not finished by then.
pub(crate) async fn while_draining<T, U>(
    main: impl Future<Output = T>,
    drain: impl Future<Output = U>,
) -> (T, Option<U>) {
    tokio::pin!(main, drain);
    tokio::select! {
        drained = &mut drain => (main.await, Some(drained)),
        result = &mut main => (result, tokio::time::timeout(DRAIN_TIME, drain).await.ok()),
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(group) = self.group {
            let _ = kill_process_group(group, Signal::KILL);
        }
    }
}
