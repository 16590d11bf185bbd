//! Why `aggctl sim` fails, besides its program and its scenario.

use std::io;
use std::path::PathBuf;

use aggd_core::text::printable;
use aggd_files::shown;

#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    #[error("--set all:{name}=… would override every value of --sweep sensors.{name}", name = printable(sensor))]
    SetOverSweep { sensor: String },
    #[error("a batch of {runs} runs is over the limit of {limit}")]
    TooManyRuns { runs: usize, limit: usize },
    #[error("recording {rounds} rounds is over the limit of {limit}; add --every {}", rounds.div_ceil(*limit))]
    TooManySamples { rounds: u64, limit: u64 },
    #[error("cannot write {}", shown(path))]
    Write { path: PathBuf, source: io::Error },
    #[error("cannot write {}: this run already reads or writes that file", shown(.0))]
    InUse(PathBuf),
    #[error("no device has an output called `{}`{}", printable(name), hint.as_ref().map_or(String::new(), |it| format!("; {it}")))]
    NoSuchOutput { name: String, hint: Option<String> },
    #[error("{} names no program; add a line such as `program = \"main.fc\"` at its top", shown(.0))]
    NoProgram(PathBuf),
    #[error("there are two scenarios; give the program in place of {}, or leave out --scenario", shown(.0))]
    TwoScenarios(PathBuf),
    #[error("no device is called `{}`; give an id, or a name from the scenario", printable(.0))]
    NoSuchName(String),
    #[error("device {id} has no tree then: {} round {steps}", if *is_over { "the run ends with" } else { "it is down in" })]
    NoTree { id: u64, steps: u32, is_over: bool },
    #[error("{failed} of {rounds} rounds failed. The first was {first}")]
    RoundsFailed { failed: u64, rounds: u64, first: String },
    #[error("rounds failed in {failed} of {runs} runs. The first, with {run}, was {first}")]
    RunsFailed { failed: usize, runs: usize, run: String, first: String },
}
