//! One `aggd` process.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};

use rustix::process::{Pid, Signal, kill_process};

use super::{command, eventually, wait_for};

/// A node's settings. By default it listens on a free loopback port, without mDNS, and runs every 50 ms.
#[derive(Clone)]
pub struct Setup {
    /// Holds `node.toml`, `log` and `state`.
    pub directory: PathBuf,
    /// The value of each dotted key, in TOML.
    settings: BTreeMap<String, String>,
    launcher: Vec<String>,
    binary: PathBuf,
}

impl Setup {
    pub fn new(directory: PathBuf, name: &str, token: &str) -> Setup {
        fs::create_dir_all(&directory).unwrap();
        Setup {
            directory,
            settings: BTreeMap::new(),
            launcher: Vec::new(),
            binary: env!("CARGO_BIN_EXE_aggd").into(),
        }
        .with("name", format!("{name:?}"))
        .with("fleet.token", format!("{token:?}"))
        .with("network.listen", "'127.0.0.1:0'")
        .with("network.mdns", "false")
        .with("rounds.period", "'50ms'")
    }

    /// Sets a dotted key to a TOML value.
    pub fn with(mut self, key: &str, value: impl Into<String>) -> Setup {
        self.settings.insert(key.to_owned(), value.into());
        self
    }

    /// Leaves a key at aggd's own default.
    pub fn without(mut self, key: &str) -> Setup {
        self.settings.remove(key);
        self
    }

    pub fn peers(self, peers: &[&Daemon]) -> Setup {
        self.with(
            "network.peers",
            format!("{:?}", peers.iter().map(|peer| &peer.address).collect::<Vec<_>>()),
        )
    }

    /// Runs it behind a command that ends by executing it, such as `ip netns exec a`.
    pub fn launcher(self, words: &[&str]) -> Setup {
        Setup { launcher: words.iter().map(|&word| word.to_owned()).collect(), ..self }
    }

    /// Runs another build of `aggd`.
    pub fn binary(self, binary: PathBuf) -> Setup {
        Setup { binary, ..self }
    }

    pub fn state(&self) -> PathBuf {
        self.directory.join("state")
    }

    /// Writes `node.toml`, and gives the command that runs `aggd` on it.
    pub fn command(&self) -> Command {
        let lines = self.settings.iter().map(|(key, value)| format!("{key} = {value}\n"));
        fs::write(self.directory.join("node.toml"), lines.collect::<String>()).unwrap();
        let mut aggd = command(&self.launcher, self.binary.to_str().unwrap());
        aggd.arg("--config").arg(self.directory.join("node.toml"));
        aggd
    }

    /// Writes `node.toml`, and reads it for a daemon inside the test's own process.
    pub fn in_process(&self) -> aggd::Daemon {
        self.command();
        aggd::Daemon::from_config(&self.directory.join("node.toml")).unwrap()
    }

    /// Starts the daemon, and waits until it listens.
    #[track_caller]
    pub fn start(self) -> Daemon {
        let command = self.command();
        self.start_as(command)
    }

    /// Starts a command of the caller's making, without waiting for it.
    pub fn launch_as(self, mut command: Command) -> Daemon {
        let child = command.stderr(File::create(self.directory.join("log")).unwrap()).spawn().unwrap();
        Daemon { address: String::new(), setup: self, child }
    }

    /// The same, and waits until it listens.
    #[track_caller]
    pub fn start_as(self, command: Command) -> Daemon {
        let mut daemon = self.launch_as(command);
        daemon.address = eventually("aggd to listen", || {
            assert!(daemon.is_running(), "aggd has ended:\n{}", daemon.log());
            let log = daemon.log();
            let rest = log.split_once("listening on ").and_then(|(_, rest)| rest.split_once(['\n', '"']));
            rest.map(|(address, _)| address.to_owned()).ok_or(log.clone())
        });
        daemon
    }
}

/// A running daemon, killed when this is dropped.
pub struct Daemon {
    /// What it listens on.
    pub address: String,
    pub setup: Setup,
    child: Child,
}

impl Daemon {
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// What it has logged since it was last started.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.setup.directory.join("log")).unwrap()).into_owned()
    }

    #[track_caller]
    pub fn wait_for_log(&self, words: &str) {
        wait_for(&format!("{words:?} in the log"), || self.log(), |log| log.contains(words));
    }

    /// `kill -9`. Gives the setup that starts it again at the same address.
    pub fn kill(&mut self) -> Setup {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
        self.setup.clone().with("network.listen", format!("{:?}", self.address))
    }

    /// Kills it and starts it again at the same address.
    #[track_caller]
    pub fn restart(&mut self) {
        *self = self.kill().start();
    }

    /// Sends SIGTERM, and waits for the end.
    pub fn terminate(&mut self) -> ExitStatus {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
        eventually("aggd to end", || self.child.try_wait().unwrap().ok_or("it still runs"))
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
        if std::thread::panicking() {
            let log = fs::read_to_string(self.setup.directory.join("log")).unwrap_or_default();
            eprintln!("--- the log in {}\n{log}", self.setup.directory.display());
        }
    }
}
