//! What a single run and a batch both need while they run.

use aggd_client::Source;
use aggd_sim::Failure;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::args::Args;
use super::error::Error;

/// Rounds recorded for a chart or a batch's CSV, over all runs. They are held in memory.
const MOST_SAMPLES: u64 = 2_000_000;

/// Shown only on a terminal, and gone when the work is done.
pub(super) fn progress_bar(length: u64, unit: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{bar:40}} {{pos}}/{{len}} {unit}, {{eta}} left"));
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

pub(super) fn check_samples(args: &Args, rounds: u64) -> Result<(), Error> {
    let fits = rounds / u64::from(args.every.get()) <= MOST_SAMPLES;
    fits.then_some(()).ok_or(Error::TooManySamples { rounds, limit: MOST_SAMPLES })
}

pub(crate) fn describe(source: &Source, failure: &Failure) -> String {
    let mut error = failure.error.clone();
    error.trace.iter_mut().for_each(|place| place.location.file = source.path_of(&place.location.file));
    format!("round {} of device {}:\n{error}", failure.round, failure.id)
}
