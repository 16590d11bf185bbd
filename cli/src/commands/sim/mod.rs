//! `aggctl sim`

mod args;
mod figures;
mod json;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::Instant;

use aggd_sim::Simulation;

pub(crate) use args::Args;
use figures::Figures;

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    let program = args.source.compile()?.program;
    let scenario = args.scenario()?;
    scenario.warnings().iter().for_each(|warning| eprintln!("{warning}\n"));
    let threads = rayon::ThreadPoolBuilder::new().num_threads(args.threads.map_or(0, usize::from));
    threads.stack_size(8 << 20).build()?.install(|| {
        let mut simulation = Simulation::new(program, &scenario)?;
        let mut out = BufWriter::new(io::stdout().lock());
        let start = Instant::now();
        if args.trace {
            let mut written = Ok(());
            while written.is_ok()
                && simulation.step_observed(|device, _| written = json::write_firing(&mut out, &device))?
            {
            }
            written?;
        } else {
            simulation.run()?;
            let figures = Figures::of(&simulation, start.elapsed());
            if json {
                json::write_result(&mut out, &simulation, &figures)?;
            } else {
                simulation
                    .devices()
                    .try_for_each(|device| writeln!(out, "{}: {}", device.id, device.value))?;
            }
        }
        out.flush()?;
        match &simulation.stats().first_failure {
            Some(first) => {
                anyhow::bail!("round {} of device {} failed: {}", first.round, first.id, first.error)
            }
            None => Ok(ExitCode::SUCCESS),
        }
    })
}
