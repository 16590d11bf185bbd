//! The `aggctl` binary.

fn main() -> std::process::ExitCode {
    aggd_cli::main(aggd_daemon::command_line)
}
