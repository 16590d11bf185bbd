//! The aggctl commands.

mod commands;
mod source;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Program a fleet as one computer.
#[derive(Parser)]
#[command(name = "aggctl", version)]
struct Cli {
    /// Print JSON, for scripts
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a program, and print its errors and warnings
    Check(commands::check::Args),
    /// Run a program on simulated devices
    Sim(Box<commands::sim::Args>),
}

/// Runs `aggctl` with this process's arguments.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let result = match cli.command {
        Command::Check(args) => commands::check::run(&args, cli.json),
        Command::Sim(args) => commands::sim::run(&args, cli.json),
    };
    result.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}
