//! From the command line to a running node, and back down on a signal.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use aggd_core::Program;
use aggd_devices::Devices;
use aggd_net::transport;
use aggd_node::{BuiltIn, Node, Notice, Outputs, Settings, Time};
use anyhow::{Context, anyhow, ensure};
use clap::{CommandFactory, Parser};

use crate::config::Config;
use crate::shell::Shell;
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
pub struct Daemon {
    config: Config,
    check_only: bool,
    built_in: Vec<BuiltIn>,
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
        let config = Config::load(args.config.as_deref(), args.check)?;
        Ok(Daemon { config, check_only: args.check, built_in: Vec::new() })
    }

    /// Reads the settings from `file` and the environment.
    pub fn from_config(file: &Path) -> anyhow::Result<Daemon> {
        Ok(Daemon { config: Config::load(Some(file), false)?, check_only: false, built_in: Vec::new() })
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
        logging::start(self.config.log_format);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let result = runtime.block_on(self.serve());
        // A name lookup may be stuck, and is not worth waiting for.
        runtime.shutdown_background();
        result
    }

    fn check_built_in(&self) -> anyhow::Result<()> {
        let limit = aggd_node::limits::PROGRAMS;
        ensure!(self.built_in.len() <= limit, "a daemon runs at most {limit} programs");
        for (index, BuiltIn { name, .. }) in self.built_in.iter().enumerate() {
            aggd_proto::check_name(name).map_err(|why| anyhow!("{name:?} cannot name a program: {why}"))?;
            let is_new = self.built_in[..index].iter().all(|earlier| earlier.name != *name);
            ensure!(is_new, "two programs are called {name:?}");
        }
        Ok(())
    }

    async fn serve(self) -> anyhow::Result<()> {
        let Daemon { config, built_in, .. } = self;
        let signaled = signals::stop()?;
        let store = Store::open(&config.state_dir)?;
        let (key, saved) = store.load()?;
        let endpoint = transport::listen(config.listen, &key)?;
        let address = endpoint.local_addr()?;
        tracing::info!(
            "aggd {} runs as \"{}\" (id {}), listening on {address}",
            env!("CARGO_PKG_VERSION"),
            config.name,
            key.public().device_id()
        );
        let mut devices = Devices::start(&config.devices, key.public().device_id(), &config.state_dir)
            .context("cannot start the devices")?;
        devices.worker().map(signals::guard).transpose()?;
        let settings = Settings {
            name: config.name,
            key,
            token: config.token,
            seed: transport::random(),
            position: config.position,
            peers: config.peers,
            neighbors: config.neighbors,
            rounds: config.rounds,
            sensors: config.devices.initial,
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
        // The devices end with the shell, and then write their safe values.
        let on_outputs = move |outputs: Outputs| {
            recorder.record(&outputs);
            devices::drive(&mut devices, &outputs);
        };
        let shell =
            Shell::new(node, endpoint, store, Box::new(on_outputs)).context("cannot start a thread")?;
        tokio::spawn(devices::forward(board, shell.inbox()));
        if let Some(address) = config.http {
            http::start(address, shell.inbox(), round_times).await?;
        }
        tokio::spawn(systemd::report(shell.inbox()));
        if config.mdns && !address.ip().is_loopback() {
            tokio::spawn(discovery::run(address, session, config.mdns_broadcast, shell.inbox()));
        }
        let stop = async {
            signaled.await;
            systemd::stopping();
        };
        shell.run(stop).await;
        tracing::info!("stopped");
        Ok(())
    }
}
