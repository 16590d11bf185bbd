use aggd_testkit::Network;

use super::world::{in_every_world, is_near};
use crate::support::{compile, run};

/// Checks the sink, or all that it reaches, against the values there: when settled, and after two deaths.
fn collects(expression: &str, is_everywhere: bool, answer: fn(&[f64]) -> f64) {
    let source = format!(
        "import collection\nimport spreading
        let [sink, x] = [self() == 0, sense(\"x\", 0)]; let d = distanceTo(sink); {expression}"
    );
    in_every_world(&source, |world| {
        let values = world.deal();
        for _ in 0..2 {
            let region = world.settle(6).run(8).component(0);
            let expected = answer(&Vec::from_iter(region.iter().map(|&id| values[id])));
            let is_told = |id| id == 0 || (is_everywhere && region.contains(&id));
            world.check(|id, result| !is_told(id) || is_near(result, expected));
            world.stop_one().stop_one();
        }
    });
}

fn sum(values: &[f64]) -> f64 {
    values.iter().sum()
}

#[test]
fn single_path_collection_counts_each_device_once() {
    collects("C(d, +, x, 0)", false, sum);
    collects("countDevices(d)", false, |values| values.len() as f64);
}

#[test]
fn multi_path_collection_loses_and_repeats_nothing() {
    collects("collectWeighted(d, x)", false, sum);
    collects("collectIdempotent(d, max, x, -infinity)", false, |values| {
        values.iter().copied().fold(0.0, f64::max)
    });
}

#[test]
fn summaries_reach_every_device() {
    collects("sum(summarize(sink, concat, [x], []))", true, sum);
    collects("average(sink, x)", true, |values| sum(values) / values.len() as f64);
}

#[test]
fn only_a_potential_of_distances_misses_a_device_at_the_sinks_position() {
    let source = "import collection\nimport spreading\nlet sink = self() == 1;
        [summarize(sink, +, 1, 0), countDevices(hopDistanceTo(sink)), countDevices(distanceTo(sink))]";
    let mut network =
        Network::placed(compile(source), &[[0.0, 0.0], [0.0, 0.0], [1.0, 0.0], [1.0, 0.0]], 1.5);
    assert_eq!(run(&mut network, 15)[1].to_string(), "[4, 4, 1]");
}
