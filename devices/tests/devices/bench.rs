//! Devices in a scratch directory.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use aggd_core::Value;
use aggd_devices::{Change, Config, ConfigError, Devices, Host};
use aggd_settings::Item;
use tempfile::TempDir;

const DEADLINE: Duration = Duration::from_secs(60);

pub(crate) fn parse(text: &str, directory: &Path) -> Result<Config, ConfigError> {
    let file = Item::parse(Default::default(), text).expect("the test's config is TOML");
    let mqtt = file.get("mqtt").map(|keys| keys.read().expect("the keys of [mqtt] are right"));
    Config::parse(&file, mqtt.unwrap_or_default(), Host { name: "hall", directory })
}

pub(crate) struct Bench {
    devices: Option<Devices>,
    pub(crate) directory: TempDir,
}

impl Bench {
    pub(crate) fn start(config: &str) -> Bench {
        Bench::start_in(TempDir::new().expect("a scratch directory"), config)
    }

    pub(crate) fn start_in(directory: TempDir, config: &str) -> Bench {
        let config = parse(config, directory.path()).expect("the config is valid");
        Bench {
            devices: Some(Devices::start(&config, 1, directory.path()).expect("the devices start")),
            directory,
        }
    }

    pub(crate) fn stop(&mut self) {
        self.devices = None;
    }

    pub(crate) fn take_devices(&mut self) -> Devices {
        self.devices.take().expect("still running")
    }

    pub(crate) fn output(&mut self, program: &str, outputs: &[(&str, Value)]) {
        let outputs: Vec<_> = outputs.iter().map(|(name, value)| ((*name).into(), value.clone())).collect();
        self.devices.as_mut().expect("still running").set_outputs(program, Some(&outputs));
    }

    pub(crate) fn write(&self, file: &str, content: &str) {
        let draft = self.directory.path().join("draft");
        fs::write(&draft, content)
            .and_then(|()| fs::rename(draft, self.directory.path().join(file)))
            .expect("writable");
    }

    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.directory.path().join(file)).unwrap_or_default()
    }

    pub(crate) fn await_file(&self, file: &str, content: &str) {
        eventually(&format!("{file} holds {content:?}"), || self.read(file) == content);
    }

    /// Waits for a change that, written as `name = value ! problem`, matches `pattern`.
    /// A `*` in the pattern stands for any text.
    pub(crate) async fn await_change(&self, pattern: &str) {
        let (board, mut seen) = (self.devices.as_ref().expect("still running").board(), Vec::new());
        let search = async {
            while !seen.iter().any(|line: &String| matches(line, pattern)) {
                seen.extend(board.take().await.iter().map(describe));
            }
        };
        let found = tokio::time::timeout(DEADLINE, search).await;
        assert!(found.is_ok(), "no change like {pattern:?} among {seen:#?}");
    }
}

fn matches(line: &str, pattern: &str) -> bool {
    match pattern.split_once('*') {
        None => line == pattern,
        Some((start, rest)) => line.strip_prefix(start).is_some_and(|tail| {
            (0..=tail.len()).filter_map(|skip| tail.get(skip..)).any(|tail| matches(tail, rest))
        }),
    }
}

fn describe(change: &Change) -> String {
    let (start, problem) = match change {
        Change::Sensor { name, value: Some(value), problem } => (format!("{name} = {value}"), problem),
        Change::Sensor { name, value: None, problem } => (name.to_string(), problem),
        Change::Actuator(state) => (state.name.to_string(), &state.problem),
        Change::Broker { problem } => ("broker".to_owned(), problem),
    };
    problem.iter().fold(start, |start, problem| format!("{start} ! {problem}"))
}

pub(crate) fn eventually(what: &str, condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < DEADLINE, "timed out waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub(crate) fn make_fifo(path: &Path) {
    assert!(std::process::Command::new("mkfifo").arg(path).status().expect("mkfifo runs").success());
}
