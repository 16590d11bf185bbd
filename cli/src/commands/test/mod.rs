//! `aggctl test`

mod discover;
mod outcome;
mod report;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use aggd_files::shown;
use aggd_sim::{Scenario, testing};
use anyhow::{Context, bail};
use rayon::prelude::*;
use serde_json::json;

use self::outcome::{Failure, Healed, Outcome};
use super::sim::{Files, on_threads, program_of};
use crate::{output, source};

const MOST_SEEDS: i64 = 100_000;

#[derive(clap::Args)]
#[command(after_help = "A test is a scenario file with a `program` and at least one [[expect]].")]
pub(crate) struct Args {
    /// Scenario files, or directories to search for them [default: the current one]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Repeat each test with N seeds, counting up from its own
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u32).range(1..=MOST_SEEDS))]
    seeds: u32,
    /// Start from this seed instead
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Also try loss, restarts and partitions, and fail if the answer does not come back
    #[arg(long)]
    faults: bool,
    /// Another directory to look for imports in, after the program's own
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
}

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    let mut outcomes = Vec::new();
    for file in discover::tests(&args.paths)? {
        let mut outcome = Outcome::new(shown(&file));
        if let Err(error) = on_threads(0, || run_test(args, &file, &mut outcome)) {
            output::note(format_args!("error: {error:#}\n"));
            outcome.error = Some(format!("{error:#}"));
        }
        outcome.ok = outcome.error.is_none() && outcome.failures.is_empty();
        if !json {
            output::print(report::of(&outcome))?;
        }
        outcomes.push(outcome);
    }
    let passed = outcomes.iter().filter(|outcome| outcome.ok).count();
    let failed = outcomes.len() - passed;
    if json {
        let ok = failed == 0 && passed > 0;
        output::print(json!({ "ok": ok, "passed": passed, "failed": failed, "tests": outcomes }))?;
    } else if !outcomes.is_empty() {
        output::print(format_args!("\n{passed} passed, {failed} failed"))?;
    }
    if outcomes.is_empty() {
        bail!("found no tests; a test is a .toml file with a `program` and an [[expect]]");
    }
    Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn run_test(args: &Args, file: &Path, outcome: &mut Outcome) -> anyhow::Result<()> {
    let files = Files::default();
    let scenario = files.with_tables(files.scenario(file)?, file.parent().unwrap_or(file))?;
    outcome.expectations = testing::expectations(&scenario);
    if outcome.expectations == 0 {
        bail!("{} has no [[expect]], so it is no test", shown(file));
    }
    let path = program_of(&scenario, file)?;
    outcome.program = Some(shown(&path));
    let source = source::with_includes(&path, &args.include);
    let compiled = source::compile(&source, &path).with_context(|| format!("cannot run {}", shown(file)))?;
    scenario.warnings_for(&compiled.bundle).iter().for_each(|it| output::note(format_args!("{it}\n")));

    let try_seed = |scenario: &Scenario| -> Result<(Vec<Failure>, Option<Vec<Healed>>), aggd_sim::Error> {
        let (seed, verdict) =
            (scenario.current_seed(), testing::check(Arc::clone(&compiled.program), scenario)?);
        let failed_round = verdict.stats.first_failure.map(|first| Failure::of_round(seed, &first, &source));
        let misses = verdict.misses.into_iter().map(|miss| Failure::of_miss(seed, miss));
        let failures = Vec::from_iter(failed_round.into_iter().chain(misses));
        if !(args.faults && failures.is_empty()) {
            return Ok((failures, None));
        }
        let Some(trials) = testing::heal(&compiled.program, scenario)? else { return Ok((failures, None)) };
        let failures = trials.iter().filter_map(|trial| Failure::of_trial(seed, trial)).collect();
        Ok((failures, Some(trials.iter().filter_map(Healed::of).collect())))
    };
    let first = args.seed.unwrap_or(scenario.current_seed());
    let seeds = (0..args.seeds).into_par_iter().map(|number| first.wrapping_add(number.into()));
    for result in seeds.map(|seed| try_seed(&scenario.clone().seed(seed))).collect::<Vec<_>>() {
        let (failures, healed) = result?;
        outcome.add(failures, healed);
    }
    if args.faults && outcome.faults.is_none() && outcome.failures.is_empty() {
        output::note(format_args!(
            "warning: {} is not tried with faults: `order` leaves no rounds to heal in",
            shown(file)
        ));
    }
    Ok(())
}
