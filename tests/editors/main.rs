//! `aggctl check`, `fmt` and `lsp`, as people and their editors use them.
#![allow(clippy::unwrap_used)]

mod check;
mod editor;
mod fmt;
mod lsp;
#[cfg(feature = "system-tests")]
mod neovim;
#[path = "../support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use support::{Run, command};
use tempfile::TempDir;

const AGGCTL: &str = env!("CARGO_BIN_EXE_aggctl");
const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// A directory of programs, whose name needs escapes in a URI.
struct Project(TempDir);

impl Project {
    fn with(files: &[(&str, &str)]) -> Project {
        let project = Project(TempDir::with_prefix("Küche 1 ").unwrap());
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, program: &str) -> Command {
        let mut command = command(&[], program);
        command.current_dir(&self.0).env("XDG_CACHE_HOME", self.path(".cache"));
        command
    }

    fn run(&self, args: &str) -> Run {
        Run::of(self.command(AGGCTL).args(args.split(' ')))
    }

    fn pipe(&self, input: impl AsRef<[u8]>, args: &str) -> Run {
        self.write(".input", input);
        Run::of(self.command(AGGCTL).args(args.split(' ')).stdin(File::open(self.path(".input")).unwrap()))
    }
}
