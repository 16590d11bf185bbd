//! A Linux namespace without a name. It lasts as long as the processes in it, so nothing is left to clean
//! up, even after `kill -9`, and two runs cannot meet.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::support::Run;

pub(crate) struct Namespace {
    /// A `cat` inside it, which ends when its input does.
    holder: Child,
    /// The option by which `nsenter` joins it.
    pub(crate) entry: String,
}

impl Namespace {
    pub(crate) fn network() -> Namespace {
        Namespace::new("--net", "net")
    }

    pub(crate) fn mounts() -> Namespace {
        Namespace::new("--mount", "mnt")
    }

    fn new(option: &str, kind: &str) -> Namespace {
        let mut unshare = Command::new("unshare");
        unshare.args([option, "cat"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut holder = unshare.spawn().expect("this needs `unshare`, from util-linux");
        // Until the echo, the process may still be in the machine's own namespace.
        let echo = holder.stdin.as_mut().unwrap().write_all(b"\n");
        echo.and_then(|()| holder.stdout.take().unwrap().read_exact(&mut [0]))
            .expect("making a namespace needs root");
        Namespace { entry: format!("{option}=/proc/{}/ns/{kind}", holder.id()), holder }
    }

    pub(crate) fn pid(&self) -> u32 {
        self.holder.id()
    }

    /// Runs a command inside, which must succeed, and gives what it printed. `line` is split at white space.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> String {
        self.run_words(&line.split_whitespace().collect::<Vec<_>>())
    }

    #[track_caller]
    pub(crate) fn run_words(&self, words: &[&str]) -> String {
        Run::of(Command::new("nsenter").arg(&self.entry).args(words)).exits(0).stdout
    }

    /// Where this process finds what is at the absolute `path` inside.
    pub(crate) fn reach(&self, path: &Path) -> PathBuf {
        format!("/proc/{}/root{}", self.pid(), path.display()).into()
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        let _ = self.holder.kill().and_then(|()| self.holder.wait());
    }
}
