//! From the settings to a running node, and back down.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use aggd_core::{Program, Value};
use aggd_devices::Devices;
use aggd_lang::Host;
use aggd_net::transport;
use aggd_node::{BuiltIn, Node, Notice, Settings, Time};
use clap::{CommandFactory, Parser};

use crate::config::Config;
use crate::error::{Error, SettingsError};
use crate::running::{Prepared, Running, block_on};
use crate::shell::{Names, Shell};
use crate::store::Store;
use crate::{devices, discovery, http, logging, signals, systemd};

/// Runs aggregate programs as one node of a fleet.
#[derive(Parser)]
#[command(name = "aggd", version)]
#[command(
    after_help = "`aggctl init` writes the settings. AGGD_SECTION__KEY overrides any key in them, and \
    AGGD_LOG picks what is logged. The package's service reads /etc/aggd/node.toml and keeps its state in \
    /var/lib/aggd; its guides are in /usr/share/doc/aggd."
)]
struct Args {
    /// The node's settings [default: node.toml]
    #[arg(short, long, value_name = "FILE", env = "AGGD_CONFIG")]
    config: Option<PathBuf>,
    /// Check the settings and exit
    #[arg(long)]
    check: bool,
}

/// A daemon that is configured and not yet running.
///
/// Where a method gives an [`anyhow::Error`], `downcast_ref` finds the daemon's [`Error`] in it.
pub struct Daemon {
    config: Config,
    check_only: bool,
    built_in: Vec<BuiltIn>,
    host: Host,
    followers: Vec<Box<dyn Fn(Outputs) + Send + Sync>>,
}

/// What a program gives its actuators.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outputs {
    /// The program's name.
    pub program: String,
    /// Its named outputs; none if it has failed or stopped.
    pub values: Option<BTreeMap<String, Value>>,
}

/// The arguments of `aggd`, for its man page and completions.
pub fn command_line() -> clap::Command {
    Args::command()
}

/// Runs `aggd` with this process's arguments.
pub fn main() -> ExitCode {
    match Daemon::from_args().and_then(Daemon::run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error closed, the exit code is all that can be said.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

impl Daemon {
    /// Takes `--config` and `--check` from this process's arguments, as `aggd` does.
    pub fn from_args() -> anyhow::Result<Daemon> {
        let args = Args::parse();
        Ok(Daemon::load(args.config.as_deref(), args.check)?)
    }

    /// Reads the settings from `file` and the environment.
    pub fn from_config(file: &Path) -> anyhow::Result<Daemon> {
        Ok(Daemon::load(Some(file), false)?)
    }

    fn load(file: Option<&Path>, check_only: bool) -> Result<Daemon, Error> {
        let config =
            Config::load(file, check_only).map_err(|error| Error::Settings(SettingsError(error.into())))?;
        Ok(Daemon { config, check_only, built_in: Vec::new(), host: Host::new(), followers: Vec::new() })
    }

    /// Also runs `program`, as version 1 of `name`.
    pub fn with_program(self, name: &str, program: Arc<dyn Program>) -> Daemon {
        self.with_program_version(name, 1, program)
    }

    /// Also runs `program`. It aligns only with the same `name` and `version` on other nodes.
    pub fn with_program_version(mut self, name: &str, version: u64, program: Arc<dyn Program>) -> Daemon {
        self.built_in.push(BuiltIn { name: name.to_owned(), version, program });
        self
    }

    /// Gives the functions of `host` to the deployed programs that were compiled with them.
    pub fn with_host(self, host: Host) -> Daemon {
        Daemon { host, ..self }
    }

    /// Calls `follow` whenever the actuators are told: after each round of each program, once that has warmed
    /// up, and when it fails or stops. The node waits meanwhile, so send slow work to another thread.
    pub fn on_outputs(mut self, follow: impl Fn(Outputs) + Send + Sync + 'static) -> Daemon {
        self.followers.push(Box::new(follow));
        self
    }

    /// Runs on threads of its own, and returns once it listens. Signals, systemd and the `tracing` subscriber
    /// are left to the caller, and `--check` has no effect.
    pub fn start(self) -> Result<Running, Error> {
        self.check_built_in()?;
        Running::spawn(async move || self.prepare().await)
    }

    /// Runs until SIGTERM or SIGINT.
    pub fn run(self) -> anyhow::Result<()> {
        self.check_built_in()?;
        if self.check_only {
            for warning in &self.config.warnings {
                let _ = writeln!(io::stderr(), "warning: {warning}");
            }
            let _ = writeln!(io::stdout(), "the settings of the node \"{}\" are valid", self.config.name);
            return Ok(());
        }
        logging::start(self.config.log_format, self.config.log_level);
        block_on(async {
            let signaled = signals::stop()?;
            let Prepared { shell, worker, .. } = self.prepare().await?;
            worker.map(signals::guard).transpose()?;
            tokio::spawn(systemd::report(shell.inbox()));
            let stop = async {
                signaled.await;
                systemd::stopping();
            };
            shell.run(stop).await;
            Ok(())
        })?
    }

    fn check_built_in(&self) -> Result<(), Error> {
        if self.built_in.len() > aggd_node::limits::PROGRAMS {
            return Err(Error::TooManyPrograms);
        }
        for (index, BuiltIn { name, .. }) in self.built_in.iter().enumerate() {
            aggd_proto::check_name(name).map_err(|why| Error::ProgramName { name: name.clone(), why })?;
            if self.built_in[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(Error::DuplicateProgram(name.clone()));
            }
        }
        Ok(())
    }

    async fn prepare(self) -> Result<Prepared, Error> {
        let Daemon { config, built_in, host, followers, .. } = self;
        let store = Store::open(&config.state_dir)?;
        let (key, saved) = store.load()?;
        let endpoint = transport::listen(config.listen, &key)?;
        let (address, id) = (endpoint.local_addr().unwrap_or(config.listen), key.public().device_id());
        let release = env!("CARGO_PKG_VERSION");
        tracing::info!("aggd {release} runs as \"{}\" (id {id}), listening on {address}", config.name);
        let devices = Devices::start(&config.devices, id, &config.state_dir).map_err(Error::Devices)?;
        let worker = devices.worker();
        let spans = built_in.iter().map(|BuiltIn { name, version, program }| {
            (program.clone(), tracing::info_span!("program", program = name, version))
        });
        let names = Names { operator: config.token.operator(), built_in: spans.collect() };
        let settings = Settings {
            name: config.name,
            key,
            token: config.token,
            seed: transport::random(),
            position: config.position,
            peers: config.peers,
            neighbors: config.neighbors,
            rounds: config.rounds,
            sensors: config.devices.initial.clone(),
            live_sensors: config.devices.live_sensors().cloned().collect(),
            history: config.history,
            platform: Arc::new(devices::Host { config: config.devices, board: devices.board() }),
            built_in,
        };
        let mut node = Node::new(settings, &saved);
        let session = node.session();
        drop(saved);
        for warning in config.warnings {
            tracing::warn!("{warning}");
            node.handle(Time::ZERO, Notice::Warning { topic: warning.clone(), text: Some(warning) });
        }
        let (board, round_times) = (devices.board(), http::RoundTimes::default());
        let recorder = round_times.clone();
        let on_outputs = move |outputs: aggd_node::Outputs| {
            recorder.record(&outputs);
            if !outputs.are_withheld {
                let aggd_node::Outputs { program, values, .. } = outputs;
                let named = values.as_deref().unwrap_or_default();
                let shown = || Value::record(named.to_vec());
                tracing::trace!(%program, "{program} gives its actuators {}", shown());
                for follow in &followers {
                    let by_name =
                        || named.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
                    follow(Outputs { program: program.to_string(), values: values.is_some().then(by_name) });
                }
            }
        };
        let shell = Shell::new(node, endpoint, store, names, host, devices, Box::new(on_outputs))
            .map_err(Error::Thread)?;
        tokio::spawn(devices::forward(board, shell.inbox()));
        if let Some(address) = config.http {
            http::start(address, shell.inbox(), round_times)
                .await
                .map_err(|error| Error::Http { address, error })?;
        }
        if config.mdns && !address.ip().is_loopback() {
            tokio::spawn(discovery::run(address, session, config.mdns_broadcast, shell.inbox()));
        }
        Ok(Prepared { shell, address, id, worker })
    }
}
