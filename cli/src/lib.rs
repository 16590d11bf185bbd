//! The aggctl commands.

mod cells;
mod clock;
mod commands;
mod misread;
mod options;
mod output;
mod readings;
mod rollout;
mod selector;
mod source;
mod walk;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use crate::options::{Options, Usage};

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
    /// Make a key for another person or machine
    Grant(commands::grant::Args),
    /// List the keys that were granted
    Grants,
    /// Shut a node, a token or a granted key out of the fleet, for good
    Revoke(commands::revoke::Args),
    /// Compile a program, and print its errors and warnings
    Check(commands::check::Args),
    /// Run the scenarios that say what a program must do
    Test(commands::test::Args),
    /// Lay out .fc files in the one style
    Fmt(commands::fmt::Args),
    /// Serve an editor, by the Language Server Protocol
    Lsp(commands::lsp::Args),
    /// Run a program on every node
    Deploy(commands::deploy::Args),
    /// Make a staged version live, with its state
    Promote(commands::staged::Args),
    /// Stop a staged version
    Abort(commands::staged::Args),
    /// List the programs that the fleet runs
    Programs,
    /// List a program's last versions, with when and by whom
    Versions(commands::versions::ListArgs),
    /// Print the text of a deployed program
    Source(commands::versions::SourceArgs),
    /// Stop a program on every node
    Undeploy(commands::undeploy::Args),
    /// Run the source that a program had in an earlier version
    Rollback(commands::rollback::Args),
    /// Print a program's value on every node
    Query(commands::query::Args),
    /// Keep printing a program's value on every node
    Watch(commands::watch::Args),
    /// Show past values, from the nodes' own memory
    History(commands::history::Args),
    /// Serve a page on this computer that shows the fleet, live
    Dashboard(commands::dashboard::Args),
    /// List the nodes, their links and their problems
    Nodes(commands::nodes::Args),
    /// Find what is wrong with this machine or the fleet, and say what to do about it
    Doctor,
    /// Print one daemon's recent log
    Logs(commands::logs::Args),
    /// Set sensors of one node, or by a standing rule of many
    Set(commands::set::Args),
    /// Change settings of the daemons by a standing rule, with no restart
    Config(commands::rules::ConfigArgs),
    /// List the standing rules
    Settings,
    /// Hold an actuator by hand for a time
    Override(commands::hold::Args),
    /// Show a program's text with its values on one node
    Explain(commands::explain::Args),
    /// Show what one node exports and hears, against the source lines
    Inspect(commands::inspect::Args),
    /// Give one node an uncontrollable event of a C3L program
    Raise(commands::raise::Args),
    /// Run a program on simulated devices
    Sim(Box<commands::sim::Args>),
    /// Print a scenario that copies the fleet, for the simulator
    Scenario(commands::scenario::Args),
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
    run(command, &options, aggd).unwrap_or_else(|error| failed(&error, options.json))
}

fn failed(error: &anyhow::Error, json: bool) -> ExitCode {
    output::note(format_args!("error: {error:#}"));
    match error.downcast_ref() {
        Some(aggd_client::Error::NeedsUpgrade { nodes, .. }) => {
            if json {
                let _ = output::print(serde_json::json!({ "too_old": nodes }));
            }
            output::exit_code(false)
        }
        _ if error.is::<Usage>() => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

fn run(command: Command, options: &Options, aggd: fn() -> clap::Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Init(args) => commands::init::run(&args, options),
        Command::Token(command) => commands::token::run(&command, options),
        Command::Revoke(args) => block_on(commands::revoke::run(&args, options)),
        Command::Grant(args) => block_on(commands::grant::make(&args, options)),
        Command::Grants => block_on(commands::grant::list(options)),
        Command::Promote(args) => block_on(commands::staged::promote(&args, options)),
        Command::Abort(args) => block_on(commands::staged::abort(&args, options)),
        Command::Versions(args) => block_on(commands::versions::list(&args, options)),
        Command::Source(args) => block_on(commands::versions::source(&args, options)),
        Command::Check(args) => commands::check::run(&args, options.json),
        Command::Fmt(args) => commands::fmt::run(&args, options.json),
        Command::Lsp(args) => commands::lsp::run(&args),
        Command::Deploy(args) => block_on(commands::deploy::run(&args, options)),
        Command::Programs => block_on(commands::programs::run(options)),
        Command::Undeploy(args) => block_on(commands::undeploy::run(&args, options)),
        Command::Rollback(args) => block_on(commands::rollback::run(&args, options)),
        Command::Query(args) => block_on(commands::query::run(&args, options)),
        Command::Watch(args) => block_on(commands::watch::run(&args, options)),
        Command::Dashboard(args) => block_on(commands::dashboard::run(&args, options)),
        Command::Nodes(args) => block_on(commands::nodes::run(&args, options)),
        Command::Set(args) => block_on(commands::set::run(&args, options)),
        Command::Config(args) => block_on(commands::rules::config(&args, options)),
        Command::Settings => block_on(commands::rules::settings(options)),
        Command::Override(args) => block_on(commands::hold::run(&args, options)),
        Command::History(args) => block_on(commands::history::run(&args, options)),
        Command::Doctor => block_on(commands::doctor::run(options)),
        Command::Logs(args) => block_on(commands::logs::run(&args, options)),
        Command::Explain(args) => block_on(commands::explain::run(&args, options)),
        Command::Inspect(args) => block_on(commands::inspect::run(&args, options)),
        Command::Raise(args) => block_on(commands::raise::run(&args, options)),
        Command::Sim(args) => commands::sim::run(*args, options.json),
        Command::Test(args) => commands::test::run(&args, options.json),
        Command::Scenario(args) => block_on(commands::scenario::run(&args, options)),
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
