//! The `aggd` binary.

fn main() -> std::process::ExitCode {
    aggd_daemon::main()
}
