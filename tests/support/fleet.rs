//! An operator, with a directory for its key, its programs and its nodes.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use aggd::fleet::Options;
use serde_json::Value;
use tempfile::TempDir;

use super::{Daemon, Run, Setup, command, eventually, wait_for};

pub struct Fleet {
    /// The token that `aggctl init` wrote.
    pub token: String,
    directory: TempDir,
}

impl Fleet {
    /// Runs `aggctl init`.
    pub fn init() -> Fleet {
        let mut fleet = Fleet { token: String::new(), directory: tempfile::tempdir().unwrap() };
        Run::of(fleet.aggctl(&[]).arg("init")).exits(0);
        let settings = fs::read_to_string(fleet.path("node.toml")).unwrap();
        let line = settings.lines().find_map(|line| line.strip_prefix("token = ")).unwrap();
        fleet.token = line.trim_matches('"').to_owned();
        fleet
    }

    /// A path in the directory that `aggctl` runs in. The operator's own is `fleet`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// The default setup of a node, in a directory of its name.
    pub fn node(&self, name: &str) -> Setup {
        Setup::new(self.path(name), name, &self.token)
    }

    /// Starts nodes in a line, and waits until each knows them all. The first has `source = true`.
    pub fn chain<const N: usize>(&self, names: [&str; N]) -> [Daemon; N] {
        let mut before: Option<String> = None;
        let nodes = names.map(|name| {
            let daemon = match &before {
                None => self.node(name).with("sensors.source", "true").start(),
                Some(address) => self.node(name).with("network.peers", format!("[{address:?}]")).start(),
            };
            before = Some(daemon.address.clone());
            daemon
        });
        nodes.iter().for_each(|node| _ = self.wait_for_nodes(node, N));
        nodes
    }

    /// `aggctl` as this operator, behind `launcher`. Outside a namespace, give it a `--node`.
    pub fn aggctl(&self, launcher: &[&str]) -> Command {
        let launcher: Vec<String> = launcher.iter().map(|&word| word.to_owned()).collect();
        let mut aggctl = command(&launcher, env!("CARGO_BIN_EXE_aggctl"));
        aggctl.current_dir(self.directory.path()).env("AGGCTL_FLEET", self.path("fleet"));
        aggctl
    }

    /// For this operator's [`aggd::Fleet`], through the node at `address`.
    pub fn options(&self, address: impl ToString) -> Options {
        Options::default().directory(self.path("fleet")).node(address)
    }

    /// Runs `aggctl` through `node`, and gives the nodes time to answer on a busy machine.
    pub fn ask(&self, node: &Daemon, args: &[&str]) -> Run {
        Run::of(self.aggctl(&[]).args(["--node", &node.address, "--timeout", "20s"]).args(args))
    }

    /// Repeats a command until it prints `words`. What one node knows takes time to reach another.
    #[track_caller]
    pub fn wait_for_words(&self, node: &Daemon, args: &[&str], words: &str) -> Run {
        wait_for(&format!("{words:?}"), || self.ask(node, args), |run| run.has(words))
    }

    /// Runs a command that changes the whole fleet, and gives its rollout time too.
    pub fn change(&self, node: &Daemon, args: &[&str]) -> Run {
        self.ask(node, &[args, &["--wait", "60s"]].concat())
    }

    /// Writes `source` to `file`, and deploys it through `node`.
    pub fn deploy(&self, node: &Daemon, file: &str, source: &str) -> Run {
        self.write(file, source);
        self.change(node, &["deploy", file])
    }

    /// Waits until `count` nodes answer through `node`, and gives what `nodes --json` printed.
    #[track_caller]
    pub fn wait_for_nodes(&self, node: &Daemon, count: usize) -> Value {
        let all_answer = |seen: &Value| seen["nodes"].as_array().is_some_and(|nodes| nodes.len() == count);
        wait_for(&format!("{count} nodes"), || self.ask(node, &["nodes", "--json"]).json(), all_answer)
    }

    /// Waits until the values of `program`, as an object by node name, are `expected`, and gives what
    /// `query --json` would print.
    #[track_caller]
    pub fn wait_for_field(&self, node: &Daemon, program: &str, expected: &Value) -> Value {
        let options = self.options(&node.address).timeout(Duration::from_secs(1));
        eventually(&format!("the field {expected}"), || {
            let field = aggd::Fleet::connect(&options).and_then(|mut fleet| fleet.query(program));
            let field = serde_json::to_value(field.map_err(|error| error.to_string())?).unwrap();
            if Fleet::values(&field) == *expected { Ok(field) } else { Err(field.to_string()) }
        })
    }

    /// The values in what `query --json` printed, by node name.
    pub fn values(field: &Value) -> Value {
        let nodes = field["nodes"].as_array().into_iter().flatten();
        nodes.map(|node| (node["name"].as_str().unwrap().to_owned(), node["value"].clone())).collect()
    }
}
