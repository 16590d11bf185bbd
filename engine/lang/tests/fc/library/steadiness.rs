//! Settled answers hold still through small upsets, noise and movement, and settled exports do not change.

use aggd_core::Value;
use aggd_sim::{Scenario, Simulation};

use super::world::in_every_world;
use crate::support::{compile, line, run};

const IMPORTS: &str = "import collection import election import gossip import spreading import time\n";
const WALKING: &str = "[mobility]\nmodel = \"waypoint\"\nspeed = 1.4";

/// How many results of live devices are not true, after the first `warm_up` rounds.
fn wrong_answers(claim: &str, scenario: &str, warm_up: usize) -> usize {
    let scenario = Scenario::from_toml("scenario.toml", scenario).unwrap_or_else(|error| panic!("{error}"));
    let mut simulation =
        Simulation::new(compile(&format!("{IMPORTS}{claim}")), &scenario).expect("a simulation");
    let mut wrong = Vec::new();
    while simulation.step().expect("a step") {
        wrong.push(simulation.values().iter().filter(|&value| *value == Value::Bool(false)).count());
    }
    assert!(simulation.stats().first_failure.is_none() && wrong.len() > warm_up);
    wrong[warm_up..].iter().sum()
}

#[test]
fn a_device_that_misses_a_round_upsets_nobody() {
    let source = "let leads = globalLeader() == self();
        [summarize(leads, +, 1, 0), distanceTo(leads) - self(), broadcast(leads, self()), gossipMax(self())]";
    for missing in [0, 1, 4] {
        let mut network = line(&format!("{IMPORTS}{source}"), 8);
        run(&mut network, 40);
        network.devices[missing].export = None;
        for round in 0..25 {
            let results = run(&mut network, 1);
            assert!(
                results.iter().all(|each| each.to_string() == "[8, 0, 0, 7]"),
                "{missing}, {round}: {results:?}"
            );
        }
    }
}

#[test]
fn walkers_that_stay_in_range_are_always_counted() {
    for schedule in ["lockstep", "async"] {
        let scenario = format!(
            "random = 5\narea = [20, 20]\nradius = 30\nrounds = 200\nschedule = \"{schedule}\"\n{WALKING}"
        );
        assert_eq!(wrong_answers("summarize(globalLeader() == self(), +, 1, 0) == 5", &scenario, 15), 0);
    }
}

#[test]
fn walkers_that_stop_are_split_between_the_sinks_by_range_alone() {
    // Device 1 walks from beside one sink to halfway, where the lower id wins.
    let mut network = line(&format!("{IMPORTS}summarize(self() != 1, +, 1, 0)"), 3);
    for step in (0..5).rev() {
        network.devices[1].position = Some([1.0 + f64::from(step) / 10.0, 0.5, 0.0]);
        run(&mut network, 4);
    }
    assert_eq!(Value::tuple(network.values()).to_string(), "[1, 2, 2]");
    assert_eq!(Value::tuple(run(&mut network, 15)).to_string(), "[2, 2, 1]");
}

#[test]
fn a_noisy_maximum_outlasts_the_leaders_death_and_return() {
    let scenario = "grid = [5, 4]\nrounds = 70
        change = [{ at = 20, node = 0, up = false }, { at = 50, node = 0, up = true }]";
    for holder in [1, 4, 19] {
        let claim = format!("gossipMax(mux(self() == {holder}, 80, 20) + random()) >= 80");
        assert_eq!(wrong_answers(&claim, scenario, 15), 0, "{holder}");
    }
}

#[test]
fn a_condition_is_not_lost_when_it_passes_to_a_neighbor_or_its_nearest_holder_stops() {
    for condition in ["self() == floor(now() / 15)", "self() == 7 || (self() == 0 && now() < 30)"] {
        assert_eq!(wrong_answers(&format!("gossipAny({condition})"), "line = 8\nrounds = 60", 12), 0);
    }
}

#[test]
fn the_strongest_leads_while_all_strengths_drain_or_flicker() {
    for change in ["now() / 10", "random()"] {
        let claim =
            format!("boundedElection(mux(self() == 0, 80, self() * 3) - {change}, 30, nbrRange) == 0");
        assert_eq!(wrong_answers(&claim, "line = 8\nrounds = 50", 20), 0);
    }
}

#[test]
fn settled_blocks_send_nothing_new() {
    let source = "let source = self() == 0; let d = hopDistanceTo(source);
        [channel(source, self() == 7, 1), distanceBetween(source, self() == 7), voronoi(source), gossipAll(source),
         ever(source), countDevices(d), collectWeighted(d, 1), collectIdempotent(d, max, self(), 0),
         classicGradient(source), crfGradient(source, 2), flexGradient(source, 0.2, 0.3, 3)]";
    in_every_world(&format!("{IMPORTS}{source}"), |world| world.settle(4).run(5).expect_silence(4));
}

#[test]
fn a_count_at_an_elected_leader_falls_silent_soon_after_it_is_right() {
    in_every_world(&format!("{IMPORTS}summarize(globalLeader() == self(), +, 1, 0)"), |world| {
        for _ in 0..2 {
            for _ in 0..100 {
                let live = world.run(1).live();
                if live.iter().all(|&id| world.result(id) == world.component(id).len() as f64) {
                    break;
                }
            }
            world.run(10).expect_silence(4);
            world.expect(|id| world.component(id).len() as f64);
            world.network.set_up(0, false);
        }
    });
}

#[test]
fn a_crowd_whose_links_keep_breaking_is_counted_to_within_two() {
    let scenario = format!(
        "random = 50\nseed = 5\narea = [95, 95]\nradius = 30\nrounds = 90\nschedule = \"async\"\n{WALKING}"
    );
    assert_eq!(wrong_answers("abs(summarize(self() == 0, +, 1, 0) - 50) <= 2", &scenario, 25), 0);
}
