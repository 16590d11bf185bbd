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
    /// Change keys of the scenario, as in 'area = [600, 600]'
    #[arg(long, value_name = "TOML", default_value = "", hide_default_value = true)]
    with: String,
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
        Experiment::Line => ("line", line::report(seeds(200), &args.with)?),
        Experiment::Corridor => ("corridor", corridor::report(seeds(20), &args.with)?),
        Experiment::Voronoi => ("voronoi", voronoi::report(seeds(20), &args.with)?),
    };
    println!("{}", report.findings.join("\n"));
    for (extension, content) in [("svg", report.chart.to_svg().into_bytes()), ("csv", report.to_csv()?)] {
        let path = args.out.join(format!("share-{name}.{extension}"));
        std::fs::write(&path, content).with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("wrote {}", path.display());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use aggd_sim::{Scenario, Simulation};

    #[test]
    fn examples_4_and_5_give_the_papers_values() {
        let imports = std::collections::BTreeMap::new();
        let program =
            aggd_lang::build("minimum.fc", include_str!("../minimum.fc"), &imports).unwrap().program;
        let scenario = Scenario::from_toml("minimum.toml", include_str!("../minimum.toml")).unwrap();
        let mut simulation = Simulation::new(program, &scenario).unwrap();
        simulation.run().unwrap();
        assert_eq!(simulation.values(), [1.0, 1.0, 3.0].map(aggd_core::Value::Number));
    }
}
