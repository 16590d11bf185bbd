//! Repeats the experiments of the paper that introduced `share`. See `docs/share-paper.md`.

mod corridor;
mod line;
mod trials;
mod voronoi;

use std::num::NonZeroU64;
use std::path::PathBuf;

use anyhow::Context;
use clap::{Parser, ValueEnum};

/// Compare `share` with `rep` + `nbr`.
#[derive(Parser)]
struct Args {
    experiment: Experiment,
    /// How many seeds to average [default: as in docs/share-paper.md]
    #[arg(long)]
    seeds: Option<NonZeroU64>,
    /// Where to write the chart and its data
    #[arg(long, value_name = "DIR", default_value = "target/share-paper")]
    out: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Experiment {
    Line,
    Corridor,
    Voronoi,
}

#[expect(clippy::disallowed_methods, reason = "this program is the engine's caller, which writes the files")]
fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let seeds = |default| args.seeds.map_or(default, NonZeroU64::get);
    std::fs::create_dir_all(&args.out).with_context(|| format!("cannot create {}", args.out.display()))?;
    let (name, report) = match args.experiment {
        Experiment::Line => ("line", line::report(seeds(200))?),
        Experiment::Corridor => ("corridor", corridor::report(seeds(2))?),
        Experiment::Voronoi => ("voronoi", voronoi::report(seeds(10))?),
    };
    println!("{}", report.findings.join("\n"));
    for (extension, content) in [("svg", report.chart.to_svg().into_bytes()), ("csv", report.to_csv()?)] {
        let path = args.out.join(format!("share-{name}.{extension}"));
        std::fs::write(&path, content).with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("wrote {}", path.display());
    }
    Ok(())
}
