//! The aggctl commands.

mod commands;
mod misread;
mod options;
mod output;
mod rollout;
mod source;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use crate::options::Options;

/// Program a fleet as one computer.
#[derive(Parser)]
#[command(name = "aggctl", version)]
#[command(after_help = "Exit codes: 0 done, 1 failed, 2 wrong usage, 3 done on only part of the fleet.")]
struct Cli {
    #[command(flatten)]
    options: Options,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a fleet: make the operator's key, and a node.toml for every host
    Init(commands::init::Args),
    /// Make join tokens
    #[command(subcommand)]
    Token(commands::token::Command),
    /// Shut a node or a token out of the fleet, for good
    Revoke(commands::revoke::Args),
    /// Compile a program, and print its errors and warnings
    Check(commands::check::Args),
    /// Run a program on every node
    Deploy(commands::deploy::Args),
    /// List the programs that the fleet runs
    Programs,
    /// Stop a program on every node
    Undeploy(commands::undeploy::Args),
    /// Run the source that a program had before its last deploy or undeploy
    Rollback(commands::rollback::Args),
    /// Print a program's value on every node
    Query(commands::query::Args),
    /// Keep printing a program's value on every node
    Watch(commands::watch::Args),
    /// Serve a page on this computer that shows the fleet, live
    Dashboard(commands::dashboard::Args),
    /// List the nodes, their links and their problems
    Nodes(commands::nodes::Args),
    /// Set sensors of one node
    Set(commands::set::Args),
    /// Show what one node exports and hears, against the source lines
    Inspect(commands::inspect::Args),
    /// Give one node an uncontrollable event of a C3L program
    Raise(commands::raise::Args),
    /// Run a program on simulated devices
    Sim(Box<commands::sim::Args>),
    /// Watch a small fleet of real daemons on this host heal a failure
    Demo,
    /// Print the script with which a shell completes these commands
    Completions { shell: clap_complete::Shell },
    #[command(hide = true)]
    Manuals { directory: PathBuf },
    #[command(hide = true)]
    DemoNode { config: PathBuf },
}

/// Runs `aggctl` with this process's arguments. It writes the manuals of `aggd` too, from that command line.
pub fn main(aggd: fn() -> clap::Command) -> ExitCode {
    let Cli { options, command } = Cli::parse();
    run(command, &options, aggd).unwrap_or_else(|error| {
        output::note(format_args!("error: {error:#}"));
        ExitCode::FAILURE
    })
}

fn run(command: Command, options: &Options, aggd: fn() -> clap::Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Init(args) => commands::init::run(&args, options),
        Command::Token(command) => commands::token::run(&command, options),
        Command::Revoke(args) => block_on(commands::revoke::run(&args, options)),
        Command::Check(args) => commands::check::run(&args, options.json),
        Command::Deploy(args) => block_on(commands::deploy::run(&args, options)),
        Command::Programs => block_on(commands::programs::run(options)),
        Command::Undeploy(args) => block_on(commands::undeploy::run(&args, options)),
        Command::Rollback(args) => block_on(commands::rollback::run(&args, options)),
        Command::Query(args) => block_on(commands::query::run(&args, options)),
        Command::Watch(args) => block_on(commands::watch::run(&args, options)),
        Command::Dashboard(args) => block_on(commands::dashboard::run(&args, options)),
        Command::Nodes(args) => block_on(commands::nodes::run(&args, options)),
        Command::Set(args) => block_on(commands::set::run(&args, options)),
        Command::Inspect(args) => block_on(commands::inspect::run(&args, options)),
        Command::Raise(args) => block_on(commands::raise::run(&args, options)),
        Command::Sim(args) => commands::sim::run(&args, options.json),
        Command::Demo => block_on(commands::demo::run(options)),
        Command::Completions { shell } => commands::manuals::print_completions(shell, &Cli::command()),
        Command::Manuals { directory } => commands::manuals::write_all(&directory, &Cli::command(), aggd()),
        Command::DemoNode { config } => commands::demo::run_node(&config),
    }
}

fn block_on(command: impl Future<Output = anyhow::Result<ExitCode>>) -> anyhow::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(async {
        let result = command.await;
        // Lets a dropped connection say goodbye, so that the node does not keep it until it times out.
        tokio::time::sleep(Duration::from_millis(1)).await;
        result
    });
    runtime.shutdown_background();
    result
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn no_two_arguments_clash() {
        super::Cli::command().debug_assert();
    }
}
