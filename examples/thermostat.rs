//! Compiles a program, simulates it, and runs it on a fleet of two daemons inside this process.
//!
//! `cargo run --example thermostat -- examples/thermostat.fc NEW-DIRECTORY`

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use aggd::{Daemon, Fleet, Scenario, Simulation, Source, Value, fleet, source};

const PATIENCE: Duration = Duration::from_secs(60);

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [file, directory] = &arguments[..] else { return Err("expected a program and a directory".into()) };

    let compiled = match Source::new(file).compile() {
        Err(source::Error::DoesNotCompile(errors)) => {
            errors.iter().for_each(|error| println!("line {}: {}", error.line, error.message));
            return Err("the program does not compile".into());
        }
        other => other?,
    };

    let scenario = Scenario::line(3).sensor(0, "temperature", 30.0).rounds(2);
    let mut simulation = Simulation::new(compiled.program.clone(), &scenario)?;
    while simulation.step()? {
        println!("simulated: {}", Value::tuple(simulation.values()));
    }

    let options = fleet::Options::default().directory(directory);
    let token = Fleet::init(&options)?;
    let attic = node(directory, "attic", &token, &[])?.start()?;
    let (sender, outputs) = mpsc::channel();
    let hall = node(directory, "hall", &token, &[attic.address().to_string()])?;
    let hall = hall.on_outputs(move |outputs| _ = sender.send(outputs)).start()?;

    let mut fleet = Fleet::connect(&options.node(hall.address()))?;
    println!("deployed: version {}", fleet.deploy("thermostat", &compiled, PATIENCE)?.version);

    attic.set_sensor("temperature", 31.0)?;
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        let values = outputs.recv_timeout(PATIENCE)?.values.unwrap_or_default();
        if values.get("fan") == Some(&Value::Bool(true)) {
            println!("the fan in the hall is on");
            break;
        }
    }
    for node in fleet.query("thermostat")?.nodes {
        println!("{}: {}", node.name, node.value.unwrap_or_default());
    }
    Ok(hall.stop().and(attic.stop())?)
}

/// Writes the settings of a node on loopback, and reads them.
fn node(directory: &Path, name: &str, token: &str, peers: &[String]) -> Result<Daemon, Box<dyn Error>> {
    let file = directory.join(name).with_extension("toml");
    let settings = format!(
        "name = {name:?}\nstate_dir = {name:?}\nfleet.token = {token:?}\nrounds.period = '100ms'\n\
         network = {{ listen = '127.0.0.1:0', mdns = false, peers = {peers:?} }}\n"
    );
    std::fs::write(&file, settings)?;
    Ok(Daemon::from_config(&file)?)
}
