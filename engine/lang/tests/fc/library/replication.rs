use aggd_core::Value;
use aggd_sim::{Scenario, Simulation};

use crate::support::{after, compile, line, run};

#[test]
fn replicas_make_plain_gossip_forget_a_dead_devices_value() {
    let program = compile("import replication\nreplicate(() => lastingGossip(self(), max), 4, 3)");
    for timing in ["", "schedule = \"async\"\ndrift = 0.2\nexpiry = 2"] {
        let toml =
            format!("grid = [4, 3]\nrounds = 60\n{timing}\nchange = [{{ at = 25, node = 11, up = false }}]");
        let scenario = Scenario::from_toml("scenario.toml", &toml).unwrap_or_else(|error| panic!("{error}"));
        let mut simulation = Simulation::new(program.clone(), &scenario).expect("a simulation");
        for round in 1..=60 {
            assert!(simulation.step().expect("a step"));
            // No handover from one replica to the next may show. Forgetting takes the expiry and 3 times 4 seconds.
            let allowed = match round {
                ..6 => 0.0..=11.0,
                6..25 => 11.0..=11.0,
                25..39 => 10.0..=11.0,
                _ => 10.0..=10.0,
            };
            let values = simulation.values();
            let mut live = values.iter().filter_map(Value::as_number);
            assert!(live.all(|value| allowed.contains(&value)), "{timing}, round {round}: {values:?}");
        }
        assert!(simulation.stats().first_failure.is_none());
    }
}

#[test]
fn plain_gossip_never_forgets() {
    let mut network = line("import replication\nlastingGossip(self(), max)", 4);
    assert_eq!(after(&mut network, 4), "[3, 3, 3, 3]");
    assert_eq!(after(network.set_up(3, false), 40), "[3, 3, 3, null]");
}

#[test]
fn a_restarted_device_joins_the_running_replicas() {
    let mut network = line("import replication\nreplicate(() => lastingGossip(self(), max), 3, 3)", 4);
    run(&mut network, 20);
    assert_eq!(after(network.set_up(0, true), 1), "[3, 3, 3, 3]");
}
