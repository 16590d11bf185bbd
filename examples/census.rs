//! Every device learns how many there are. With `--config node.toml` this is a node of a real fleet.

use aggd::{Daemon, Round, Scenario, Simulation, broadcast, collect, gradient, program};

fn census(round: &Round) -> u32 {
    let source = round.sense("source").unwrap_or(false);
    let distance = gradient(round, source);
    round.output("distance", distance);
    let counted = collect(round, distance, 1, |a, b| a + b);
    broadcast(round, source, counted)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if std::env::args().len() > 1 {
        return Ok(Daemon::from_args()?.with_program("census", program(census)).run()?);
    }
    let scenario = Scenario::grid(4, 3).sensor(0, "source", true).rounds(20);
    let mut simulation = Simulation::new(program(census), &scenario)?;
    simulation.run()?;
    println!("{}", aggd::Value::tuple(simulation.values()));
    Ok(())
}
