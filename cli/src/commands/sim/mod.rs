//! `aggctl sim`

mod args;
mod batch;
mod error;
mod figures;
mod files;
mod json;
mod picture;
mod running;
mod series;
mod single;
mod spreadsheet;
mod summary;
mod warnings;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use aggd_sim::Simulation;
use anyhow::Context;

pub(crate) use args::Args;
use batch::Batch;
use files::Files;

/// As much as a main thread has.
const THREAD_STACK_BYTES: usize = 8 * 1024 * 1024;

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.threads.map_or(0, usize::from));
    let pool = pool.stack_size(THREAD_STACK_BYTES).build().context("cannot start the threads")?;
    let result = pool.install(|| {
        let mut out = BufWriter::new(io::stdout().lock());
        let result = simulate(args, json, &mut out);
        result.and(out.flush().map_err(Into::into))
    });
    match result {
        // The reader, such as `head`, has all that it wants.
        Err(error)
            if error.root_cause().downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) => {}
        other => other?,
    }
    Ok(ExitCode::SUCCESS)
}

fn simulate(args: &Args, json: bool, out: &mut impl Write) -> anyhow::Result<()> {
    let aggd_client::Compiled { program, bundle, .. } = args.source.compile()?;
    let files = Files::new(&args.source.file);
    let scenario = args.scenario(&files)?;
    if args.is_batch() {
        return Batch::new(args, program, &bundle, scenario, &files)?.run(json, out);
    }
    warnings::of(&scenario, &bundle).iter().for_each(|warning| eprintln!("{warning}\n"));
    let simulation = Simulation::new(program, &scenario)?;
    drop(scenario);
    single::run(args, json, simulation, &files, out)
}
