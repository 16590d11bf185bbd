//! The `aggctl` binary.

fn main() -> std::process::ExitCode {
    aggd_cli::main()
}
