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
mod sweep;
mod tree;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use aggd_sim::Simulation;
use anyhow::Context;

pub(crate) use args::Args;
pub(super) use args::program_of;
use batch::Batch;
pub(super) use files::Files;
pub(super) use running::describe;

/// As much as a main thread has.
const THREAD_STACK_BYTES: usize = 8 * 1024 * 1024;

pub(crate) fn run(mut args: Args, json: bool) -> anyhow::Result<ExitCode> {
    let result = on_threads(args.threads.map_or(0, usize::from), || {
        let mut out = BufWriter::new(io::stdout().lock());
        let result = simulate(&mut args, json, &mut out);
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

/// Does `work` in a pool of that many threads, or with 0 of one for each core.
pub(super) fn on_threads(
    threads: usize,
    work: impl FnOnce() -> anyhow::Result<()> + Send,
) -> anyhow::Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(THREAD_STACK_BYTES);
    pool.build().context("cannot start the threads")?.install(work)
}

fn simulate(args: &mut Args, json: bool, out: &mut impl Write) -> anyhow::Result<()> {
    let files = Files::default();
    let scenario = args.load(&files)?;
    let aggd_client::Compiled { program, bundle, .. } =
        crate::source::compile(&args.source(), &args.program)?;
    if args.is_batch() {
        return Batch::new(args, program, &bundle, scenario, &files)?.run(json, out);
    }
    scenario.warnings_for(&bundle).iter().for_each(|warning| eprintln!("{warning}\n"));
    let simulation = Simulation::new(program, &scenario)?;
    if let Some(tree::Moment { device, round }) = &args.tree {
        return tree::run(args, (args::device_id(&scenario, device)?, *round), json, simulation, out);
    }
    drop(scenario);
    single::run(args, json, simulation, &files, out)
}
