//! The demo's daemons. Each is this same executable, so that the demo needs no `aggd` beside it.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use aggd_daemon::Daemon;
use aggd_files::create_private;
use anyhow::{Context, bail};

pub(super) const PATIENCE: Duration = Duration::from_secs(60);
pub(super) const PAUSE: Duration = Duration::from_millis(50);

/// A daemon on loopback, killed when this is dropped.
pub(super) struct Process {
    pub(super) address: String,
    child: Child,
}

impl Process {
    pub(super) async fn start(
        directory: &Path,
        name: &str,
        token: &str,
        peers: &[&str],
        is_source: bool,
    ) -> anyhow::Result<Process> {
        let (config, log) = (directory.join(format!("{name}.toml")), directory.join(format!("{name}.log")));
        let settings = format!(
            "name = {name:?}\nstate_dir = {name:?}\nfleet.token = {token:?}\nrounds.period = '100ms'\n\
             network = {{ listen = '127.0.0.1:0', mdns = false, peers = {peers:?} }}\nsensors.source = {is_source}\n"
        );
        create_private(&config, settings.as_bytes()).context("cannot write a daemon's settings")?;
        let mut command = Command::new(std::env::current_exe()?);
        for (variable, _) in std::env::vars_os() {
            if variable.to_string_lossy().to_uppercase().starts_with("AGG") {
                command.env_remove(variable);
            }
        }
        command.arg("demo-node").arg(config).env("AGGD_LOG", "aggd=info");
        let child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(File::create(&log)?).spawn();
        let mut process = Process { address: String::new(), child: child.context("cannot start a daemon")? };
        let started = Instant::now();
        loop {
            let has_ended = process.child.try_wait()?.is_some();
            let logged = fs::read_to_string(&log)?;
            if let Some((address, _)) =
                logged.split_once("listening on ").and_then(|(_, rest)| rest.split_once('\n'))
            {
                process.address = address.to_owned();
                return Ok(process);
            }
            if has_ended || started.elapsed() > PATIENCE {
                bail!("the daemon {name} did not start:\n{logged}");
            }
            tokio::time::sleep(PAUSE / 5).await;
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Runs a daemon until standard input closes, which it does however the demo ends.
pub(crate) fn run_node(config: &Path) -> anyhow::Result<ExitCode> {
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0);
    });
    Daemon::from_config(config)?.run().map(|()| ExitCode::SUCCESS)
}
